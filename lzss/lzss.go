// Package lzss reads and writes the LZSS of the MicroPython lzss module. Tamp
// descends from this format and is not compatible with it.
//
// A header byte gives the widths of a match's index, a match's size and a
// literal. Then bits run highest first: a 1 and a literal, or a 0, an index and
// a size. The index is a position in a ring that starts as zeros and receives all
// output. A match reads the whole of its source before it writes.
//
// There is no end marker, and an incomplete last token is dropped, so a
// truncated stream cannot be told from a shorter one.
package lzss

import (
	"cmp"
	"fmt"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/internal/match"
)

// A CorruptError reports invalid input, and where in it the fault shows.
// All codecs of this module share the type.
type CorruptError = lz.CorruptError

// A Level trades speed against size. All codecs of this module share the type.
type Level = match.Level

// The compression levels.
const (
	Fast    = match.Fast
	Default = match.Default
	Best    = match.Best
)

// Options choose the shape of a stream. A field left at zero takes its default.
type Options struct {
	WindowBits  int   // 8 to 15, by default 10: the ring holds 2^WindowBits bytes
	SizeBits    int   // 4 to 7, by default 4: the width of a match's length
	LiteralBits int   // 5 to 8, by default 8: every input byte must fit in it
	Level       Level // how deep to search; matching is greedy at every level
}

const (
	format lz.Format = "lzss"

	minWindowBits, maxWindowBits   = 8, 15
	minSizeBits, maxSizeBits       = 4, 7
	minLiteralBits, maxLiteralBits = 5, 8

	moreHeaderFlag = 1
	longestMatch   = 4 + 1<<maxSizeBits - 1 // under any options
)

// resolved returns o with its defaults filled in.
func (o Options) resolved() (Options, error) {
	o = Options{cmp.Or(o.WindowBits, 10), cmp.Or(o.SizeBits, 4), cmp.Or(o.LiteralBits, 8), o.Level}
	return o, cmp.Or(
		checkBits("window", o.WindowBits, minWindowBits, maxWindowBits),
		checkBits("size", o.SizeBits, minSizeBits, maxSizeBits),
		checkBits("literal", o.LiteralBits, minLiteralBits, maxLiteralBits))
}

func checkBits(name string, value, least, most int) error {
	if value < least || value > most {
		return fmt.Errorf("lzss: %s bits must be from %d to %d, not %d", name, least, most, value)
	}
	return nil
}

func (o Options) header() int {
	return (o.WindowBits-minWindowBits)<<5 | (o.SizeBits-minSizeBits)<<3 | (o.LiteralBits-minLiteralBits)<<1
}

func parseHeader(header int) Options {
	return Options{
		WindowBits:  minWindowBits + header>>5,
		SizeBits:    minSizeBits + header>>3&3,
		LiteralBits: minLiteralBits + header>>1&3,
	}
}

// minMatch returns the length of the shortest match.
func (o Options) minMatch() int { return (o.WindowBits+o.SizeBits)/(o.LiteralBits+1) + 1 }

// A ring holds the latest output.
type ring struct {
	bytes      [1 << maxWindowBits]byte
	size, next int
}

// write adds p, which is shorter than the ring and no part of it.
func (r *ring) write(p []byte) {
	if n := copy(r.bytes[r.next:r.size], p); n < len(p) {
		copy(r.bytes[:], p[n:])
	}
	r.next = (r.next + len(p)) & (r.size - 1)
}
