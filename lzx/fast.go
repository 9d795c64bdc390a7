package lzx

import (
	"github.com/ntfsz/ntfsz/internal/huffman"
	"github.com/ntfsz/ntfsz/internal/lz"
)

// assemblyOverrun is how far past a match the assembly may write.
const assemblyOverrun = 32

// decodeFast decodes tokens of the block that stops at end in the output.
func (d *decoder) decodeFast(end int) {
	if lz.UseAssembly {
		if limit := min(end, len(d.Dst)-assemblyOverrun); d.isAligned {
			decodeAlignedAssembly(d, limit)
		} else {
			decodeVerbatimAssembly(d, limit)
		}
		return
	}
	src, dst := lz.Unchecked(d.Src), lz.Unchecked(d.Dst)
	r, out := d.bits, d.Out
	inLimit, outLimit := len(d.Src)-2*huffman.FillMargin, min(end, len(d.Dst)-lz.Overrun)
	for r.Next <= inLimit && out < outLimit {
		r = r.Filled(src)
		e := d.main.Short[r.Buf>>(64-mainTableBits)]
		if e == 0 {
			break
		}
		if e.Value() < literals {
			dst.SetByte(out, byte(e.Value()))
			out++
			r = r.Dropped(e.Bits())
			continue
		}
		after, slot, length := r.Dropped(e.Bits()), e.Value()&0xFF, e.Value()>>8
		if length == longLength {
			if e = d.length.Short[after.Buf>>(64-lengthTableBits)]; e == 0 {
				break
			}
			after = after.Dropped(e.Bits()).Filled(src)
			length += e.Value()
		}
		var offset int
		if width := slotBits(slot) & 63; slot < recentOffsets {
			offset = int(d.recent[slot])
		} else if d.isAligned && width >= alignedBits {
			offset = slotBase(slot) + int(after.Buf>>(64-width))&^(alignedSymbols-1)
			after = after.Dropped(width - alignedBits)
			if e = d.aligned.Short[after.Buf>>(64-alignedTableBits)]; e == 0 {
				break
			}
			after = after.Dropped(e.Bits())
			offset += e.Value()
		} else {
			offset = slotBase(slot) + int(after.Buf>>1>>((63-width)&63))
			after = after.Dropped(width)
		}
		if offset > out || out+length > outLimit {
			break
		}
		if slot < recentOffsets {
			d.recent[slot] = d.recent[0]
		} else {
			d.recent[2], d.recent[1] = d.recent[1], d.recent[0]
		}
		d.recent[0] = int32(offset)
		dst.Repeat(out, offset, length)
		r, out = after, out+length
	}
	d.bits, d.Out = r, out
}
