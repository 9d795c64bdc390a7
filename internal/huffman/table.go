// Package huffman builds and reads canonical Huffman codes whose bits run
// highest first, as in Xpress and LZX.
package huffman

import "github.com/ntfsz/ntfsz/internal/lz"

const (
	// MaxSymbols is the size of the largest alphabet.
	MaxSymbols = 512
	// MaxLength is the length of the longest code.
	MaxLength = 16
	// MaxTableBits is the most bits that one look-up can take.
	MaxTableBits = 11
)

// An Entry describes a symbol. Its lowest byte is the number of bits to drop:
// the code's, and any extra bits that follow it. The next byte is the number of
// extra bits. The high half belongs to the format. Zero is no symbol.
type Entry uint32

// NewEntry returns the entry for a symbol that has no code yet.
func NewEntry(value uint16, extraBits int) Entry { return Entry(value)<<16 | Entry(extraBits)*0x101 }

// Bits returns the length of the code with its extra bits.
func (e Entry) Bits() uint { return uint(e & 63) }

// ExtraBits returns the number of extra bits.
func (e Entry) ExtraBits() uint { return uint(e >> 8 & 63) }

// Value returns the value that was given to [NewEntry].
func (e Entry) Value() int { return int(e >> 16) }

// Extra returns the extra bits, given the bits that start with e's code.
func (e Entry) Extra(bits uint64) int { return int(bits>>(-e.Bits()&63)) & (1<<e.ExtraBits() - 1) }

// An Alphabet holds each symbol's entry.
type Alphabet [MaxSymbols]Entry

// A Table decodes one code.
type Table struct {
	abc *Alphabet // the assembly finds Short from this

	// Short is indexed by the next bits, and is zero for a longer code. Such codes
	// are too rare to repay subtables, which each chunk would have to rebuild.
	Short [1<<MaxTableBits + spill]Entry

	bits   uint
	count  [MaxLength + 1]uint32             // codes of each length
	limit  [MaxLength + 1]uint32             // where they end, as 16-bit prefixes
	sorted [MaxLength + 1][MaxSymbols]uint16 // their symbols
}

const (
	// Stride divides the length of every slice of code lengths; pad it with zeros.
	Stride = 64
	// spill is the room that wide reads and writes need after the last entry.
	spill = 16
)

// Build sets t to the code with the given lengths, looked up tableBits at a time.
// It reports whether the code is complete, empty or a lone one-bit code.
func (t *Table) Build(lengths []uint8, abc *Alphabet, tableBits uint) bool {
	t.bits, t.abc, t.count = tableBits, abc, [MaxLength + 1]uint32{}
	t.sort(lengths)
	var end uint32
	for n := 1; n <= MaxLength; n++ {
		end += t.count[n] << (MaxLength - n)
		t.limit[n] = end
	}
	lone := end == 1<<(MaxLength-1) && t.count[1] == 1
	if end != 1<<MaxLength && end != 0 && !lone {
		return false
	}
	t.fill()
	clear(t.Short[t.limit[tableBits]>>(MaxLength-tableBits) : 1<<tableBits])
	return true
}

func (t *Table) sort(lengths []uint8) {
	if lz.UseAssembly {
		sortAssembly(t, lengths)
		return
	}
	for symbol, n := range lengths {
		if n != 0 {
			t.sorted[n][t.count[n]%MaxSymbols] = uint16(symbol)
			t.count[n]++
		}
	}
}

// fill writes the entries of the short codes, and may spill past them.
func (t *Table) fill() {
	if lz.UseAssembly {
		fillAssembly(t)
		return
	}
	at := 0
	for n := uint(1); n <= t.bits; n++ {
		span := 1 << (t.bits - n)
		for _, symbol := range t.sorted[n][:t.count[n]] {
			e := t.abc[symbol%MaxSymbols] + Entry(n)
			for i := at; i < at+span; i += 8 {
				p := (*[8]Entry)(t.Short[i:])
				p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7] = e, e, e, e, e, e, e, e
			}
			at += span
		}
	}
}

// Lookup returns the entry for the code at the top of bits, or zero if there is none.
func (t *Table) Lookup(bits uint64) Entry {
	if e := t.Short[bits>>((64-t.bits)&63)%(1<<MaxTableBits)]; e != 0 {
		return e
	}
	return t.Long(bits)
}

// Long is Lookup for bits whose entry in Short is zero.
func (t *Table) Long(bits uint64) Entry {
	prefix := uint32(bits >> (64 - MaxLength))
	for n := t.bits + 1; n <= MaxLength; n++ {
		if prefix < t.limit[n] {
			symbol := t.sorted[n][(prefix-t.limit[n-1])>>(MaxLength-n)]
			return t.abc[symbol] + Entry(n)
		}
	}
	return 0
}
