package lznt1

import (
	"math/bits"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// decodeFast decodes the start of a chunk's body and returns the flag register.
func decodeFast(b *lz.Buffers) uint {
	if lz.UseAssembly {
		return decodeAssembly(b)
	}
	src, dst := lz.Unchecked(b.Src), lz.Unchecked(b.Dst)
	in, out := b.In, 0
	inLimit, outLimit := len(b.Src)-(1+2*8+8), len(b.Dst)-(8+lz.Overrun)
	flags := uint(noFlags)
groups:
	for in <= inLimit && out <= outLimit {
		flags = uint(src.Byte(in)) | noFlags<<8
		in++
		for {
			literals := bits.TrailingZeros(flags)
			dst.Copy8(out, src, in)
			in += literals
			out += literals
			if flags >>= literals & 63; flags == noFlags {
				break
			}
			token, split := int(src.Uint16(in)), lengthBits(out)&63
			offset, length := token>>split+1, token&(1<<split-1)+minMatch
			if offset > out || out+length > outLimit {
				break groups
			}
			dst.Repeat(out, offset, length)
			in += 2
			out += length
			flags >>= 1
		}
	}
	b.In, b.Out = in, out
	return flags
}
