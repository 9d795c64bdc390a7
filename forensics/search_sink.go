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
	catch    catch
	left     int64 // bytes not yet prepared
	enough   int64 // with FirstOnly, the offset from which pieces do not matter
	isOpened bool
}

func (s *searcher) newSearch(h *haystack, result *Result, keep **catch) *streamSearch {
	return &streamSearch{
		searcher: s, haystack: h, result: result, keep: keep, left: h.size, enough: math.MaxInt64,
		catch: catch{hit: h.hit, kind: inside.KindOf(path.Base(h.hit.Path), nil)},
	}
}

func (s *streamSearch) prepare(p *piece) {
	s.mu.Lock()
	kind, matters := s.catch.kind, !p.zeros && p.offset < s.enough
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
	held := s.newPart(p.offset, p.offset+p.size)
	text, damage := s.load(buffer, held.from, held.to, int64(s.matcher.Reach))
	p.found = ntfs.Findings{Damage: damageWithin(damage, held.from, held.to)}
	held.damaged = len(p.found.Damage) > 0
	s.find(s.matcher, text, damage, func(m match) bool { return held.add(m) && !s.opts.FirstOnly })
	s.decoded.Add(p.size)

	s.mu.Lock()
	defer s.mu.Unlock()
	if p.offset == 0 && s.catch.kind == nil {
		s.catch.kind = inside.KindOf("", text.Data)
	}
	s.hold(held)
}

func (s *streamSearch) searchInside(kind *inside.Kind, from, to int64) {
	held := s.newPart(from, to)
	covers, faults := s.findInside(s.haystack, kind, from, to, func(m match) bool {
		held.add(m) // the faults and covers are needed even if the matches do not fit
		return !s.opts.FirstOnly
	})
	held.inside, held.damaged = true, len(faults) > 0
	s.mu.Lock()
	defer s.mu.Unlock()
	s.catch.covers, s.catch.faults = append(s.catch.covers, covers...), append(s.catch.faults, faults...)
	s.hold(held)
}

// hold keeps a part that has matches. The caller holds mu.
func (s *streamSearch) hold(p *part) {
	if len(p.matches) == 0 && !p.overflowed {
		return
	}
	s.room.Add(-p.size)
	if s.catch.parts = append(s.catch.parts, p); s.opts.FirstOnly && (!p.inside || s.catch.kind.Reach > 0) {
		s.enough = min(s.enough, p.from/pieceSize*pieceSize+pieceSize)
	}
}

// open searches inside a file that must be taken whole. All pieces are prepared by then.
func (s *streamSearch) open() {
	kind := s.catch.kind
	if kind == nil || s.isOpened || s.size == 0 || s.opts.FirstOnly && len(s.catch.parts) > 0 {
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
	c, r := &s.catch, s.result
	// Whether a piece that did not matter was read is chance, so what it found is left out.
	hadDamage := len(r.Damage) > 0
	r.Damage = slices.DeleteFunc(r.Damage, func(d Damage) bool { return d.Offset >= s.enough })
	if hadDamage && len(r.Damage) == 0 {
		r.Status = StatusOK
	}
	c.parts = slices.DeleteFunc(c.parts, func(p *part) bool { return p.from >= s.enough })
	if len(c.parts) == 0 && len(c.faults) == 0 && !r.isNotable() {
		return nil
	}
	c.covers.Sort()
	slices.SortFunc(c.parts, func(a, b *part) int { return cmp.Compare(a.order(), b.order()) })
	c.result = *r
	*s.keep = new(*c)
	return nil
}
