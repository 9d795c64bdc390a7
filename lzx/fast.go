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
		slot, length := e.Value()&0xFF, e.Value()>>8
		if length == isLiteral {
			dst.SetByte(out, byte(slot))
			out++
			r = r.Dropped(e.Bits())
			continue
		}
		after, width := r.Dropped(e.Bits()-e.ExtraBits()), e.ExtraBits()
		if length == longMatch {
			if e = d.length.Short[after.Buf>>(64-lengthTableBits)]; e == 0 {
				break
			}
			after, length = after.Dropped(e.Bits()).Filled(src), longLength+e.Value()
		}
		offset := int(after.Buf >> 1 >> (63 - width))
		after = after.Dropped(width)
		if d.isAligned && slot >= firstAlignedSlot {
			if e = d.aligned.Short[after.Buf>>(64-alignedTableBits)]; e == 0 {
				break
			}
			after, offset = after.Dropped(e.Bits()), offset<<alignedBits+e.Value()
		}
		if offset += slotBase(slot); slot < recentOffsets {
			offset = int(d.recent[slot])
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
