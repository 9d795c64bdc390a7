package huffman

import (
	"encoding/binary"
	"math/bits"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// Bits reads 16-bit little-endian words, highest bit first.
// Past the end of its input it reads zeros; see [Bits.Overran].
type Bits struct {
	Buf   uint64 // the next bits, at the top; those below Count are zero or what follows in the input
	Count uint   // always below 64
	Next  int    // where the next word is
}

// Fill loads words until at least 32 bits are ready.
func (r *Bits) Fill(src []byte) {
	for ; r.Count < 32; r.Count, r.Next = r.Count+16, r.Next+2 {
		if r.Next+2 <= len(src) {
			r.Buf |= uint64(binary.LittleEndian.Uint16(src[r.Next:])) << ((48 - r.Count) & 63)
		}
	}
}

// FillMargin is how many bytes [Bits.Filled] may read.
const FillMargin = 4

// Filled is Fill without branches or bounds checks, for a reader kept in registers.
func (r Bits) Filled(src lz.Raw) Bits {
	words := uint64(bits.RotateLeft32(src.Uint32(r.Next), 16)) << 32
	add := ^r.Count & 32
	return Bits{r.Buf | words>>(r.Count&63), r.Count + add, r.Next + int(add/8)}
}

// Dropped returns r without its next n bits, which must be ready.
func (r Bits) Dropped(n uint) Bits { return Bits{r.Buf << (n & 63), r.Count - n, r.Next} }

// Read returns the next n bits, at most 32.
func (r *Bits) Read(src []byte, n uint) int {
	r.Fill(src)
	value := r.Buf >> (64 - n)
	*r = r.Dropped(n)
	return int(value)
}

// Used returns where the words that have been wholly or partly dropped end.
func (r Bits) Used() int { return r.Next - int(r.Count/16*2) }

// Overran reports whether bits from beyond the input have been dropped.
func (r Bits) Overran(src []byte) bool { return r.Used() > len(src) }
