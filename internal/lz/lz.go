// Package lz holds what the LZ77 decoders share: their buffers, their match
// copies and their error.
//
// Each decoder has two loops. The careful one takes a token at a time, checks
// everything and alone reports errors. The fast one leaves to it whatever it
// cannot vouch for, such as a bad token or the ends of the buffers.
package lz

import "io"

// Buffers is a decoder's input and output, with its place in each.
// Dst[:Out] is the history that matches may use.
type Buffers struct {
	Src, Dst []byte
	In, Out  int
	Final    bool // nothing follows Src
}

// A Match is a copy from earlier output that is yet to be made.
type Match struct {
	Offset int
	Length int64 // Xpress lengths pass 2^32
}

// Copy outputs as much of m as fits. If some is left, it stays in m and the
// error is [io.ErrShortBuffer]. The caller has checked the offset.
func (b *Buffers) Copy(m *Match) error {
	n := int(min(m.Length, int64(len(b.Dst)-b.Out)))
	from, end := b.Out-m.Offset, b.Out+n
	for b.Out < end { // an overlapping source doubles with each pass
		b.Out += copy(b.Dst[b.Out:end], b.Dst[from:b.Out])
	}
	if m.Length -= int64(n); m.Length > 0 {
		return io.ErrShortBuffer
	}
	return nil
}

// Literal outputs one byte, if it fits.
func (b *Buffers) Literal(c byte) bool {
	if b.Out >= len(b.Dst) {
		return false
	}
	b.Dst[b.Out] = c
	b.Out++
	return true
}

// AllZero reports whether p is mere padding.
func AllZero(p []byte) bool {
	for ; len(p) >= 8; p = p[8:] {
		if [8]byte(p) != [8]byte{} {
			return false
		}
	}
	for _, c := range p {
		if c != 0 {
			return false
		}
	}
	return true
}

// UseAssembly is set where the assembly loops are built and the processor can
// run them. Only tests and benchmarks change it, to compare the two versions.
var UseAssembly bool
