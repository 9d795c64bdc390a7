// Package match finds repeated bytes for every encoder, and picks which repeats to use.
package match

import (
	"encoding/binary"
	"math/bits"
)

// A Finder lists the earlier places at which a position's first bytes may also stand.
type Finder struct {
	data     []byte
	keyBytes int
	shift    uint
	indexed  int     // positions below this are in the chains
	head     []int32 // by hash: the last position, plus one
	prev     []int32 // by position: the one before it with the same hash, or -1
}

// Reset starts on data, for matches of at least minLength bytes.
func (f *Finder) Reset(data []byte, minLength int) {
	hashBits := min(bits.Len(uint(len(data)))+1, 16)
	f.data, f.keyBytes, f.shift, f.indexed = data, min(minLength, 3), uint(32-hashBits), 0
	f.head, f.prev = resize(f.head, 1<<hashBits), resize(f.prev, len(data))
	clear(f.head)
}

func resize[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n)
	}
	return s[:n]
}

// Before returns the nearest candidate before pos, or -1. The candidates
// before that one are found by calling it again.
func (f *Finder) Before(pos int) int {
	if pos >= f.indexed {
		f.index(pos)
	}
	return int(f.prev[pos])
}

// index puts all positions up to last in the chains.
func (f *Finder) index(last int) {
	for pos := f.indexed; pos <= last; pos++ {
		if pos+f.keyBytes > len(f.data) {
			f.prev[pos] = -1
			continue
		}
		key := uint32(binary.LittleEndian.Uint16(f.data[pos:])) | uint32(f.data[pos+f.keyBytes-1])<<16
		head := &f.head[key*0x9E3779B1>>(f.shift&31)]
		f.prev[pos], *head = *head-1, int32(pos+1)
	}
	f.indexed = last + 1
}

// Common returns how many bytes a and b start with alike.
func Common(a, b []byte) int {
	n, limit := 0, min(len(a), len(b))
	for ; n+8 <= limit; n += 8 {
		if x := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); x != 0 {
			return n + bits.TrailingZeros64(x)/8
		}
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}
