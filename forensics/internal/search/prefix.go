package search

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/ntfsz/ntfsz/forensics/internal/search/sieve"
)

// prefixSize is how many of a needle's bytes are hashed, if it has so many.
func (n *needle) prefixSize() int { return 4 * n.encoding.unit() }

// prefixes returns every spelling of n's first size bytes, as little-endian numbers.
func (n *needle) prefixes(size int) []uint64 {
	spelt := []string{""}
	for _, spellings := range n.parts {
		if len(spelt[0]) >= size {
			break
		}
		var longer []string
		for _, start := range spelt {
			for _, s := range spellings {
				longer = append(longer, start+s)
			}
		}
		spelt = longer
	}
	prefixes := make([]uint64, len(spelt))
	for i, s := range spelt {
		prefixes[i] = load([]byte(s[:size]))
	}
	slices.Sort(prefixes)
	return slices.Compact(prefixes)
}

// load reads up to eight bytes.
func load(b []byte) uint64 {
	var padded [8]byte
	copy(padded[:], b)
	return binary.LittleEndian.Uint64(padded[:])
}

// prefixScans hashes the bytes at every offset, which takes the same time for
// any number of keywords. There is a pass for each length of prefix.
func prefixScans(needles []*needle) (scans []scan) {
	bySize := map[int]map[uint64][]*needle{}
	for _, n := range needles {
		size := min(n.size, n.prefixSize())
		if bySize[size] == nil {
			bySize[size] = map[uint64][]*needle{}
		}
		for _, prefix := range n.prefixes(size) {
			bySize[size][prefix] = append(bySize[size][prefix], n)
		}
	}
	for _, size := range slices.Sorted(maps.Keys(bySize)) {
		scans = append(scans, prefixScan(bySize[size], size))
	}
	return scans
}

func prefixScan(byPrefix map[uint64][]*needle, size int) scan {
	const filterBits = 18
	hash := func(prefix uint64) uint64 { return prefix * 0x9E3779B97F4A7C15 >> (64 - filterBits) }
	filter := new([1 << filterBits / 8]byte)
	for prefix := range byPrefix {
		filter[hash(prefix)/8] |= 1 << (hash(prefix) % 8)
	}
	mask := ^uint64(0) >> (64 - 8*size)
	return func(data []byte, _ *sieve.Marks, matches []Match) []Match {
		for at := range data {
			var prefix uint64
			if at+8 <= len(data) {
				prefix = binary.LittleEndian.Uint64(data[at:]) & mask
			} else {
				prefix = load(data[at:]) & mask
			}
			if h := hash(prefix); filter[h/8]>>(h%8)&1 != 0 {
				for _, n := range byPrefix[prefix] {
					matches = n.appendMatch(data, at, matches)
				}
			}
		}
		return matches
	}
}
