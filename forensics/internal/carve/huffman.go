package carve

import (
	"encoding/binary"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// An Xpress Huffman stream records neither of its sizes. It can only be
// followed, token by token, to its end symbol.

const (
	huffmanTableSize = 256
	huffmanSymbols   = 512
	longestCode      = 15
	endSymbol        = 256
	// longestSpeltRun is above what Windows writes as literals when a byte repeats.
	longestSpeltRun = 256
)

// codeSpace is how much of the code space the two lengths in a table's byte take.
var codeSpace = func() (space [256]uint32) {
	for b := range space {
		for _, length := range []int{b & 15, b >> 4} {
			if length > 0 {
				space[b] += 1 << (longestCode - length)
			}
		}
	}
	return space
}()

// isLastTable reports whether table can start a stream's last block.
func isLastTable(table []byte) bool {
	return len(table) >= huffmanTableSize && table[endSymbol/2]&15 != 0 && fillsCodeSpace(table)
}

// fillsCodeSpace reports whether the lengths make a complete code. Other data
// overfills the space within a few bytes.
func fillsCodeSpace(table []byte) bool {
	if len(table) < huffmanTableSize {
		return false
	}
	var used uint32
	for rest := table[:huffmanTableSize]; len(rest) >= 8; rest = rest[8:] {
		used += codeSpace[rest[0]] + codeSpace[rest[1]] + codeSpace[rest[2]] + codeSpace[rest[3]] +
			codeSpace[rest[4]] + codeSpace[rest[5]] + codeSpace[rest[6]] + codeSpace[rest[7]]
		if used > 1<<longestCode {
			return false
		}
	}
	return used == 1<<longestCode
}

// A huffmanWalker reads as the reader of [MS-XCA] does, two words ahead.
type huffmanWalker struct {
	src     []byte
	at      int
	bits    uint32
	count   int
	counts  [longestCode + 1]int // of codes of each length
	symbols []int                // in the order of their codes
}

func newHuffmanWalker(src []byte) *huffmanWalker {
	w := &huffmanWalker{src: src, at: huffmanTableSize}
	for length := 1; length <= longestCode; length++ {
		for symbol := range huffmanSymbols {
			if int(src[symbol/2]>>(symbol%2*4)&15) == length {
				w.counts[length]++
				w.symbols = append(w.symbols, symbol)
			}
		}
	}
	w.bits, w.count = uint32(w.next(2))<<16, 32
	w.bits |= uint32(w.next(2))
	return w
}

// next reads a number of 1 or 2 bytes; past the end, it is 0.
func (w *huffmanWalker) next(size int) int {
	var b [2]byte
	copy(b[:size], w.src[min(w.at, len(w.src)):])
	w.at += size
	return int(binary.LittleEndian.Uint16(b[:]))
}

func (w *huffmanWalker) take(n int) int {
	value := int(w.bits >> (32 - n))
	if w.bits, w.count = w.bits<<n, w.count-n; w.count < 16 {
		w.bits |= uint32(w.next(2)) << (16 - w.count)
		w.count += 16
	}
	return value
}

// symbol cannot fail, since the code is complete.
func (w *huffmanWalker) symbol() int {
	first, index := 0, 0
	for length := 1; ; length++ {
		if code := int(w.bits >> (32 - length)); code-first < w.counts[length] {
			w.take(length)
			return w.symbols[index+code-first]
		}
		first, index = (first+w.counts[length])<<1, index+w.counts[length]
	}
}

// suitsItsSymbols reports whether a stream of size bytes has the code that an
// encoder would make for it: none of its symbols is far more frequent than one
// with a shorter code, and no run of one byte is spelt out. Other data that
// decodes by chance does not.
func suitsItsSymbols(src []byte, size int) bool {
	w := newHuffmanWalker(src)
	var uses [huffmanSymbols]int
	for produced, last, inARow := 0, -1, 0; produced < size; {
		symbol := w.symbol()
		if inARow++; symbol != last || symbol >= endSymbol {
			last, inARow = symbol, 1
		}
		if inARow == longestSpeltRun {
			return false
		}
		length, _ := w.token(symbol)
		uses[symbol]++
		produced += length
	}
	rarest, symbols := size, w.symbols
	for _, count := range w.counts {
		rarestShorter := rarest
		for _, symbol := range symbols[:count] {
			if uses[symbol] > 2*rarestShorter+8 {
				return false
			}
			rarest = min(rarest, uses[symbol])
		}
		symbols = symbols[count:]
	}
	return true
}

// token reads the rest of a symbol's token. A literal has length 1 and offset 0.
func (w *huffmanWalker) token(symbol int) (length, offset int) {
	if symbol < endSymbol {
		return 1, 0
	}
	length, offsetBits := symbol&15, symbol>>4&15
	if length == 15 {
		if length += w.next(1); length == 15+255 {
			length = w.next(2)
		}
	}
	return length + 3, 1<<offsetBits + w.take(offsetBits)
}

// measureHuffman returns the sizes of a one-block stream of at most limit plain
// bytes. The end symbol doubles as a match, so it is the end only where zero
// padding follows; marked means that zero bytes follow that too.
func measureHuffman(src []byte, limit int) (stored, size int, marked bool) {
	if !isLastTable(src) {
		return 0, 0, false
	}
	w := newHuffmanWalker(src)
	for produced := 0; produced <= limit; {
		symbol := w.symbol()
		if w.at > len(src) {
			break
		}
		if symbol == endSymbol && w.bits == 0 && produced > 0 {
			if stored, size = w.at, produced; lz.AllZero(src[w.at:min(w.at+64, len(src))]) {
				return stored, size, true
			}
		}
		length, offset := w.token(symbol)
		if offset > produced {
			break
		}
		produced += length
	}
	return stored, size, false
}
