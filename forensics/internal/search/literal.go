package search

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/internal/names"
)

// mostAnchors is how many passes of bytes.IndexByte beat one through a table.
const mostAnchors = 6

// A needle is a keyword in one encoding. Each of its characters has one or more
// spellings, all of the same length.
type needle struct {
	chars    [][]string
	size     int
	keyword  int32
	encoding Encoding
}

func (n *needle) add(spellings ...string) {
	n.chars, n.size = append(n.chars, spellings), n.size+len(spellings[0])
}

func (n *needle) appendMatch(data []byte, start int, matches []Match) []Match {
	if start < 0 || start+n.size > len(data) {
		return matches
	}
	rest := data[start:]
next:
	for _, spellings := range n.chars {
		for _, s := range spellings {
			if rest[0] == s[0] && string(rest[:len(s)]) == s {
				rest = rest[len(s):]
				continue next
			}
		}
		return matches
	}
	return append(matches, Match{int32(start), int32(start + n.size), n.keyword, n.encoding})
}

func textNeedle(text string, encoding Encoding, ignoreCase bool) *needle {
	encode := func(s string) string { return s }
	if encoding == UTF16 {
		encode = func(s string) string { return string(names.ToUTF16(s)) }
	}
	n := &needle{encoding: encoding}
	if !ignoreCase {
		n.add(encode(text))
		return n
	}
	for _, r := range text {
		spellings := []string{encode(string(r))}
		// This leaves out the few cases of another length, such as the Kelvin sign.
		for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
			if utf8.RuneLen(other) == utf8.RuneLen(r) {
				spellings = append(spellings, encode(string(other)))
			}
		}
		n.add(spellings...)
	}
	return n
}

func needlesOf(q Query, keyword string) ([]*needle, error) {
	if !q.Hex {
		if !utf8.ValidString(keyword) {
			return nil, fmt.Errorf("%q is not UTF-8; search for it in hex", keyword)
		}
		return []*needle{textNeedle(keyword, UTF8, q.IgnoreCase), textNeedle(keyword, UTF16, q.IgnoreCase)}, nil
	}
	raw, err := hex.DecodeString(strings.TrimPrefix(strings.Join(strings.Fields(keyword), ""), "0x"))
	if err != nil || len(raw) == 0 {
		return nil, fmt.Errorf("%q is not pairs of hex digits", keyword)
	}
	n := &needle{encoding: Bytes}
	n.add(string(raw))
	return []*needle{n}, nil
}

func compileLiterals(q Query) (*Matcher, error) {
	m := new(Matcher)
	var needles []*needle
	seen := map[string]bool{}
	for i, keyword := range q.Keywords {
		if seen[keyword] {
			continue
		}
		seen[keyword] = true
		some, err := needlesOf(q, keyword)
		if err != nil {
			return nil, err
		}
		for _, n := range some {
			if n.size > MaxMatch {
				return nil, fmt.Errorf("a keyword takes %d bytes as %s, over the limit of %d", n.size, n.encoding, MaxMatch)
			}
			n.keyword, m.Reach = int32(i), max(m.Reach, n.size+2*contextChars)
		}
		needles = append(needles, some...)
	}
	if m.scans = anchorScans(needles); len(m.scans) > mostAnchors {
		m.scans = prefixScans(needles)
	}
	return m, nil
}

// commonBytes is a rough order of frequency in text and programs, commonest first.
const commonBytes = "\x00 e\xfft\x01aoinrs\n\tlcdu\x8b\x89H\x24mph0f,g.\x08\x10\x0f\x04\x02\x03/\"_1b)(y2=vx\xe8\xccwk"

func commonness(b byte) int {
	if i := strings.IndexByte(commonBytes, b); i >= 0 {
		return len(commonBytes) - i
	}
	return 0
}

// anchor returns the offset in n that is least often met, and the bytes that can stand there.
func (n *needle) anchor() (offset int, anchors []byte) {
	best, at := -1, 0
	for _, spellings := range n.chars {
		for i := range len(spellings[0]) {
			var candidates []byte
			cost := 0
			for _, s := range spellings {
				if !slices.Contains(candidates, s[i]) {
					candidates, cost = append(candidates, s[i]), cost+1+commonness(s[i])
				}
			}
			if best < 0 || cost < best {
				best, offset, anchors = cost, at+i, candidates
			}
		}
		at += len(spellings[0])
	}
	return offset, anchors
}

// anchorScans looks for each needle's rarest byte. A keyword in ASCII has the
// same one in both encodings, so a single pass serves both.
func anchorScans(needles []*needle) (scans []scan) {
	type anchored struct {
		*needle
		offset int
	}
	byAnchor := map[byte][]anchored{}
	for _, n := range needles {
		offset, anchors := n.anchor()
		for _, b := range anchors {
			byAnchor[b] = append(byAnchor[b], anchored{n, offset})
		}
	}
	for b, candidates := range byAnchor {
		scans = append(scans, func(data []byte, matches []Match) []Match {
			for at := 0; ; at++ {
				i := bytes.IndexByte(data[at:], b)
				if i < 0 {
					return matches
				}
				at += i
				for _, c := range candidates {
					matches = c.appendMatch(data, at-c.offset, matches)
				}
			}
		})
	}
	return scans
}

// prefixes returns every spelling of n's first size bytes, as little-endian numbers.
func (n *needle) prefixes(size int) []uint64 {
	spelt := []string{""}
	for _, spellings := range n.chars {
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
		size := min(n.size, 4)
		if n.encoding == UTF16 {
			size = min(n.size, 8)
		}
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
	return func(data []byte, matches []Match) []Match {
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
