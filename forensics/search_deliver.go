package forensics

import (
	"cmp"

	"github.com/ntfsz/ntfsz/forensics/internal/inside"
	"github.com/ntfsz/ntfsz/internal/display"
)

// A catch is what is kept of a haystack until its turn.
type catch struct {
	parts []part
	notes *searchNotes // nil for most
}

type searchNotes struct {
	kind   *inside.Kind
	covers inside.Covers
	result Result
	faults []Result
}

// deliver gives out a haystack's hits and results. For one with nothing to say, c is nil.
func (s *searcher) deliver(c *catch, common func() Hit, reopen func() (*haystack, error)) (err error) {
	if c == nil {
		s.opts.Summary.OK++
		return nil
	}
	base, hit, wanted := common(), new(Hit), true
	notes := cmp.Or(c.notes, &searchNotes{result: okResult(base.Path)})
	give := func(m match) bool {
		if m.inside == "" && notes.covers.Has(m.keyword, m.offset, int64(m.length)) {
			return true
		}
		*hit = base
		hit.Offset, hit.Length, hit.Context, hit.Inside = m.offset, int64(m.length), display.Printable(m.context), m.inside
		hit.Keyword, hit.Encoding = s.opts.Keywords[m.keyword], m.encoding.String()
		if hit.ImageOffset = m.place; m.place >= 0 {
			hit.ImageOffset += s.opts.ImageOffset
		}
		err = s.each(hit)
		wanted = err == nil && !s.opts.FirstOnly
		return wanted
	}
	var h *haystack
	for _, p := range c.parts {
		if s.room.Add(int64(len(p.packed))); wanted {
			p.matches(give)
		}
		if !wanted || !p.overflowed {
			continue
		}
		if h == nil {
			if h, err = reopen(); err != nil {
				return err
			}
		}
		if s.findAgain(h, notes, p, give); s.ctx.Err() != nil {
			return s.ctx.Err()
		}
	}
	s.opts.Summary.add(notes.result.Status, 0)
	s.opts.report(notes.result)
	for _, fault := range notes.faults {
		s.opts.report(fault)
	}
	return err
}

// findAgain also names what could be read the first time and cannot now, as on a failing disk.
func (s *searcher) findAgain(h *haystack, notes *searchNotes, p part, yield func(match) bool) {
	if p.inside {
		if _, faults := s.findInside(h, notes.kind, p.from, p.to, yield); !p.damaged {
			notes.faults = append(notes.faults, faults...)
		}
		return
	}
	buffer := pieceBuffers.Get().(*pieceBuffer)
	defer pieceBuffers.Put(buffer)
	text, damage := h.load(buffer, p.from, p.to, int64(s.matcher.Reach))
	if h.find(s.matcher, text, damage, yield); !p.damaged {
		for _, d := range damageWithin(damage, p.from, p.to) {
			notes.result.addDamage(d.Offset, d.Length, d.Err)
		}
	}
}
