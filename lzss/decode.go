package lzss

import (
	"io"

	"github.com/ntfsz/ntfsz/internal/bitio"
	"github.com/ntfsz/ntfsz/internal/lz"
)

// Decompress decodes the stream src into dst and returns the number of bytes
// written, which are valid even when it fails.
//
// Output that does not fit is [io.ErrShortBuffer], and invalid input is a [*CorruptError].
func Decompress(dst, src []byte) (int, error) {
	var d decoder
	b := lz.Buffers{Src: src, Dst: dst, Final: true}
	err := d.Decode(&b)
	return b.Out, err
}

type decoder struct {
	bits         bitio.Reader
	options      Options
	minMatch     int
	token        [longestMatch]byte // the last token's bytes
	sent, length int                // how many of them are output, and how many there are
	ring         ring
}

// Decode decodes until the input or the room ends.
func (d *decoder) Decode(b *lz.Buffers) error {
	if d.ring.size == 0 {
		if err := d.readHeader(b); err != nil {
			return err
		}
	}
	for {
		n := copy(b.Dst[b.Out:], d.token[d.sent:d.length])
		if b.Out, d.sent = b.Out+n, d.sent+n; d.sent < d.length {
			return io.ErrShortBuffer
		}
		d.bits.Fill(b)
		bits, index, length := d.bits, -1, 1
		if bits.Read(1) == 1 {
			d.token[0] = byte(bits.Read(d.options.LiteralBits))
		} else {
			index = bits.Read(d.options.WindowBits)
			length = d.minMatch + bits.Read(d.options.SizeBits)
		}
		switch {
		case bits.Overran() && b.Final:
			return nil
		case bits.Overran():
			return lz.ErrMoreInput
		case index+length > d.ring.size:
			return format.Corrupt(d.bits.Offset(b), "a match of %d bytes at %d runs past the end of the ring", length, index)
		case index >= 0:
			copy(d.token[:length], d.ring.bytes[index:])
		}
		d.ring.write(d.token[:length])
		d.bits, d.sent, d.length = bits, 0, length
	}
}

func (d *decoder) readHeader(b *lz.Buffers) error {
	if b.In == len(b.Src) {
		return format.Starved(b)
	}
	header := int(b.Src[b.In])
	if header&moreHeaderFlag != 0 {
		return format.Corrupt(b.In, "the header announces more header bytes, which no version defines")
	}
	b.In++
	d.options = parseHeader(header)
	d.minMatch, d.ring.size = d.options.minMatch(), 1<<d.options.WindowBits
	return nil
}
