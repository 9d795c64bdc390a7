package bitlocker

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sort"
)

// A View is a volume as Windows shows it once it is unlocked. It is safe for
// concurrent use.
type View struct {
	// Opener names the key that opened it, and is empty if none was needed.
	Opener string
	// Warnings describe the damage that unlocking worked around.
	Warnings []string

	*Volume
	m          *metadata
	cipher     sectorCipher
	sectorSize int64
	reserved   []extent // BitLocker's own areas, in order, which read as zeros
	// From encryptedEnd to windowEnd a conversion was under way, and the rest is plain.
	encryptedEnd, windowEnd int64
	writeMap                *writeMap // or nil, if all before encryptedEnd is encrypted
}

type extent struct{ start, end int64 }

// vistaPlainSize is how much Vista leaves in place, for the boot code.
const vistaPlainSize = 8 << 10

func (v *Volume) view(m *metadata, c sectorCipher) (*View, error) {
	view := &View{Volume: v, m: m, cipher: c, sectorSize: v.boot.sectorSize, encryptedEnd: m.encryptedSize}
	switch {
	case m.state < statePlain || m.state > stateConvertingAgain:
		return nil, fmt.Errorf("its state of conversion is %d, so which sectors are encrypted is not known", m.state)
	case m.state == statePlain || c == nil:
		view.encryptedEnd = 0
	case m.encryptedSize == 0 && (m.state == stateEncrypted || v.boot.encryptOnWrite):
		view.encryptedEnd = maxOffset
	case m.encryptedSize > v.size:
		view.warn("BitLocker has %d bytes, but the partition or the image ends after %d", m.encryptedSize, v.size)
	}
	view.windowEnd = view.encryptedEnd
	if !v.boot.encryptOnWrite && m.windowSize > 0 && (m.state == stateConverting || m.state == stateConvertingAgain) {
		view.windowEnd += m.windowSize
		view.warn("BitLocker was converting bytes %d to %d, which cannot be read", view.encryptedEnd, view.windowEnd)
	}

	if m.version != vista {
		view.reserved = []extent{{m.movedTo, m.movedTo + m.movedSize}}
	}
	for _, at := range m.places {
		view.reserved = append(view.reserved, extent{at, at + v.areaSize(m)})
	}
	if v.boot.encryptOnWrite {
		switch w, err := v.readWriteMap(); {
		case err == nil:
			view.reserved = append(view.reserved, w.reserved...)
			if m.state != statePlain {
				view.writeMap, view.Warnings = w, append(view.Warnings, w.warnings...)
			}
		case m.state != statePlain:
			return nil, err
		}
	}
	view.reserved = merged(view.reserved)
	return view, nil
}

// ByUsersKey reports whether it took a key that is not on the volume itself.
func (v *View) ByUsersKey() bool { return v.Opener != "" && v.Opener != KindClear.String() }

func (v *View) warn(format string, operands ...any) {
	v.Warnings = append(v.Warnings, fmt.Sprintf(format, operands...))
}

func merged(extents []extent) (all []extent) {
	slices.SortFunc(extents, func(a, b extent) int { return cmp.Compare(a.start, b.start) })
	for _, e := range extents {
		if n := len(all); n > 0 && e.start <= all[n-1].end {
			all[n-1].end = max(all[n-1].end, e.end)
		} else if e.start < e.end {
			all = append(all, e)
		}
	}
	return all
}

type spanKind int

const (
	plain spanKind = iota
	encrypted
	zeros
	inDoubt
)

// A span is a range of the view that is all of one kind.
type span struct {
	kind     spanKind
	at, size int64 // where it is stored
	doubt    error
}

var (
	errInDoubt = errors.New("BitLocker may or may not have encrypted this range")
	errWindow  = fmt.Errorf("%w: it was being converted", errInDoubt)
)

// locate returns the span of at most size bytes that starts at off.
func (v *View) locate(off, size int64) span {
	switch {
	case v.m.version == vista && off < vistaPlainSize:
		return span{kind: plain, at: off, size: min(size, vistaPlainSize-off)}
	case off < v.m.movedSize:
		return v.state(v.m.movedTo+off, min(size, v.m.movedSize-off))
	}
	if i := sort.Search(len(v.reserved), func(i int) bool { return v.reserved[i].end > off }); i < len(v.reserved) {
		next := v.reserved[i]
		if next.start <= off {
			return span{kind: zeros, at: off, size: min(size, next.end-off)}
		}
		size = min(size, next.start-off)
	}
	return v.state(off, size)
}

// state returns the span of at most size bytes that is stored from at on.
func (v *View) state(at, size int64) span {
	if v.writeMap != nil {
		// The map has the say wherever it reaches.
		s := v.writeMap.state(at, size)
		if s.kind == inDoubt && at < v.encryptedEnd {
			s.size = min(s.size, v.encryptedEnd-at)
		} else if s.kind == inDoubt {
			s.kind, s.doubt = plain, nil
		}
		return s
	}
	switch {
	case at < v.encryptedEnd:
		return span{kind: encrypted, at: at, size: min(size, v.encryptedEnd-at)}
	case at < v.windowEnd:
		return span{inDoubt, at, min(size, v.windowEnd-at), errWindow}
	}
	return span{kind: plain, at: at, size: size}
}
