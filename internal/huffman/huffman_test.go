package huffman_test

import (
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/huffman"
	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
)

func TestLengths(t *testing.T) {
	for _, c := range []struct {
		counts []int
		limit  int
		want   []uint8
	}{
		{[]int{1, 2, 4, 8, 16}, 15, []uint8{4, 4, 3, 2, 1}},
		{[]int{1, 2, 4, 8, 16}, 3, []uint8{3, 3, 3, 3, 1}},
		{[]int{9, 0, 1, 1, 1}, 2, []uint8{2, 0, 2, 2, 2}},
		{[]int{0, 0, 7}, 15, []uint8{1, 0, 1}},
	} {
		got := make([]uint8, len(c.counts))
		if huffman.Lengths(got, c.counts, c.limit); !slices.Equal(got, c.want) {
			t.Errorf("counts %v in %d bits give %v, want %v", c.counts, c.limit, got, c.want)
		}
	}
}

// The example is that of RFC 1951, section 3.2.2.
func TestCodes(t *testing.T) {
	got, want := make([]uint16, 8), []uint16{0b010, 0b011, 0b100, 0b101, 0b110, 0b00, 0b1110, 0b1111}
	if huffman.Codes(got, []uint8{3, 3, 3, 3, 3, 2, 4, 4}); !slices.Equal(got, want) {
		t.Errorf("the codes are %b, want %b", got, want)
	}
}

func TestTableFindsEveryCode(t *testing.T) {
	hasAssembly := lz.UseAssembly
	defer func() { lz.UseAssembly = hasAssembly }()
	var abc huffman.Alphabet
	for symbol := range abc {
		abc[symbol] = huffman.NewEntry(uint16(symbol), 0)
	}
	var table huffman.Table
	rng := codectest.NewRand(1)
	for round := range 400 {
		lz.UseAssembly = hasAssembly && round%2 == 1
		size, skew := huffman.Stride*(1+rng.IntN(8)), 2+rng.IntN(24)
		counts, lengths, codes := make([]int, size), make([]uint8, size), make([]uint16, size)
		for range 1 << rng.IntN(12) {
			counts[rng.IntN(size)] = 1 << rng.IntN(skew)
		}
		huffman.Lengths(lengths, counts, huffman.MaxLength)
		huffman.Codes(codes, lengths)
		if !table.Build(lengths, &abc, uint(6+rng.IntN(6))) {
			t.Fatalf("lengths %v are refused", lengths)
		}
		for symbol, n := range lengths {
			e := table.Lookup(uint64(codes[symbol])<<(64-n) | rng.Uint64()>>n)
			if n > 0 && (e.Value() != symbol || e.Bits() != uint(n)) {
				t.Fatalf("symbol %d of %d bits comes back as %d of %d", symbol, n, e.Value(), e.Bits())
			}
		}
	}
}
