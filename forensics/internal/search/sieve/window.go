package sieve

import (
	"math/bits"
	"strings"
)

// Width is how many bytes a Window spans.
const Width = 6

// A Set is a set of bytes.
type Set [4]uint64

// Any holds every byte.
var Any = Set{^uint64(0), ^uint64(0), ^uint64(0), ^uint64(0)}

// Add puts b in the set.
func (s *Set) Add(b byte) { s[b/64] |= 1 << (b % 64) }

// AddRange puts in the bytes from low to high, both included.
func (s *Set) AddRange(low, high byte) {
	for b := int(low); b <= int(high); b++ {
		s.Add(byte(b))
	}
}

func (s *Set) has(b byte) bool { return s[b/64]>>(b%64)&1 != 0 }

func (s *Set) all(yield func(byte) bool) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(byte(64*i + bits.TrailingZeros64(word))) {
				return
			}
		}
	}
}

// commonBytes is a rough order of frequency in text and programs, commonest first.
const commonBytes = " et\xff\x01aoinrs0\n\tlcdu\x8b\x89H\x24mph1f,g.2\x08\x10\x0f\x04\x02\x03/\"_b)(y3456789=vx\xe8\xccwk"

var frequency = func() (f [256]float64) {
	for b := range f {
		f[b] = 0.0008
		if rank := strings.IndexByte(commonBytes, byte(b)); rank >= 0 {
			f[b] = 0.25 / float64(rank+4)
		}
	}
	f[0] = 0.15
	return f
}()

// Chance estimates how often a byte of a disk is in the set.
func (s *Set) Chance() (chance float64) {
	if *s == Any {
		return 1
	}
	for b := range s.all {
		chance += frequency[b]
	}
	return min(chance, 1)
}

// A Window says which bytes can stand at each of some places in a row.
type Window [Width]Set

// WindowOf returns the window that starts with sets, and takes any bytes after them.
func WindowOf(sets []Set) (w Window) {
	for i := copy(w[:], sets); i < Width; i++ {
		w[i] = Any
	}
	return w
}

// Chance estimates how often the window fits at an offset of a disk.
func (w *Window) Chance() float64 {
	chance := 1.0
	for i := range w {
		chance *= w[i].Chance()
	}
	return chance
}

func (w *Window) union(other *Window) (u Window) {
	for i := range u {
		for j := range u[i] {
			u[i][j] = w[i][j] | other[i][j]
		}
	}
	return u
}
