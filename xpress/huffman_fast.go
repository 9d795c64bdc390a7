package xpress

import (
	"github.com/ntfsz/ntfsz/internal/huffman"
	"github.com/ntfsz/ntfsz/internal/lz"
)

// decodeFast decodes tokens that end well before end in the output.
func (d *huffmanDecoder) decodeFast(b *lz.Buffers, end int) {
	src, dst := lz.Unchecked(b.Src), lz.Unchecked(b.Dst)
	r, out := d.bits, b.Out
	inLimit, outLimit := len(b.Src)-(huffman.FillMargin+1), end-lz.Overrun
	for r.Next <= inLimit && out < outLimit {
		r = r.Filled(src)
		e := d.table.Short[r.Buf>>(64-tableBits)]
		if e == 0 {
			break
		}
		if e.Value() < endSymbol {
			dst.SetByte(out, byte(e.Value()))
			out++
			r = r.Dropped(e.Bits())
			continue
		}
		extraBits := (e.Bits() - e.Length()) & 63
		offset, length := 1<<extraBits|e.Extra(r.Buf), e.Value()&maxNibble+minMatch
		after := r.Dropped(e.Length())
		if length == maxNibble+minMatch {
			at := after.Used() + 2
			if src.Byte(at) == 255 {
				break
			}
			length += int(src.Byte(at))
			after = resumeAt(after, at+1)
		}
		if offset > out || out+length > outLimit {
			break
		}
		dst.Repeat(out, offset, length)
		out += length
		r = after.Dropped(extraBits)
	}
	d.bits, b.Out = r, out
}
