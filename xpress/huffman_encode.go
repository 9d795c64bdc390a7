package xpress

import (
	"encoding/binary"
	"math/bits"

	"github.com/ntfsz/ntfsz/internal/huffman"
	"github.com/ntfsz/ntfsz/internal/match"
	"github.com/ntfsz/ntfsz/internal/stream"
)

// CompressHuffman appends the Xpress Huffman form of src to dst, at the default
// level. The caller must record len(src). Empty input gives empty output.
func CompressHuffman(dst, src []byte) []byte { return stream.Encode(dst, src, new(huffmanEncoder)) }

const maxCodeLength = 15

// huffmanRules has the code lengths that are typical of text and programs.
var huffmanRules = match.Rules{
	MaxOffset:   huffmanWindow,
	MinLength:   minMatch,
	MaxLength:   func(int) int { return maxWritten },
	LiteralBits: 7,
	MatchBits: func(offset, length int) int {
		return 7 + offsetBits(offset) + longLengthBits(length-minMatch, maxNibble)
	},
}

func offsetBits(offset int) int { return bits.Len(uint(offset)) - 1 }

// symbolOf returns the symbol for a token that starts with the byte first.
func symbolOf(token match.Token, first byte) int {
	if token.Offset == 0 {
		return int(first)
	}
	return endSymbol | offsetBits(int(token.Offset))<<4 | min(int(token.Length)-minMatch, maxNibble)
}

type huffmanEncoder struct{ parser match.Parser }

func (*huffmanEncoder) Window() int { return huffmanWindow }

// Encode writes one block: the format's blocks are as long as stream.BlockSize.
func (e *huffmanEncoder) Encode(dst, data []byte, start int, final bool) []byte {
	if start == len(data) {
		return dst
	}
	tokens := e.parser.Parse(&huffmanRules, data, start)
	var counts [symbols]int
	pos := start
	for _, token := range tokens {
		counts[symbolOf(token, data[pos])]++
		pos += int(token.Length)
	}
	if final {
		counts[endSymbol]++
	}
	w := newBlockWriter(dst, &counts)
	pos = start
	for _, token := range tokens {
		w.putSymbol(symbolOf(token, data[pos]))
		if pos += int(token.Length); token.Offset == 0 {
			continue
		}
		if length := int(token.Length) - minMatch; length >= maxNibble {
			w.out = appendLongLength(w.out, length, maxNibble)
		}
		n := offsetBits(int(token.Offset))
		w.putBits(uint32(token.Offset)-1<<n, n)
	}
	if final {
		w.putSymbol(endSymbol)
	}
	w.putWord(w.bits << (16 - w.count))
	return w.out
}

// A blockWriter keeps two words reserved, so that bytes appended to out fall
// where a reader that has loaded two words looks for them.
type blockWriter struct {
	out      []byte
	reserved [2]int
	bits     uint32
	count    int
	lengths  [symbols]uint8
	codes    [symbols]uint16
}

// newBlockWriter appends to dst the table for symbols of the given counts.
func newBlockWriter(dst []byte, counts *[symbols]int) *blockWriter {
	w := new(blockWriter)
	huffman.Lengths(w.lengths[:], counts[:], maxCodeLength)
	huffman.Codes(w.codes[:], w.lengths[:])
	for i := range tableSize {
		dst = append(dst, w.lengths[2*i]|w.lengths[2*i+1]<<4)
	}
	dst = append(dst, 0, 0, 0, 0)
	w.reserved, w.out = [2]int{len(dst) - 4, len(dst) - 2}, dst
	return w
}

func (w *blockWriter) putSymbol(symbol int) {
	w.putBits(uint32(w.codes[symbol]), int(w.lengths[symbol]))
}

func (w *blockWriter) putBits(value uint32, n int) {
	w.bits = w.bits<<n | value
	if w.count += n; w.count > 16 {
		w.count -= 16
		w.putWord(w.bits >> w.count)
		w.reserved, w.out = [2]int{w.reserved[1], len(w.out)}, append(w.out, 0, 0)
	}
}

func (w *blockWriter) putWord(word uint32) {
	binary.LittleEndian.PutUint16(w.out[w.reserved[0]:], uint16(word))
}
