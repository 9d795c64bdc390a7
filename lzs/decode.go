package lzs

import (
	"io"

	"github.com/ntfsz/ntfsz/internal/bitio"
	"github.com/ntfsz/ntfsz/internal/lz"
)

// Decompress decodes the stream src into dst and returns the number of bytes
// written, which are valid even when it fails. What follows the end marker is ignored.
//
// Output that does not fit is [io.ErrShortBuffer], and invalid input is a [*CorruptError].
func Decompress(dst, src []byte) (int, error) {
	var d decoder
	b := lz.Buffers{Src: src, Dst: dst, Final: true}
	err := d.Decode(&b)
	return b.Out, err
}

type decoder struct {
	bits    bitio.Reader
	pending lz.Match
	growing bool // another nibble of the pending match's length follows
}

// Decode decodes until the stream, the input or the room ends.
func (d *decoder) Decode(b *lz.Buffers) error {
	for {
		if err := b.Copy(&d.pending); err != nil {
			return err
		}
		d.bits.Fill(b)
		bits := d.bits // kept only once the whole token is known to be there
		switch {
		case d.growing:
			more := bits.Read(4)
			if bits.Overran() {
				return format.Starved(b)
			}
			d.pending.Length, d.growing = int64(more), more == maxNibble
		case bits.Read(1) == 0:
			literal := bits.Read(8)
			if bits.Overran() {
				return format.Starved(b)
			}
			if !b.Literal(byte(literal)) {
				return io.ErrShortBuffer
			}
		default:
			if ended, err := d.readMatch(b, &bits); ended || err != nil {
				return err
			}
		}
		d.bits = bits
	}
}

// readMatch makes a match pending, unless it is the end marker.
func (d *decoder) readMatch(b *lz.Buffers, bits *bitio.Reader) (ended bool, err error) {
	width := longOffsetBits
	if bits.Read(1) == 1 {
		width = shortOffsetBits
	}
	offset := bits.Read(width)
	if offset == 0 && !bits.Overran() {
		if width == shortOffsetBits {
			return true, nil
		}
		return false, format.Corrupt(d.bits.Offset(b), "a match has an offset of zero")
	}
	length := minMatch + bits.Read(2)
	if length == mediumLength {
		length += bits.Read(2)
	}
	if bits.Overran() {
		return false, format.Starved(b)
	}
	if offset > b.Out {
		return false, format.BadOffset(d.bits.Offset(b), offset, b.Out)
	}
	d.pending, d.growing = lz.Match{Offset: offset, Length: int64(length)}, length == longLength
	return false, nil
}
