package lzx

import "github.com/ntfsz/ntfsz/internal/huffman"

const (
	literals       = 256
	offsetSlots    = 30
	longLength     = 9 // the length code adds to this length
	mainSymbols    = literals + offsetSlots*(longLength-minMatch+1)
	lengthSymbols  = 249
	alignedBits    = 3
	alignedSymbols = 1 << alignedBits
	preSymbols     = 20

	mainTableBits    = 11
	lengthTableBits  = 10
	alignedTableBits = 7 // no aligned code is longer
	preTableBits     = 6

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

// mainAlphabet gives a literal itself as its value. A match has its slot in the
// low byte, and in the high byte its length before the length code.
var mainAlphabet = func() huffman.Alphabet {
	abc := alphabet
	for i := range mainSymbols - literals {
		abc[literals+i] = huffman.NewEntry(uint16((i%8+minMatch)<<8|i/8), 0)
	}
	return abc
}()

// readCodes reads the Huffman codes of a verbatim or aligned block.
func (d *decoder) readCodes() error {
	if d.isAligned {
		if err := d.readFixedCode(&d.aligned, alignedSymbols, 3, alignedTableBits); err != nil {
			return err
		}
	}
	for _, lengths := range [][]uint8{d.mainLengths[:literals], d.mainLengths[literals:mainSymbols], d.lengthLengths[:lengthSymbols]} {
		if err := d.updateLengths(lengths); err != nil {
			return err
		}
	}
	if err := d.build(&d.main, d.mainLengths[:], &mainAlphabet, mainTableBits); err != nil {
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
	for len(lengths) > 0 {
		symbol, err := d.readSymbol(&d.pre)
		if err != nil {
			return err
		}
		run, length := 1, uint8(0)
		switch symbol {
		case shortZeroRun:
			run = 4 + d.read(4)
		case longZeroRun:
			run = 20 + d.read(5)
		case sameRun:
			run = 4 + d.read(1)
			if symbol, err = d.readSymbol(&d.pre); err != nil {
				return err
			}
			if symbol >= shortZeroRun {
				return d.corrupt("a run of code lengths holds another run")
			}
			fallthrough
		default:
			length = (lengths[0] + 17 - uint8(symbol)) % 17
		}
		if run > len(lengths) {
			return d.corrupt("a run of %d code lengths has room for %d", run, len(lengths))
		}
		for i := range run {
			lengths[i] = length
		}
		lengths = lengths[run:]
	}
	return nil
}
