// Package huffman builds and reads canonical Huffman codes whose bits run
// highest first, as in Xpress and LZX.
package huffman

const (
	// MaxSymbols is the size of the largest alphabet.
	MaxSymbols = 512
	// MaxLength is the length of the longest code.
	MaxLength = 16
	// MaxTableBits is the most bits that one look-up can take.
	MaxTableBits = 11
)

// An Entry describes a symbol. Its lowest byte is the number of bits to drop:
// the code's, and any extra bits that follow it. The next byte is the code's
// length. The high half belongs to the format. Zero is no symbol.
type Entry uint32

// NewEntry returns the entry for a symbol that has no code yet.
func NewEntry(value uint16, extraBits int) Entry { return Entry(value)<<16 | Entry(extraBits) }

// Bits returns the length of the code with its extra bits.
func (e Entry) Bits() uint { return uint(e & 63) }

// Length returns the length of the code.
func (e Entry) Length() uint { return uint(e >> 8 & 63) }

// Value returns the value that was given to [NewEntry].
func (e Entry) Value() int { return int(e >> 16) }

// Extra returns the extra bits, given the bits that start with e's code.
func (e Entry) Extra(bits uint64) int {
	return int(bits << e.Length() >> 1 >> ((63 + e.Length() - e.Bits()) & 63))
}

// An Alphabet holds each symbol's entry.
type Alphabet [MaxSymbols]Entry

// A Table decodes one code.
type Table struct {
	// Short is indexed by the next bits, and is zero for a longer code. Such codes
	// are too rare to repay subtables, which each chunk would have to rebuild.
	Short [1 << MaxTableBits]Entry

	bits   uint
	count  [MaxLength + 1]uint16             // codes of each length
	limit  [MaxLength + 1]uint32             // where they end, as 16-bit prefixes
	sorted [MaxLength + 1][MaxSymbols]uint16 // their symbols
	abc    *Alphabet
}

// Build sets t to the code with the given lengths, looked up tableBits at a time.
// It reports whether the code is complete, empty or a lone one-bit code.
func (t *Table) Build(lengths []uint8, abc *Alphabet, tableBits uint) bool {
	t.bits, t.abc, t.count = tableBits, abc, [MaxLength + 1]uint16{}
	for symbol, n := range lengths {
		if n != 0 {
			t.sorted[n][t.count[n]%MaxSymbols] = uint16(symbol)
			t.count[n]++
		}
	}
	var end uint32
	for n := 1; n <= MaxLength; n++ {
		end += uint32(t.count[n]) << (MaxLength - n)
		t.limit[n] = end
	}
	lone := end == 1<<(MaxLength-1) && t.count[1] == 1
	if end != 1<<MaxLength && end != 0 && !lone {
		return false
	}
	rest := t.Short[:1<<tableBits]
	for n := uint(1); n <= tableBits; n++ {
		span := 1 << (tableBits - n)
		for _, symbol := range t.sorted[n][:t.count[n]] {
			e := abc[symbol%MaxSymbols] + Entry(n)*0x101
			for i := range rest[:span] {
				rest[i] = e
			}
			rest = rest[span:]
		}
	}
	clear(rest)
	return true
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
			return t.abc[symbol] + Entry(n)*0x101
		}
	}
	return 0
}
