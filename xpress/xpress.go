// Package xpress reads and writes the two Xpress formats of [MS-XCA].
//
// Plain Xpress (sections 2.3 and 2.4) is LZ77 with an 8 KiB window. A 32-bit
// word of flags governs the next 32 tokens, each a literal byte or a 16-bit
// match. A long match continues its length in a nibble, a byte, and 16 or 32
// bits; two matches share the byte that holds their nibbles.
//
// Xpress Huffman (sections 2.1 and 2.2) is what Windows keeps in
// system-compressed files and prefetch files. Its window is 64 KiB. Each block
// of 64 KiB starts with the code lengths of 512 symbols: 256 literals, and 256
// pairs of a match's length and the width of its offset. The stream does not
// record its plain size.
package xpress

import (
	"encoding/binary"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// A CorruptError reports invalid input, and where in it the fault shows.
// All codecs of this module share the type.
type CorruptError = lz.CorruptError

const (
	plainFormat   lz.Format = "xpress"
	huffmanFormat lz.Format = "xpress-huffman"

	plainWindow   = 8192
	huffmanWindow = 65535

	minMatch = 3
	// maxWritten is the longest match that the encoders write. The formats allow
	// more, but libfwnt misreads it, and the saving is a few bytes in 32 KiB.
	maxWritten = 32771
)

// readLongLength reads the end of a match's length at b.Src[at:], which both
// formats spell alike: a byte to add to base, or else the whole in 16 or 32 bits.
// Like base, the result leaves out minMatch.
func readLongLength(format lz.Format, b *lz.Buffers, at int, base int64) (length int64, next int, err error) {
	switch p := b.Src[min(at, len(b.Src)):]; {
	case len(p) >= 1 && p[0] < 255:
		return base + int64(p[0]), at + 1, nil
	case len(p) >= 3 && p[1]|p[2] != 0:
		length, next = int64(binary.LittleEndian.Uint16(p[1:])), at+3
	case len(p) >= 7:
		length, next = int64(binary.LittleEndian.Uint32(p[3:])), at+7
	default:
		return 0, 0, format.Starved(b)
	}
	if length < base {
		return 0, 0, format.Corrupt(at, "a long match's length field is %d, below the least of %d", length, base)
	}
	return length, next, nil
}

// appendLongLength writes what readLongLength reads.
func appendLongLength(dst []byte, length, base int) []byte {
	if length-base < 255 {
		return append(dst, byte(length-base))
	}
	return binary.LittleEndian.AppendUint16(append(dst, 255), uint16(length))
}

// longLengthBits returns how much appendLongLength would write for a match, if anything.
func longLengthBits(length, base int) int {
	switch {
	case length < base:
		return 0
	case length-base < 255:
		return 8
	}
	return 24
}
