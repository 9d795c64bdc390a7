// Package mempage finds the pages that Windows 10 and later compress in memory,
// and write to pagefile.sys and swapfile.sys.
//
// Each is a plain Xpress stream on a 16-byte boundary, with no header, size or
// checksum. A page is taken to be there if no match reaches before its start, a
// token ends at exactly 4096 bytes, and the flags that are left over are all
// ones, as the encoder leaves them. That takes only counting. The few that pass
// are decoded, to see that an encoder could have chosen their matches.
//
// A page whose rest is not stored after its start is not found. Neither are the
// LZ4 pages of Windows 11 24H2.
package mempage

import (
	"encoding/binary"
	"iter"
	"math/bits"

	"github.com/ntfsz/ntfsz/xpress"
)

const (
	// Size is a page's decoded size, and more than its stored one.
	Size = 4096
	// Step is what a page's offset is a multiple of.
	Step = 16
)

// Find yields the offset and the stored bytes of each page that starts in the
// first n bytes of data. To find them all, data needs Size bytes more than that.
func Find(data []byte, n int) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for at := 0; at < n && at+shortest <= len(data); at += Step {
			if length := storedLength(data[at:min(at+Size-1, len(data))], nil); length > 0 && !isAccident(data[at:at+length]) {
				if !yield(at, data[at:at+length]) {
					return
				}
				at += (length - 1) / Step * Step
			}
		}
	}
}

// Decode decodes the stored bytes that Find gave.
func Decode(page *[Size]byte, stored []byte) error {
	_, err := xpress.Decompress(page[:], stored)
	return err
}

const (
	// shortest is a flag word, a literal, and a match with a 16-bit length.
	shortest = 11
	// literalTail is how near its end an encoder may stop looking for matches.
	literalTail = 128
)

// isAccident tells a table of small numbers that happens to decode. An encoder
// takes a match for as long as it goes on, and there many stop short.
func isAccident(stored []byte) bool {
	var page [Size]byte
	if Decode(&page, stored) != nil {
		return true
	}
	matches, stopShort := 0, 0
	storedLength(stored, func(end, offset int) {
		if matches++; end < Size-literalTail && page[end] == page[end-offset] {
			stopShort++
		}
	})
	return stopShort > 8+matches/8
}

// storedLength returns how long the page at the start of src is, or 0 if there
// is none. It tells short, if set, of each match that has all its length in its token.
func storedLength(src []byte, short func(end, offset int)) int {
	in, out, nibbleAt := 0, 0, 0
	for in+4 <= len(src) {
		// The 1 below the flags marks their end.
		flags := uint64(binary.LittleEndian.Uint32(src[in:]))<<32 | 1<<31
		in += 4
		for {
			literals := bits.LeadingZeros64(flags)
			// No encoder spells out a run of zeros. Without this, the zeros in programs take long to refuse.
			if literals >= 12 && in+12 <= len(src) && out < Size-literalTail &&
				binary.LittleEndian.Uint64(src[in:])|binary.LittleEndian.Uint64(src[in+4:]) == 0 {
				return 0
			}
			in, out, flags = in+literals, out+literals, flags<<literals
			if out >= Size {
				return finish(src, in, out, flags)
			}
			if flags <<= 1; flags == 0 {
				break
			}
			if in+2 > len(src) {
				return 0
			}
			token := int(binary.LittleEndian.Uint16(src[in:]))
			if in += 2; token>>3 >= out {
				return 0
			}
			length := token & 7
			if length == 7 {
				length, in, nibbleAt = longLength(src, in, nibbleAt)
			} else if short != nil {
				short(out+length+3, token>>3+1)
			}
			out += length + 3
		}
	}
	return 0
}

// longLength reads the rest of a match's length. Two matches share a byte of
// nibbles, and nibbleAt is where one is left. A fault gives a length that no page holds.
func longLength(src []byte, in, nibbleAt int) (length, nextIn, nextNibbleAt int) {
	const base = 7 + 15
	switch {
	case nibbleAt > 0:
		length, nibbleAt = 7+int(src[nibbleAt]>>4), 0
	case in < len(src):
		length, nibbleAt, in = 7+int(src[in]&15), in, in+1
	default:
		return Size, in, 0
	}
	switch rest := src[in:]; {
	case length < base:
		return length, in, nibbleAt
	case len(rest) >= 1 && rest[0] < 255:
		return base + int(rest[0]), in + 1, nibbleAt
	case len(rest) >= 3 && binary.LittleEndian.Uint16(rest[1:]) >= base:
		return int(binary.LittleEndian.Uint16(rest[1:])), in + 3, nibbleAt
	}
	return Size, in, 0
}

// finish checks the end of a page. flags has what is left of them, and their mark.
func finish(src []byte, in, out int, flags uint64) int {
	switch ones := bits.LeadingZeros64(^flags); {
	case out != Size || in > len(src) || flags<<ones != 0:
		return 0
	case ones > 1:
		return in
	case in+4 <= len(src) && binary.LittleEndian.Uint32(src[in:]) == 1<<32-1:
		return in + 4
	}
	return 0
}
