// Package sieve marks the few offsets at which one of some short patterns of
// bytes may start, at many gigabytes a second. It never misses one.
//
// Patterns are merged into eight groups, so that one byte says which groups
// allow a value at a place. The assembly looks those bytes up by nibble, 32
// offsets at a time, as Hyperscan's "Teddy" does. The Go version is shift-or.
package sieve

import (
	"math"
	"math/bits"
	"slices"

	"github.com/ntfsz/ntfsz/internal/lz"
)

const (
	groupCount = 8
	// Most is how many windows are told apart well. Beyond it, neighbours are merged unseen.
	Most = 96
)

// A Sieve is safe for concurrent use.
type Sieve struct {
	// Groups lists the windows of each group, by index.
	Groups [groupCount][]int
	// Byte i of misses[b] has a bit for each group that does not allow b at place i.
	misses [256]uint64
	// nibbles has a bit for each group that allows a low or a high nibble at a place.
	nibbles [Width][2][16]byte
}

// New returns the sieve for any of windows.
func New(windows []Window) *Sieve {
	s := new(Sieve)
	for b := range s.misses {
		s.misses[b] = 1<<(8*Width) - 1
	}
	for g, group := range merge(windows) {
		s.Groups[g] = group.members
		for i := range group.Window {
			for b := range group.Window[i].all {
				s.misses[b] &^= 1 << (8*i + g)
				s.nibbles[i][0][b&15] |= 1 << g
				s.nibbles[i][1][b>>4] |= 1 << g
			}
		}
	}
	return s
}

type group struct {
	Window
	members []int
}

func (g *group) absorb(other *group) {
	g.Window, g.members = g.union(&other.Window), append(g.members, other.members...)
}

// merge joins, again and again, the two groups whose union lets the least more through.
func merge(windows []Window) (groups []*group) {
	for i, w := range windows {
		next := &group{w, []int{i}}
		if i%((len(windows)+Most-1)/Most) == 0 {
			groups = append(groups, next)
		} else {
			groups[len(groups)-1].absorb(next)
		}
	}
	known := map[[2]*group]float64{}
	for len(groups) > groupCount {
		least, first, second := math.Inf(1), 0, 0
		for i, a := range groups {
			for j, b := range groups[:i] {
				loss, ok := known[[2]*group{a, b}]
				if !ok {
					union := a.union(&b.Window)
					loss = union.Chance() - a.Chance() - b.Chance()
					known[[2]*group{a, b}] = loss
				}
				if loss < least {
					least, first, second = loss, j, i
				}
			}
		}
		joined := *groups[first] // at a new address, of which nothing is known
		joined.absorb(groups[second])
		groups[first] = &joined
		groups = slices.Delete(groups, second, second+1)
	}
	return groups
}

// GroupsAt returns a bit for each group that fits the start of data, as far as that goes.
func (s *Sieve) GroupsAt(data []byte) uint8 {
	var missed uint8
	for i, b := range data[:min(Width, len(data))] {
		missed |= uint8(s.misses[b] >> (8 * i))
	}
	return ^missed
}

// Marks has a bit for each offset.
type Marks []uint64

// Masks for [Marks.Next].
const (
	Every uint64 = math.MaxUint64
	Even  uint64 = Every / 3
	Odd   uint64 = ^Even
)

// Next returns the first marked offset from that one on that is in the mask, or -1.
func (m Marks) Next(from int, mask uint64) int {
	first := Every << (from % 64)
	for i := from / 64; i < len(m); i, first = i+1, Every {
		if word := m[i] & mask & first; word != 0 {
			return 64*i + bits.TrailingZeros64(word)
		}
	}
	return -1
}

// Mark marks at least each offset of data at which a window fits, or does until
// data ends. It reuses the room of marks.
func (s *Sieve) Mark(marks Marks, data []byte) Marks {
	words, done := (len(data)+63)/64, 0
	marks = slices.Grow(marks[:0], words)[:words]
	if lz.UseAssembly && len(data) >= 64+Width {
		done = (len(data) - Width) / 64
		markAssembly(&s.nibbles, data, marks[:done])
	}
	s.markPortably(marks[done:], data[64*done:])
	return marks
}

func (s *Sieve) markPortably(marks Marks, data []byte) {
	clear(marks)
	// Byte Width-1 of state is for the window that ends with the last byte taken.
	// The two above it are for the two before, so three can be taken at once.
	state, end := Every, 0
	for ; end+3 <= len(data); end += 3 {
		three := data[end : end+3 : end+3]
		state = state<<24 | (s.misses[three[0]]<<16 | s.misses[three[1]]<<8 | s.misses[three[2]])
		for fits := ^state >> (8 * (Width - 1)); fits != 0; {
			back := bits.TrailingZeros64(fits) / 8
			at := end + 3 - Width - back
			marks[at/64] |= 1 << (at % 64)
			fits &^= 0xFF << (8 * back)
		}
	}
	for at := max(end-Width+1, 0); at < len(data); at++ {
		if s.GroupsAt(data[at:]) != 0 {
			marks[at/64] |= 1 << (at % 64)
		}
	}
}
