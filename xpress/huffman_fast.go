package xpress

import (
	"github.com/ntfsz/ntfsz/internal/huffman"
	"github.com/ntfsz/ntfsz/internal/lz"
)

// decodeFast decodes tokens that end well before end in the output.
func (d *huffmanDecoder) decodeFast(b *lz.Buffers, end int) {
	if lz.UseAssembly {
		decodeHuffmanAssembly(d, b, end)
		return
	}
	src, dst := lz.Unchecked(b.Src), lz.Unchecked(b.Dst)
	r, out := d.bits, b.Out
	inLimit, outLimit := len(b.Src)-(huffman.FillMargin+1), end-lz.Overrun
	for r.Next <= inLimit && out < outLimit {
		r = r.Filled(src)
		e := d.table.Short[r.Buf>>(64-tableBits)]
		if e == 0 {
			break
		}
		length := e.Value() & 0xFF
		if length == isLiteral {
			dst.SetByte(out, byte(e.Value()>>8))
			out++
			r = r.Dropped(e.Bits())
			continue
		}
		offset, after := 1<<e.ExtraBits()|e.Extra(r.Buf), r.Dropped(e.Bits()-e.ExtraBits())
		if length == longMatch {
			at := after.Used() + 2
			if src.Byte(at) == 255 {
				break
			}
			length = maxNibble + minMatch + int(src.Byte(at))
			after = resumeAt(after, at+1)
		}
		if offset > out || out+length > outLimit {
			break
		}
		dst.Repeat(out, offset, length)
		out += length
		r = after.Dropped(e.ExtraBits())
	}
	d.bits, b.Out = r, out
}
