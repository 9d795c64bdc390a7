package shadow

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

// A View is a volume as of one snapshot. A read stops at the first byte that it
// cannot vouch for, with an error whose Unreadable method gives that range's length.
type View struct {
	live   io.ReaderAt
	stores []*store // its own, then the later ones
	// trusting reads marked blocks as Windows does.
	trusting bool
}

// A Span is a range of a view that comes from one place.
type Span struct {
	Length int64
	At     int64 // on the live volume, or on the store's
	Err    error // why it is nowhere

	store *store
	zeros bool
}

// Store returns the number of the snapshot whose store holds the span, or 0.
func (s Span) Store() int {
	if s.store == nil {
		return 0
	}
	return s.store.number
}

// Size returns the size that the volume had.
func (v *View) Size() int64 { return v.stores[0].Size }

// Spans yields where the bytes in [from, to) come from, with no reading.
func (v *View) Spans(from, to int64) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		w := walk{View: v, yield: yield}
		inside := max(from, min(to, v.Size()))
		if w.overlaid(from, inside) && w.emit(Span{Length: to - inside, Err: errTruncated}) && w.pending.Length > 0 {
			yield(w.pending)
		}
	}
}

// A walk follows a range through the stores. Its methods return false to stop.
type walk struct {
	*View
	yield   func(Span) bool
	pending Span
}

func (w *walk) emit(s Span) bool {
	switch p := &w.pending; {
	case s.Length <= 0:
	case p.Length == 0:
		*p = s
	case s.Err == p.Err && s.store == p.store && s.zeros == p.zeros && (s.Err != nil || s.At == p.At+p.Length): //nolint:errorlint // The same value.
		p.Length += s.Length
	default:
		s, *p = *p, s
		return w.yield(s)
	}
	return true
}

// overlaid applies the overlays of the snapshot's own store. Those of later
// stores are writes to later snapshots.
func (w *walk) overlaid(at, end int64) bool {
	own := w.stores[0]
	for overlays := own.table.overlaysFrom(at); at < end && len(overlays) > 0 && offsetOf(overlays[0].block) < end; {
		start, n := offsetOf(overlays[0].block), 1
		for n < len(overlays) && overlays[n].block == overlays[0].block {
			n++
		}
		for sector := range int64(blockSize / sectorSize) {
			from, to := max(at, start+sector*sectorSize), min(end, start+(sector+1)*sectorSize)
			for _, o := range overlays[:n] {
				if from < to && o.mask>>sector&1 != 0 {
					if !w.through(0, at, from, false) || !w.emit(own.copied(o.mapping, from, to)) {
						return false
					}
					at = to
				}
			}
		}
		overlays = overlays[n:]
	}
	return w.through(0, at, end, false)
}

// through looks for [at, end) in store i and the later ones. If it is in none,
// it is still in place, or zeros.
func (w *walk) through(i int, at, end int64, zeros bool) bool {
	if i == len(w.stores) {
		return w.emit(Span{Length: end - at, At: at, zeros: zeros})
	}
	st := w.stores[i]
	for rest := st.table.from(at); at < end; rest = rest[1:] {
		if len(rest) == 0 || offsetOf(rest[0].block) >= end {
			return w.unlisted(i, at, end, zeros)
		}
		start, m := offsetOf(rest[0].block), rest[0]
		from, to := max(at, start), min(end, start+blockSize)
		if !w.unlisted(i, at, from, zeros) {
			return false
		}
		if moved := offsetOf(m.to) - start; m.kind == mapsForward {
			if !w.through(i+1, from+moved, to+moved, false) {
				return false
			}
		} else if !w.emit(st.copied(m, from, to)) {
			return false
		}
		at = to
	}
	return true
}

var errBadPlace = corruptf("table: a block's place in its store is impossible")

// copied returns the span for a part of one block.
func (st *store) copied(m mapping, from, to int64) Span {
	if m.kind == mapsBadly {
		return Span{Length: to - from, Err: errBadPlace}
	}
	return Span{Length: to - from, At: offsetOf(m.to) + from%blockSize, store: st}
}

// unlisted follows a range for which store i has no entry.
func (w *walk) unlisted(i int, at, end int64, zeros bool) bool {
	st := w.stores[i]
	if st.table.lost != nil {
		return w.emit(Span{Length: end - at, Err: st.table.lost})
	}
	// With no previous bitmap, as on Server 2003, a store marks its own free
	// space, of which the driver still protects what older snapshots need.
	bears := i == 0 || st.item.previousBitmap != 0
	for at < end {
		marked, until := st.marks.at(at)
		marked, doubtful := marked && bears, st.marks.isDoubtful(at)
		if at < st.Size {
			until = min(until, st.Size)
		} else { // the volume had been shrunk
			marked, doubtful, until = true, false, end
		}
		until = min(until, end)
		var more bool
		switch {
		case !marked || doubtful && i > 0: // see Warnings
			more = w.through(i+1, at, until, zeros)
		case doubtful:
			more = w.emit(Span{Length: until - at, Err: st.marks.lost})
		case w.trusting:
			more = w.through(i+1, at, until, zeros || i == 0 && st.flags&flagZeroMarks != 0)
		default:
			more = w.emit(Span{Length: until - at, Err: ErrNotPreserved})
		}
		if !more {
			return false
		}
		at = until
	}
	return true
}

// ReadAt implements [io.ReaderAt].
func (v *View) ReadAt(p []byte, off int64) (n int, err error) {
	if off < 0 {
		return 0, fmt.Errorf("negative offset %d: %w", off, fs.ErrInvalid)
	}
	for s := range v.Spans(off, off+min(int64(len(p)), v.Size()-off)) {
		read, err := v.readSpan(p[n:][:s.Length], s)
		if n += read; err != nil {
			return n, err
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (v *View) readSpan(p []byte, s Span) (int, error) {
	r := v.live
	switch {
	case s.Err != nil:
		return 0, sectors.Bad(s.Length, s.Err)
	case s.zeros:
		clear(p)
		return len(p), nil
	case s.store != nil:
		r = s.store.item.r
	}
	n, err := readAt(r, p, s.At)
	if err == nil {
		return n, nil
	}
	if s.store != nil {
		err = s.store.fault(err)
	}
	// What is bad below may go on past this span, where the view reads elsewhere.
	var known interface{ Unreadable() int64 }
	switch left := int64(len(p) - n); {
	case errors.Is(err, errTruncated):
		return n, sectors.Bad(left, err)
	case errors.As(err, &known):
		return n, sectors.Bad(min(known.Unreadable(), left), err)
	}
	return n, err
}
