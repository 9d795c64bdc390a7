package lzx_test

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/ntfsz/ntfsz/internal/huffman"
	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
)

// An assembler writes chunks with the features that wimlib's encoder never uses.
// Its plain bytes avoid the call opcode, so no translation applies.
type assembler struct {
	rng           *rand.Rand
	packed, plain []byte
	word, count   int
	recent        [3]int
	main          [496]uint8
	length        [249]uint8
}

func newAssembler(seed int) *assembler {
	return &assembler{rng: codectest.NewRand(seed), recent: [3]int{1, 1, 1}}
}

func (a *assembler) bits(value, n int) *assembler {
	for n--; n >= 0; n-- {
		a.word = a.word<<1 | value>>n&1
		if a.count++; a.count%16 == 0 {
			a.packed = binary.LittleEndian.AppendUint16(a.packed, uint16(a.word))
		}
	}
	return a
}

func (a *assembler) header(kind, size int) *assembler {
	return a.bits(kind, 3).bits(0, 1).bits(size, 16)
}

func (a *assembler) vector() codectest.Vector {
	return codectest.Vector{Name: "an assembled chunk", Packed: a.bits(0, -a.count&15).packed, Plain: a.plain}
}

func (a *assembler) uncompressed(size int) *assembler {
	a.header(3, size).bits(0, 16-a.count%16)
	for i := range a.recent {
		a.recent[i] = 1 + a.rng.IntN(len(a.plain)+size)
		a.packed = binary.LittleEndian.AppendUint32(a.packed, uint32(a.recent[i]))
	}
	for range size {
		c := byte(a.rng.IntN(0xE8))
		a.packed, a.plain = append(a.packed, c), append(a.plain, c)
	}
	a.packed = append(a.packed, make([]byte, size%2)...)
	return a
}

// code gives every symbol a length of up to limit, and returns a function that writes one.
func (a *assembler) code(lengths []uint8, limit int) func(symbol int) {
	counts, codes, skew := make([]int, len(lengths)), make([]uint16, len(lengths)), 1+a.rng.IntN(20)
	for i := range counts {
		counts[i] = 1 << a.rng.IntN(skew)
	}
	huffman.Lengths(lengths, counts, limit)
	huffman.Codes(codes, lengths)
	return func(symbol int) { a.bits(int(codes[symbol]), int(lengths[symbol])) }
}

func (a *assembler) fixedCode(symbols, width int) func(symbol int) {
	lengths := make([]uint8, symbols)
	put := a.code(lengths, 1<<width-1)
	for _, n := range lengths {
		a.bits(int(n), width)
	}
	return put
}

func (a *assembler) changes(old, lengths []uint8) {
	put := a.fixedCode(20, 4)
	for i := 0; i < len(lengths); i++ {
		change := int(old[i]+17-lengths[i]) % 17
		if n := lengths[i]; i+4 <= len(lengths) && [4]uint8(lengths[i:]) == [4]uint8{n, n, n, n} {
			put(19)
			a.bits(0, 1)
			i += 3
		}
		put(change)
	}
}

// compressed writes a block of random tokens.
func (a *assembler) compressed(aligned bool, size int) *assembler {
	var putAligned func(int)
	if aligned {
		putAligned = a.header(2, size).fixedCode(8, 3)
	} else {
		a.header(1, size)
	}
	oldMain, oldLength := a.main, a.length
	putMain, putLength := a.code(a.main[:], 16), a.code(a.length[:], 16)
	a.changes(oldMain[:256], a.main[:256])
	a.changes(oldMain[256:], a.main[256:])
	a.changes(oldLength[:], a.length[:])
	for end := len(a.plain) + size; len(a.plain) < end; {
		length := min(1+a.rng.IntN(1+1<<a.rng.IntN(9)), end-len(a.plain))
		if length == 1 || len(a.plain) == 0 {
			c := a.rng.IntN(0xE8)
			putMain(c)
			a.plain = append(a.plain, byte(c))
			continue
		}
		slot, width, rest := a.pickOffset()
		if putMain(256 + slot*8 + min(length-2, 7)); length >= 9 {
			putLength(length - 9)
		}
		if aligned && width >= 3 {
			a.bits(rest>>3, width-3)
			putAligned(rest & 7)
		} else {
			a.bits(rest, width)
		}
		a.plain = codectest.Repeat(a.plain, a.recent[0], length)
	}
	return a
}

// pickOffset makes a random offset the most recent, and returns how it is spelled.
func (a *assembler) pickOffset() (slot, width, rest int) {
	if slot = a.rng.IntN(8); slot < 3 {
		a.recent[0], a.recent[slot] = a.recent[slot], a.recent[0]
		return slot, 0, 0
	}
	offset := 1 + a.rng.IntN(min(len(a.plain), 1<<a.rng.IntN(16), 32765))
	a.recent = [3]int{offset, a.recent[0], a.recent[1]}
	for slot, rest = 3, offset-1; rest >= 1<<width; width = slot/2 - 1 {
		slot, rest = slot+1, rest-1<<width
	}
	return slot, width, rest
}

// assembled returns a chunk of blocks of all three kinds.
func assembled(seed, maxBlock int) codectest.Vector {
	a := newAssembler(seed)
	for range 1 + a.rng.IntN(4) {
		if size, kind := 1+a.rng.IntN(maxBlock), a.rng.IntN(3); kind == 0 {
			a.uncompressed(size)
		} else {
			a.compressed(kind == 2, size)
		}
	}
	return a.vector()
}
