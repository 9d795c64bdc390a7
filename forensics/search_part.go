package forensics

// Files are searched in the order of the disk and delivered in the order of
// paths, so most matches must wait. Those that do not fit in memory are dropped,
// and found again in their turn. That costs a seek for each part, so the parts
// with the most matches are the first to go.

import (
	"encoding/binary"
	"math"

	"github.com/ntfsz/ntfsz/forensics/internal/search"
)

const (
	hitRoom, hitRoomPerFile = 8 << 20, 128
	// A part may take 1/hitShare of the room that is left.
	hitShare = 128
)

// A part is a range of a haystack, or the members that start there.
type part struct {
	from, to int64
	packed   []byte // its matches

	inside, damaged, overflowed bool
}

// partLimit returns how many bytes the matches of a new part may take.
func (s *searcher) partLimit() int64 {
	if s.opts.FirstOnly {
		return math.MaxInt64
	}
	return s.room.Load() / hitShare
}

// add returns false once the matches are too many to keep.
func (p *part) add(m match, limit int64) bool {
	if p.overflowed {
		return false
	}
	for _, n := range []int64{m.offset, m.place, int64(m.length), int64(m.keyword), int64(m.encoding), int64(len(m.context)), int64(len(m.inside))} {
		p.packed = binary.AppendVarint(p.packed, n)
	}
	if p.packed = append(append(p.packed, m.context...), m.inside...); int64(len(p.packed)) > limit {
		p.packed, p.overflowed = nil, true
	}
	return !p.overflowed
}

func (p *part) matches(yield func(match) bool) {
	rest := p.packed
	number := func() int64 {
		n, size := binary.Varint(rest)
		rest = rest[size:]
		return n
	}
	for len(rest) > 0 {
		m := match{offset: number(), place: number(), length: int32(number()), keyword: int32(number()), encoding: search.Encoding(number())}
		context, inside := number(), number()
		m.context, m.inside, rest = string(rest[:context]), string(rest[context:context+inside]), rest[context+inside:]
		if !yield(m) {
			return
		}
	}
}

// order puts a file's own bytes before what it holds.
func (p *part) order() uint64 {
	if p.inside {
		return 1<<63 | uint64(p.from)
	}
	return uint64(p.from)
}
