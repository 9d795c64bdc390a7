package xpress

import (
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
// end symbol is ignored.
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

// alphabet gives each symbol itself as its value, and a match its offset's bits as extra bits.
var alphabet = func() (abc huffman.Alphabet) {
	for symbol := range abc {
		abc[symbol] = huffman.NewEntry(uint16(symbol), max(symbol-endSymbol, 0)>>4)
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
	for i, pair := range (*[tableSize]byte)(b.Src[at:]) {
		lengths[2*i], lengths[2*i+1] = pair&15, pair>>4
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
	offset, length := 1<<(e.Bits()-e.Length())|e.Extra(d.bits.Buf), int64(e.Value()&maxNibble)
	isMatch := e.Value() >= endSymbol
	d.bits = d.bits.Dropped(e.Length())
	if isMatch && length == maxNibble {
		var next int
		var err error
		if length, next, err = readLongLength(huffmanFormat, b, d.position(), length); err != nil {
			return err
		}
		d.bits = resumeAt(d.bits, next)
	}
	if d.bits = d.bits.Dropped(e.Bits() - e.Length()); d.bits.Overran(b.Src) {
		return huffmanFormat.Starved(b)
	}
	switch {
	case !isMatch:
		b.Literal(byte(e.Value()))
		d.produced(1)
	case offset > b.Out:
		return huffmanFormat.BadOffset(at, offset, b.Out)
	default:
		d.pending = lz.Match{Offset: offset, Length: min(length+minMatch, d.left)}
		d.produced(length + minMatch)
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
	return d.table.Lookup(d.bits.Buf).Value() == endSymbol
}
