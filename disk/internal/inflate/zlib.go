package inflate

import (
	"encoding/binary"
	"errors"
)

var (
	errHeader = errors.New("the compressed data has no zlib header")

	// ErrChecksum says that data does not match its Adler-32.
	ErrChecksum = errors.New("it fails its checksum")
)

// Zlib decodes the zlib stream (RFC 1950) that src starts with, which must hold
// between least and len(dst) bytes, and checks it. It may use dst[n:] as scratch.
func Zlib(dst, src []byte, least int64) (n int, err error) {
	const deflateMethod, hasDictionary = 8, 0x20
	if len(src) < 2 || src[0]&0x8f != deflateMethod || src[1]&hasDictionary != 0 || binary.BigEndian.Uint16(src)%31 != 0 {
		return 0, errHeader
	}
	n, used, err := deflate(dst, src[2:])
	switch {
	case err != nil:
		return 0, err
	case len(src) < 2+used+4:
		return 0, errShort
	case binary.BigEndian.Uint32(src[2+used:]) != Adler32(dst[:n]):
		return 0, ErrChecksum
	case int64(n) < least:
		return 0, errShort
	}
	return n, nil
}

// Adler32 is hash/adler32's checksum, computed eight bytes at a time.
func Adler32(b []byte) uint32 {
	const (
		modulus = 65521
		stride  = 64      // few enough bytes that no 16-bit lane below overflows
		batch   = 1 << 20 // few enough that the 64-bit sums do not
		lanes   = 0x00ff00ff00ff00ff
		ones    = 0x0001000100010001
	)
	low, high := uint64(1), uint64(0)
	for len(b) > 0 {
		part := b[:min(len(b), batch)]
		b = b[len(part):]
		for ; len(part) >= stride; part = part[stride:] {
			// even and odd sum each of a word's byte positions; running sums those after each word.
			var even, odd, running uint64
			block := (*[stride]byte)(part)
			for i := 0; i < stride; i += 16 {
				w, x := le.Uint64(block[i:]), le.Uint64(block[i+8:])
				running += even + odd
				even, odd = even+w&lanes, odd+w>>8&lanes
				running += even + odd
				even, odd = even+x&lanes, odd+x>>8&lanes
			}
			// A product's top lane is the sum of the lanes, each times its weight.
			high += stride*low + 8*(running*ones>>48) + even*0x0008000600040002>>48 + odd*0x0007000500030001>>48
			low += (even + odd) * ones >> 48
		}
		for _, c := range part {
			low += uint64(c)
			high += low
		}
		low, high = low%modulus, high%modulus
	}
	return uint32(high<<16 | low)
}
