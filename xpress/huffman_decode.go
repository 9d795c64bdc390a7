package xpress

import (
	"encoding/binary"
	"io"
	"sync"

	"github.com/ntfsz/ntfsz/internal/huffman"
	"github.com/ntfsz/ntfsz/internal/lz"
)

// DecompressHuffman decodes the Xpress Huffman stream src into dst, whose length
// must be the exact plain size. It returns the number of bytes written.
//
// A stream that goes on past len(dst) is [io.ErrShortBuffer]. Invalid input, or
// a stream that stops short, is a [*CorruptError]. What follows the stream's
// end symbol is ignored. That symbol is also a match, so a size that is slightly
// too large can go unnoticed.
func DecompressHuffman(dst, src []byte) (int, error) {
	d := huffmanDecoders.Get().(*huffmanDecoder)
	d.reset(int64(len(dst)))
	b := lz.Buffers{Src: src, Dst: dst, Final: true}
	err := d.Decode(&b)
	huffmanDecoders.Put(d)
	if err == lz.ErrPastSize { //nolint:errorlint // never wrapped
		err = io.ErrShortBuffer
	}
	return b.Out, err
}

var huffmanDecoders = sync.Pool{New: func() any { return new(huffmanDecoder) }}

const (
	blockSize  = 1 << 16
	symbols    = 512
	endSymbol  = 256 // also the first match symbol
	tableSize  = symbols / 2
	tableBits  = 11
	tokenBytes = 16 // more than a token and the look-ahead after it can take
)

// The low byte of a symbol's value is its token's length, or one of these.
const (
	longMatch = 0 // the length follows in bytes
	isLiteral = 1 // the value's high byte is the literal
)

// alphabet gives a match its offset's bits as extra bits.
var alphabet = func() (abc huffman.Alphabet) {
	for i := range endSymbol {
		length := i&maxNibble + minMatch
		if i&maxNibble == maxNibble {
			length = longMatch
		}
		abc[i], abc[endSymbol+i] = huffman.NewEntry(uint16(i<<8|isLiteral), 0), huffman.NewEntry(uint16(length), i>>4)
	}
	return abc
}()

type huffmanDecoder struct {
	bits      huffman.Bits // between calls, Next is counted from b.In
	left      int64        // plain bytes that no token has yet stood for
	blockLeft int64        // the same, of this block; a match may take it below zero
	started   bool         // table holds a block's code
	pending   lz.Match
	table     huffman.Table
}

func (d *huffmanDecoder) reset(size int64) {
	d.bits, d.left, d.blockLeft, d.started, d.pending = huffman.Bits{}, size, 0, false, lz.Match{}
}

// Decode decodes until the stream, the input or the room ends.
func (d *huffmanDecoder) Decode(b *lz.Buffers) error {
	d.bits.Next += b.In
	err := d.decode(b)
	// The bytes of a long length may lie under words that were loaded ahead, so give those back.
	if d.bits.Count >= 32 {
		d.bits = resumeAt(d.bits, d.position())
	}
	b.In = min(d.bits.Next, len(b.Src))
	d.bits.Next -= b.In
	return err
}

// position returns where the specification's reader stands, which keeps one whole word in hand.
func (d *huffmanDecoder) position() int { return d.bits.Used() + 2 }

func (d *huffmanDecoder) decode(b *lz.Buffers) error {
	for {
		if err := b.Copy(&d.pending); err != nil {
			return err
		}
		switch {
		case d.left < 0:
			return lz.ErrPastSize
		case d.left == 0:
			return d.checkEnd(b)
		case b.Out == len(b.Dst):
			return io.ErrShortBuffer
		case d.blockLeft <= 0:
			if err := d.readTable(b); err != nil {
				return err
			}
		}
		before := b.Out
		d.decodeFast(b, b.Out+int(min(d.left, d.blockLeft, int64(len(b.Dst)-b.Out))))
		d.produced(int64(b.Out - before))
		if err := d.readToken(b); err != nil {
			return err
		}
	}
}

func (d *huffmanDecoder) produced(n int64) {
	d.left -= n
	d.blockLeft -= n
}

// nextTable returns where the next block would start.
func (d *huffmanDecoder) nextTable() int {
	if d.started {
		return d.position()
	}
	return d.bits.Next
}

func (d *huffmanDecoder) readTable(b *lz.Buffers) error {
	at := d.nextTable()
	if at+tableSize > len(b.Src) || !b.Final && at+tableSize+2*tokenBytes > len(b.Src) {
		return huffmanFormat.Starved(b)
	}
	var lengths [symbols]uint8
	for i, packed := 0, (*[tableSize]byte)(b.Src[at:]); i < tableSize; i += 4 {
		x := uint64(binary.LittleEndian.Uint32(packed[i:])) // spread eight nibbles over eight bytes
		x = (x | x<<16) & 0x0000FFFF0000FFFF
		x = (x | x<<8) & 0x00FF00FF00FF00FF
		binary.LittleEndian.PutUint64(lengths[2*i:], (x|x<<4)&0x0F0F0F0F0F0F0F0F)
	}
	if !d.table.Build(lengths[:], &alphabet, tableBits) {
		return huffmanFormat.Corrupt(at, "the code lengths do not form a Huffman code")
	}
	d.bits, d.blockLeft, d.started = huffman.Bits{Next: at + tableSize}, blockSize, true
	return nil
}

// readToken outputs a literal, for which there is room, or makes a match pending.
func (d *huffmanDecoder) readToken(b *lz.Buffers) error {
	if !b.Final && d.bits.Next+tokenBytes > len(b.Src) {
		return lz.ErrMoreInput
	}
	d.bits.Fill(b.Src)
	at, e := d.bits.Used(), d.table.Lookup(d.bits.Buf)
	if e == 0 {
		return huffmanFormat.Corrupt(at, "a code stands for no symbol")
	}
	offset, length := 1<<e.ExtraBits()|e.Extra(d.bits.Buf), int64(e.Value()&0xFF)
	d.bits = d.bits.Dropped(e.Bits() - e.ExtraBits())
	if length == longMatch {
		var next int
		var err error
		if length, next, err = readLongLength(huffmanFormat, b, d.position(), maxNibble); err != nil {
			return err
		}
		d.bits, length = resumeAt(d.bits, next), length+minMatch
	}
	if d.bits = d.bits.Dropped(e.ExtraBits()); d.bits.Overran(b.Src) {
		return huffmanFormat.Starved(b)
	}
	switch {
	case length == isLiteral:
		b.Literal(byte(e.Value() >> 8))
		d.produced(1)
	case offset > b.Out:
		return huffmanFormat.BadOffset(at, offset, b.Out)
	default:
		d.pending = lz.Match{Offset: offset, Length: min(length, d.left)}
		d.produced(length)
	}
	return nil
}

// resumeAt keeps the bits that the specification's reader holds, and takes later words from next.
func resumeAt(r huffman.Bits, next int) huffman.Bits {
	keep := r.Count%16 + 16
	return huffman.Bits{Buf: r.Buf &^ (^uint64(0) >> keep), Count: keep, Next: next}
}

// checkEnd makes sure that the stream stops where the output does. This catches
// a wrong size, and most damage that happens to decode.
func (d *huffmanDecoder) checkEnd(b *lz.Buffers) error {
	if !b.Final && d.nextTable()+tableSize+2*tokenBytes > len(b.Src) {
		return lz.ErrMoreInput
	}
	rest := b.Src[min(d.nextTable(), len(b.Src)):]
	if d.started && d.atEndSymbol(b) {
		return nil
	}
	if d.bits.Buf>>32 == 0 && lz.AllZero(rest[:min(len(rest), tableSize)]) { // mere padding
		return nil
	}
	if d.blockLeft <= 0 && d.readTable(b) == nil && d.atEndSymbol(b) {
		return nil
	}
	return lz.ErrPastSize
}

func (d *huffmanDecoder) atEndSymbol(b *lz.Buffers) bool {
	d.bits.Fill(b.Src)
	e := d.table.Lookup(d.bits.Buf)
	return e.Value() == minMatch && e.ExtraBits() == 0
}
