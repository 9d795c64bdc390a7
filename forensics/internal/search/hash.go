package search

// Many needles are found by hashing a few bytes at a time, which takes the same
// time for any number of them. Needles with bytes to spare are entered at several
// shifts, so that only every second or third offset need be hashed.

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/ntfsz/ntfsz/forensics/internal/search/sieve"
)

// keyUnits is how many of a needle's units are hashed, if it has so many.
const keyUnits = 4

// caseless takes from a key the bit in which most letters' cases differ, so that they share it.
const caseless = 0xDFDFDFDFDFDFDFDF

func (n *needle) units() int { return n.size / n.encoding.unit() }

// keys returns every spelling of size bytes from an offset in n, as little-endian numbers.
func (n *needle) keys(offset, size int) []uint64 {
	spelt := []string{""}
	for _, spellings := range n.parts {
		if len(spelt[0]) >= offset+size {
			break
		}
		var longer []string
		for _, start := range spelt {
			for _, s := range spellings {
				longer = append(longer, start+s)
			}
		}
		if spelt = longer; len(spelt[0]) <= offset {
			spelt = spelt[:1]
		}
	}
	keys := make([]uint64, len(spelt))
	for i, s := range spelt {
		keys[i] = load([]byte(s[offset:offset+size])) & caseless
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// load reads up to eight bytes.
func load(b []byte) uint64 {
	var padded [8]byte
	copy(padded[:], b)
	return binary.LittleEndian.Uint64(padded[:])
}

// hashScans has a pass for each length of key.
func hashScans(needles []*needle) (scans []scan) {
	bySize := map[int][]*needle{}
	for _, n := range needles {
		size := min(n.size, keyUnits*n.encoding.unit())
		bySize[size] = append(bySize[size], n)
	}
	for _, size := range slices.Sorted(maps.Keys(bySize)) {
		scans = append(scans, hashScan(bySize[size], size))
	}
	return scans
}

// A filter has a bit for the hash of each key.
type filter [1 << filterBits / 64]uint64

const filterBits = 19

func hash(key uint64) uint64 { return key * 0x9E3779B97F4A7C15 >> (64 - filterBits) }

// next returns the first offset whose bytes pass, or that is too near the end to tell.
//
//go:noinline
func (f *filter) next(data []byte, at, step int, mask uint64) int {
	for ; at+8 <= len(data); at += step {
		if h := hash(binary.LittleEndian.Uint64(data[at:at+8:at+8]) & mask); f[h/64]&(1<<(h%64)) != 0 {
			break
		}
	}
	return at
}

func hashScan(needles []*needle, size int) scan {
	type shifted struct {
		*needle
		shift int
	}
	// More shifts fill the filter, and take memory.
	const longestStep, mostEntries = 3, 20_000
	step := max(min(longestStep, mostEntries/len(needles)), 1)
	for _, n := range needles {
		step = min(step, n.size-size+1)
	}
	f, byKey := new(filter), map[uint64][]shifted{}
	for _, n := range needles {
		for shift := range step {
			for _, key := range n.keys(shift, size) {
				f[hash(key)/64] |= 1 << (hash(key) % 64)
				byKey[key] = append(byKey[key], shifted{n, shift})
			}
		}
	}
	mask := uint64(caseless) >> (64 - 8*size)
	return func(data []byte, _ *sieve.Marks, matches []Match) []Match {
		for at := f.next(data, 0, step, mask); at < len(data); at = f.next(data, at+step, step, mask) {
			for _, n := range byKey[load(data[at:])&mask] {
				if at >= n.shift {
					matches = n.appendMatch(data, at-n.shift, matches)
				}
			}
		}
		return matches
	}
}
