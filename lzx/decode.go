package lzx

import (
	"encoding/binary"
	"fmt"
	"io"
	"sync"

	"github.com/ntfsz/ntfsz/internal/huffman"
	"github.com/ntfsz/ntfsz/internal/lz"
)

// Decompress decodes the chunk src into dst, whose length must be the exact plain
// size, at most 32768. It returns the number of bytes written, which are not to
// be trusted after an error.
//
// A chunk that goes on past len(dst) is [io.ErrShortBuffer]. Invalid input, or
// a chunk that stops short, is a [*CorruptError]. Zeros may follow the chunk.
func Decompress(dst, src []byte) (int, error) {
	if len(dst) > chunkSize {
		return 0, fmt.Errorf("lzx: a chunk holds at most %d bytes, not %d", chunkSize, len(dst))
	}
	d := decoders.Get().(*decoder)
	d.state = state{Buffers: lz.Buffers{Src: src, Dst: dst, Final: true}, recent: [4]int32{1, 1, 1}}
	err := d.decode()
	n := d.Out
	d.Buffers = lz.Buffers{}
	decoders.Put(d)
	restoreCalls(dst, n)
	return n, err
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

const (
	verbatimBlock     = 1
	alignedBlock      = 2
	uncompressedBlock = 3

	recentOffsets = 3
	noSymbol      = "a code stands for no symbol"

	// lookAhead is how many spare bytes an encoder's last flush may leave.
	lookAhead = 4
)

// state is the part of a decoder that each chunk starts afresh.
type state struct {
	lz.Buffers
	bits          huffman.Bits
	recent        [4]int32 // three offsets, padded to a vector
	isAligned     bool
	mainLengths   [512]uint8 // both padded to a multiple of huffman.Stride
	lengthLengths [256]uint8
}

type decoder struct {
	state
	main, length, aligned, pre huffman.Table
}

func (d *decoder) decode() error {
	for d.Out < len(d.Dst) {
		if err := d.readBlock(); err != nil {
			return err
		}
	}
	// Input left over means a wrong size, or damage that happened to decode.
	if !lz.AllZero(d.Src[min(d.bits.Used()+lookAhead, len(d.Src)):]) {
		return io.ErrShortBuffer
	}
	return nil
}

func (d *decoder) read(n uint) int { return d.bits.Read(d.Src, n) }

// corrupt reports a fault at the reader's position, unless the end of the input explains it.
func (d *decoder) corrupt(reason string, args ...any) error {
	if d.bits.Overran(d.Src) {
		return format.Starved(&d.Buffers)
	}
	return format.Corrupt(d.bits.Used(), reason, args...)
}

func (d *decoder) readBlock() error {
	kind, size := d.read(3), chunkSize
	if d.read(1) == 0 {
		size = d.read(16)
	}
	switch {
	case kind < verbatimBlock || kind > uncompressedBlock || d.bits.Overran(d.Src):
		return d.corrupt("block type %d is not 1, 2 or 3", kind)
	case size == 0 || d.Out+size > chunkSize:
		return d.corrupt("a block of %d bytes follows %d in a chunk of at most %d", size, d.Out, chunkSize)
	case d.Out+size > len(d.Dst):
		return io.ErrShortBuffer
	case kind == uncompressedBlock:
		return d.readUncompressed(size)
	}
	d.isAligned = kind == alignedBlock
	if err := d.readCodes(); err != nil {
		return err
	}
	for end := d.Out + size; d.Out < end; {
		if d.decodeFast(end); d.Out == end {
			break
		}
		if err := d.readToken(end); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) readUncompressed(size int) error {
	d.read(1) // a header that ends on a word boundary is followed by a whole word of padding
	at := d.bits.Used()
	if at+4*recentOffsets+size > len(d.Src) {
		return format.Starved(&d.Buffers)
	}
	for i := range recentOffsets {
		// An offset of zero, or one that no chunk can hold, is a fault only if a match uses it.
		offset := binary.LittleEndian.Uint32(d.Src[at:])
		d.recent[i] = int32(min(offset-1, chunkSize)) + 1
		at += 4
	}
	d.Out += copy(d.Dst[d.Out:], d.Src[at:at+size])
	d.bits = huffman.Bits{Next: at + size + size%2}
	return nil
}

func (d *decoder) readSymbol(t *huffman.Table) (int, error) {
	d.bits.Fill(d.Src)
	e := t.Lookup(d.bits.Buf)
	if d.bits = d.bits.Dropped(e.Bits() - e.ExtraBits()); e == 0 || d.bits.Overran(d.Src) {
		return 0, d.corrupt(noSymbol)
	}
	return e.Value(), nil
}

// readToken decodes one token of the block that stops at end in the output.
func (d *decoder) readToken(end int) error {
	symbol, err := d.readSymbol(&d.main)
	if err != nil {
		return err
	}
	if symbol>>8 == isLiteral {
		d.Literal(byte(symbol))
		return nil
	}
	slot, length := symbol&0xFF, symbol>>8
	if length == longMatch {
		more, err := d.readSymbol(&d.length)
		if err != nil {
			return err
		}
		length = longLength + more
	}
	offset, err := d.readOffset(slot)
	switch {
	case err != nil:
		return err
	case d.bits.Overran(d.Src):
		return format.Starved(&d.Buffers)
	case offset > d.Out:
		return format.BadOffset(d.bits.Used(), offset, d.Out)
	case d.Out+length > end:
		return d.corrupt("a match of %d bytes runs past the end of its block", length)
	}
	return d.Copy(&lz.Match{Offset: offset, Length: int64(length)})
}

func (d *decoder) readOffset(slot int) (int, error) {
	if slot < recentOffsets {
		d.recent[0], d.recent[slot] = d.recent[slot], d.recent[0]
		return int(d.recent[0]), nil
	}
	offset, width := slotBase(slot), uint(slotBits(slot))
	if d.isAligned && slot >= firstAlignedSlot {
		offset += d.read(width-alignedBits) << alignedBits
		low, err := d.readSymbol(&d.aligned)
		if err != nil {
			return 0, err
		}
		offset += low
	} else {
		offset += d.read(width)
	}
	d.recent = [4]int32{int32(offset), d.recent[0], d.recent[1]}
	return offset, nil
}
