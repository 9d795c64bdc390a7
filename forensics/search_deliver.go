package forensics

// Files are searched in the order of the disk and delivered in the order of
// paths, so most matches must wait. Those that do not fit in memory are dropped,
// and found again in their turn. That costs a seek for each part, so the parts
// with the most matches are the first to go.

import (
	"math"

	"github.com/ntfsz/ntfsz/forensics/internal/inside"
)

const (
	hitRoom, hitRoomPerFile = 16 << 20, 256
	// A part may take 1/hitShare of the room that is left.
	hitShare = 128
	// matchSize is that of a match, less its strings.
	matchSize = 64
)

// A catch is what is kept of a haystack until its turn.
type catch struct {
	hit    Hit
	kind   *inside.Kind
	parts  []*part
	covers inside.Covers
	result Result
	faults []Result
}

// A part is a range of a haystack, or the members that start there.
type part struct {
	from, to    int64
	matches     []match
	size, limit int64 // of the matches, in memory

	inside, damaged, overflowed bool
}

func (s *searcher) newPart(from, to int64) *part {
	if s.opts.FirstOnly {
		return &part{from: from, to: to, limit: math.MaxInt64}
	}
	return &part{from: from, to: to, limit: s.room.Load() / hitShare}
}

// add returns false once the matches are too many to keep.
func (p *part) add(m match) bool {
	if !p.overflowed {
		p.matches, p.size = append(p.matches, m), p.size+matchSize+int64(len(m.context)+len(m.inside))
		if p.overflowed = p.size > p.limit; p.overflowed {
			p.matches, p.size = nil, 0
		}
	}
	return !p.overflowed
}

// order puts a file's own bytes before what it holds.
func (p *part) order() uint64 {
	if p.inside {
		return 1<<63 | uint64(p.from)
	}
	return uint64(p.from)
}

// deliver gives out a haystack's hits and results. For one with nothing to say, c is nil.
func (s *searcher) deliver(c *catch, reopen func() (*haystack, error)) (err error) {
	if c == nil {
		s.opts.Summary.OK++
		return nil
	}
	hit, wanted := new(Hit), true
	give := func(m match) bool {
		if m.inside == "" && c.covers.Has(m.keyword, m.offset, int64(m.length)) {
			return true
		}
		*hit = c.hit
		hit.Offset, hit.Length, hit.Context, hit.Inside = m.offset, int64(m.length), m.context, m.inside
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
		s.room.Add(p.size)
		for i := 0; wanted && i < len(p.matches); i++ {
			give(p.matches[i])
		}
		if !wanted || !p.overflowed {
			continue
		}
		if h == nil {
			if h, err = reopen(); err != nil {
				return err
			}
		}
		if s.findAgain(h, c, p, give); s.ctx.Err() != nil {
			return s.ctx.Err()
		}
	}
	s.opts.Summary.add(c.result.Status, 0)
	s.opts.report(c.result)
	for _, fault := range c.faults {
		s.opts.report(fault)
	}
	return err
}

// findAgain also names what could be read the first time and cannot now, as on a failing disk.
func (s *searcher) findAgain(h *haystack, c *catch, p *part, yield func(match) bool) {
	if p.inside {
		if _, faults := s.findInside(h, c.kind, p.from, p.to, yield); !p.damaged {
			c.faults = append(c.faults, faults...)
		}
		return
	}
	buffer := pieceBuffers.Get().(*pieceBuffer)
	defer pieceBuffers.Put(buffer)
	text, damage := h.load(buffer, p.from, p.to, int64(s.matcher.Reach))
	if h.find(s.matcher, text, damage, yield); !p.damaged {
		for _, d := range damageWithin(damage, p.from, p.to) {
			c.result.addDamage(d.Offset, d.Length, d.Err)
		}
	}
}
