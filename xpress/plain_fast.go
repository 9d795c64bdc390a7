package xpress

import (
	"math/bits"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// decodeFast takes a run of literals and a match in each pass.
func (d *plainDecoder) decodeFast(b *lz.Buffers) {
	if d.flags == 0 { // the first flag word is yet to be read
		return
	}
	if lz.UseAssembly {
		decodePlainAssembly(d, b)
		return
	}
	src, dst := lz.Unchecked(b.Src), lz.Unchecked(b.Dst)
	in, out, flags := b.In, b.Out, d.flags
	inLimit, outLimit := len(b.Src)-(32+4), len(b.Dst)-(32+lz.Overrun)
	for in <= inLimit && out <= outLimit {
		literals := bits.LeadingZeros64(flags)
		dst.Copy16(out, src, in)
		if literals > 16 {
			dst.Copy16(out+16, src, in+16)
		}
		in += literals
		out += literals
		if flags <<= literals & 63; flags<<1 == 0 {
			flags = flagRegister(src.Uint32(in))
			in += 4
			continue
		}
		token, next, nibble := int(src.Uint16(in)), in+2, d.nibbles
		offset, length := token>>3+1, token&maxShortLength
		if length == maxShortLength {
			if nibble >= nibbleHeld {
				length += int(nibble & maxNibble)
				nibble = 0
			} else {
				length += int(src.Byte(next) & maxNibble)
				nibble = uint64(src.Byte(next)>>4) | nibbleHeld
				next++
			}
			if length == maxShortLength+maxNibble {
				if src.Byte(next) == 255 {
					break
				}
				length += int(src.Byte(next))
				next++
			}
		}
		if length += minMatch; offset > out || out+length > outLimit {
			break
		}
		dst.Repeat(out, offset, length)
		in, out, flags, d.nibbles = next, out+length, flags<<1, nibble
	}
	b.In, b.Out, d.flags = in, out, flags
}
