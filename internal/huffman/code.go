package huffman

import (
	"cmp"
	"slices"
)

// Lengths sets lengths to the cheapest code for symbols of the given counts that
// has no code above limit bits. The code is complete, and so has two symbols at least.
func Lengths(lengths []uint8, counts []int, limit int) {
	var used []int
	for symbol, n := range counts {
		if n > 0 {
			used = append(used, symbol)
		}
	}
	for symbol := 0; len(used) < 2; symbol++ {
		if counts[symbol] == 0 {
			used = append(used, symbol)
		}
	}
	slices.SortStableFunc(used, func(a, b int) int { return cmp.Compare(counts[a], counts[b]) })

	// Package-merge: each round merges the symbols with pairs from the round before.
	width := 2 * len(used)
	isSymbol := make([]bool, limit*width)
	last, merged := make([]int, 0, width), make([]int, 0, width)
	for round := range limit {
		for symbols, pairs := used, last; len(symbols) > 0 || len(pairs) > 1; {
			if len(pairs) < 2 || len(symbols) > 0 && counts[symbols[0]] <= pairs[0]+pairs[1] {
				isSymbol[round*width+len(merged)] = true
				merged, symbols = append(merged, counts[symbols[0]]), symbols[1:]
			} else {
				merged, pairs = append(merged, pairs[0]+pairs[1]), pairs[2:]
			}
		}
		last, merged = merged, last[:0]
	}
	// A symbol's length is the number of rounds in which it is among the items taken.
	clear(lengths)
	for round, take := limit-1, width-2; round >= 0; round-- {
		symbols := 0
		for _, is := range isSymbol[round*width:][:take] {
			if is {
				lengths[used[symbols]]++
				symbols++
			}
		}
		take = 2 * (take - symbols)
	}
}

// Codes sets codes to the canonical code with the given lengths.
func Codes(codes []uint16, lengths []uint8) {
	var count, next [MaxLength + 1]uint16
	for _, n := range lengths {
		count[n]++
	}
	for n := 2; n <= MaxLength; n++ {
		next[n] = (next[n-1] + count[n-1]) << 1
	}
	for symbol, n := range lengths {
		codes[symbol] = next[n]
		next[n]++
	}
}
