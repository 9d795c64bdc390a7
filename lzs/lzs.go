// Package lzs reads and writes Lempel-Ziv-Stac, the format of RFC 1974 and RFC 2395.
//
// Bits run highest first. A 0 and eight bits are a literal. A 11 and seven bits,
// or a 10 and eleven bits, are a match's offset, from 1 to 2047. Its length
// follows: 00 to 10 are 2 to 4, 1100 to 1110 are 5 to 7, and 1111 starts at 8 and
// adds nibbles until one is below 15. A seven-bit offset of zero ends the stream.
package lzs

import "github.com/ntfsz/ntfsz/internal/lz"

// A CorruptError reports invalid input, and where in it the fault shows.
// All codecs of this module share the type.
type CorruptError = lz.CorruptError

const (
	format lz.Format = "lzs"

	shortOffsetBits = 7
	longOffsetBits  = 11
	window          = 1<<longOffsetBits - 1

	minMatch     = 2
	mediumLength = 5 // the first length of four bits
	longLength   = 8 // the first length that nibbles add to
	maxNibble    = 15
)
