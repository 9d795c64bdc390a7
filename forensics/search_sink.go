package forensics

import (
	"cmp"
	"math"
	"path"
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/forensics/internal/inside"
	"github.com/ntfsz/ntfsz/ntfs"
)

// openedAtOnce is the size up to which a file is likely to be in the sweep's
// memory with its last piece. A larger one is opened without holding the sweep back.
const openedAtOnce = 4 << 20

// A streamSearch is the sink that searches one haystack, in pieces of any order.
type streamSearch struct {
	*searcher
	*haystack
	result *Result
	keep   **catch // is set if there is anything to deliver

	mu       sync.Mutex
	parts    []part
	notes    searchNotes
	left     int64 // bytes not yet prepared
	enough   int64 // with FirstOnly, the offset from which pieces do not matter
	isOpened bool
}

func (s *searcher) newSearch(h *haystack, result *Result, keep **catch) *streamSearch {
	return &streamSearch{
		searcher: s, haystack: h, result: result, keep: keep, left: h.size, enough: math.MaxInt64,
		notes: searchNotes{kind: inside.KindOf(path.Base(h.path), nil)},
	}
}

func (s *streamSearch) prepare(p *piece) {
	s.mu.Lock()
	kind, matters := s.notes.kind, !p.zeros && p.offset < s.enough
	s.mu.Unlock()
	if matters {
		s.searchPiece(p)
		if s.opts.Inside && kind != nil && kind.Reach > 0 {
			s.searchInside(kind, p.offset, p.offset+p.size)
		}
	}
	s.mu.Lock()
	s.left -= p.size
	isLast := s.left == 0
	s.mu.Unlock()
	if isLast && s.size <= openedAtOnce {
		s.open()
	}
}

func (s *streamSearch) searchPiece(p *piece) {
	buffer := pieceBuffers.Get().(*pieceBuffer)
	defer pieceBuffers.Put(buffer)
	held, limit := part{from: p.offset, to: p.offset + p.size}, s.partLimit()
	text, damage := s.load(buffer, held.from, held.to, int64(s.matcher.Reach))
	p.found = ntfs.Findings{Damage: damageWithin(damage, held.from, held.to)}
	held.damaged = len(p.found.Damage) > 0
	s.find(s.matcher, text, damage, func(m match) bool { return held.add(m, limit) && !s.opts.FirstOnly })
	s.decoded.Add(p.size)

	s.mu.Lock()
	defer s.mu.Unlock()
	if p.offset == 0 && s.notes.kind == nil {
		s.notes.kind = inside.KindOf("", text.Data)
	}
	s.hold(held)
}

func (s *streamSearch) searchInside(kind *inside.Kind, from, to int64) {
	held, limit := part{from: from, to: to, inside: true}, s.partLimit()
	covers, faults := s.findInside(s.haystack, kind, from, to, func(m match) bool {
		held.add(m, limit) // the faults and covers are needed even if the matches do not fit
		return !s.opts.FirstOnly
	})
	held.damaged = len(faults) > 0
	s.mu.Lock()
	defer s.mu.Unlock()
	s.notes.covers, s.notes.faults = append(s.notes.covers, covers...), append(s.notes.faults, faults...)
	s.hold(held)
}

// hold keeps a part that has matches. The caller holds mu.
func (s *streamSearch) hold(p part) {
	if len(p.packed) == 0 && !p.overflowed {
		return
	}
	p.packed = slices.Clone(p.packed) // without its spare room
	s.room.Add(-int64(len(p.packed)))
	if s.parts = append(s.parts, p); s.opts.FirstOnly && (!p.inside || s.notes.kind.Reach > 0) {
		s.enough = min(s.enough, p.from/pieceSize*pieceSize+pieceSize)
	}
}

// open searches inside a file that must be taken whole. All pieces are prepared by then.
func (s *streamSearch) open() {
	kind := s.notes.kind
	if kind == nil || s.isOpened || s.size == 0 || s.opts.FirstOnly && len(s.parts) > 0 {
		return
	}
	if s.isOpened = true; !s.opts.Inside {
		s.unopened.Add(1)
	} else if kind.Reach == 0 {
		s.searchInside(kind, 0, s.size)
	}
}

func (*streamSearch) add(*piece) error { return nil }

func (s *streamSearch) finish() error {
	s.open()
	r := s.result
	// Whether a piece that did not matter was read is chance, so what it found is left out.
	hadDamage := len(r.Damage) > 0
	r.Damage = slices.DeleteFunc(r.Damage, func(d Damage) bool { return d.Offset >= s.enough })
	if hadDamage && len(r.Damage) == 0 {
		r.Status = StatusOK
	}
	c := &catch{parts: slices.DeleteFunc(s.parts, func(p part) bool { return p.from >= s.enough })}
	slices.SortFunc(c.parts, func(a, b part) int { return cmp.Compare(a.order(), b.order()) })
	if r.isNotable() || len(s.notes.faults) > 0 || s.notes.kind != nil && len(c.parts) > 0 {
		s.notes.covers.Sort()
		s.notes.result = *r
		c.notes = new(s.notes)
	}
	if len(c.parts) > 0 || c.notes != nil {
		*s.keep = c
	}
	return nil
}
