package lzx

import (
	"github.com/ntfsz/ntfsz/internal/huffman"
	"github.com/ntfsz/ntfsz/internal/lz"
)

const (
	literals         = 256
	offsetSlots      = 30
	longLength       = 9 // the length code adds to this length
	mainSymbols      = literals + offsetSlots*(longLength-minMatch+1)
	lengthSymbols    = 249
	alignedBits      = 3
	alignedSymbols   = 1 << alignedBits
	firstAlignedSlot = 8 // the first whose offsets take alignedBits or more
	preSymbols       = 20

	mainTableBits    = 11
	lengthTableBits  = 10
	alignedTableBits = 7 // no aligned code is longer
	preTableBits     = 8

	// Symbols of the pre-code below these are changes to one length.
	shortZeroRun = 17
	longZeroRun  = 18
	sameRun      = 19
)

// alphabet gives each symbol itself as its value.
var alphabet = func() (abc huffman.Alphabet) {
	for symbol := range abc {
		abc[symbol] = huffman.NewEntry(uint16(symbol), 0)
	}
	return abc
}()

// The high byte of a main symbol's value is its token's length, or one of these.
// The low byte is a match's slot, or the literal.
const (
	longMatch = 0 // the length code follows
	isLiteral = 1
)

var verbatimAlphabet, alignedAlphabet = mainAlphabet(false), mainAlphabet(true)

// mainAlphabet gives a match the plain bits of its offset as extra bits.
func mainAlphabet(isAligned bool) (abc huffman.Alphabet) {
	for i := range literals {
		abc[i] = huffman.NewEntry(uint16(isLiteral<<8|i), 0)
	}
	for i := range mainSymbols - literals {
		slot, length := i/8, i%8+minMatch
		if length == longLength {
			length = longMatch
		}
		width := slotBits(slot)
		if isAligned && slot >= firstAlignedSlot {
			width -= alignedBits
		}
		abc[literals+i] = huffman.NewEntry(uint16(length<<8|slot), width)
	}
	return abc
}

// slotBits returns how many bits pick an offset within a slot.
func slotBits(slot int) int { return max(slot/2-1, 0) }

// slotBase returns the first offset of a slot that is not a recent offset.
func slotBase(slot int) int { return (2|slot&1)<<slotBits(slot) - 2 }

// readCodes reads the Huffman codes of a verbatim or aligned block.
func (d *decoder) readCodes() error {
	abc := &verbatimAlphabet
	if d.isAligned {
		abc = &alignedAlphabet
		if err := d.readFixedCode(&d.aligned, alignedSymbols, 3, alignedTableBits); err != nil {
			return err
		}
	}
	for _, lengths := range [][]uint8{d.mainLengths[:literals], d.mainLengths[literals:mainSymbols], d.lengthLengths[:lengthSymbols]} {
		if err := d.updateLengths(lengths); err != nil {
			return err
		}
	}
	if err := d.build(&d.main, d.mainLengths[:], abc, mainTableBits); err != nil {
		return err
	}
	return d.build(&d.length, d.lengthLengths[:], &alphabet, lengthTableBits)
}

func (d *decoder) build(t *huffman.Table, lengths []uint8, abc *huffman.Alphabet, tableBits uint) error {
	if !t.Build(lengths, abc, tableBits) {
		return d.corrupt("the code lengths do not form a Huffman code")
	}
	return nil
}

// readFixedCode reads a code whose lengths take width bits each.
func (d *decoder) readFixedCode(t *huffman.Table, symbols int, width, tableBits uint) error {
	var lengths [huffman.Stride]uint8
	for i := range symbols {
		lengths[i] = uint8(d.read(width))
	}
	return d.build(t, lengths[:], &alphabet, tableBits)
}

// updateLengths reads a pre-code, and with it the changes to the last block's lengths.
func (d *decoder) updateLengths(lengths []uint8) error {
	if err := d.readFixedCode(&d.pre, preSymbols, 4, preTableBits); err != nil {
		return err
	}
	r := d.bits // in registers
	for at := 0; at < len(lengths); {
		if r.Next+huffman.FillMargin <= len(d.Src) {
			r = r.Filled(lz.Unchecked(d.Src))
		} else {
			d.bits = r
			d.bits.Fill(d.Src)
			r = d.bits
		}
		e := d.pre.Short[r.Buf>>(64-preTableBits)]
		if e == 0 {
			e = d.pre.Long(r.Buf)
		}
		r = r.Dropped(e.Bits())
		if symbol := e.Value(); symbol < shortZeroRun && e != 0 {
			lengths[at] = changed(lengths[at], symbol)
			at++
			continue
		}
		d.bits = r
		run, err := d.readRun(e, lengths[at:])
		if err != nil {
			return err
		}
		r, at = d.bits, at+run
	}
	d.bits = r
	return nil
}

// changed applies a symbol of the pre-code to a length.
func changed(length uint8, symbol int) uint8 {
	n := int(length) - symbol
	return uint8(n + n>>8&17) // modulo 17
}

// readRun reads the rest of the run that e starts, at the start of lengths.
func (d *decoder) readRun(e huffman.Entry, lengths []uint8) (run int, err error) {
	var length uint8
	switch e.Value() {
	case shortZeroRun:
		run = 4 + d.read(4)
	case longZeroRun:
		run = 20 + d.read(5)
	case sameRun:
		run = 4 + d.read(1)
		symbol, err := d.readSymbol(&d.pre)
		if err != nil {
			return 0, err
		}
		if symbol >= shortZeroRun {
			return 0, d.corrupt("a run of code lengths holds another run")
		}
		length = changed(lengths[0], symbol)
	default:
		return 0, d.corrupt(noSymbol)
	}
	if run > len(lengths) {
		return 0, d.corrupt("a run of %d code lengths has room for %d", run, len(lengths))
	}
	if length == 0 {
		clear(lengths[:run])
		return run, nil
	}
	for i := range run {
		lengths[i] = length
	}
	return run, nil
}
