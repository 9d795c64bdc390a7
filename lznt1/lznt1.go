// Package lznt1 reads and writes LZNT1, the format of NTFS-compressed files
// ([MS-XCA] section 2.5).
//
// A stream is a series of independent chunks of up to 4096 plain bytes. A chunk
// starts with a 16-bit header: bit 15 tells whether the body is compressed,
// bits 14 to 12 are a signature, and the rest are the body's size less one.
// A zero header or the end of the input ends the stream.
//
// A compressed body is groups of a flag byte and eight tokens, each a literal
// byte or a 16-bit match. A match's offset takes just enough bits to reach the
// start of the chunk, and at least four; its length takes the rest.
package lznt1

import (
	"math/bits"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// A CorruptError reports invalid input, and where in it the fault shows.
// All codecs of this module share the type.
type CorruptError = lz.CorruptError

const (
	format lz.Format = "lznt1"

	chunkSize      = 4096
	headerSize     = 2
	compressedFlag = 0x8000
	signature      = 0x3000
	minMatch       = 3
)

// lengthBits returns the width of the length in a match that follows n bytes of its chunk.
func lengthBits(n int) uint { return uint(bits.LeadingZeros16(uint16(n-1) | 15)) }
