package inflate

import (
	"math/bits"
	"sync"
)

const (
	maxCodeLength = 15

	// A table is indexed by this many bits. Longer codes go through a link to a subtable.
	mainBits     = 10
	distanceBits = 8
	lengthBits   = 7

	mainSymbols     = 288
	distanceSymbols = 32
	endOfBlock      = 256
)

// An entry says what a code means. From the lowest bit: 8 bits of width, which
// is the code's length and its extra bits; 4 of the code's length; 4 of kind;
// 16 of value. A link has its subtable's bits as width, and its start as value.
// An entry of no kind is an invalid code.
type entry uint32

const (
	isLiteral entry = 1 << (12 + iota)
	isMatch
	isEnd
	isLink
)

func (e entry) width() uint { return uint(e & 63) }
func (e entry) value() int  { return int(e >> 16) }

// withExtra adds the extra bits that follow the code at the start of loaded.
func (e entry) withExtra(loaded uint64) int {
	return e.value() + int(loaded&(1<<e.width()-1)>>(e>>8&15))
}

func (e entry) follow(rest uint64) int { return e.value() + int(rest&(1<<e.width()-1)) }

// codes are a block's two tables. In a complete code a subtable serves at least two symbols.
type codes struct {
	main     [1<<mainBits + mainSymbols/2<<(maxCodeLength-mainBits)]entry
	distance [1<<distanceBits + distanceSymbols/2<<(maxCodeLength-distanceBits)]entry
}

// What each symbol means, with only its extra bits as width (RFC 1951, 3.2.5).
var mainMeanings, distanceMeanings = func() (main [mainSymbols]entry, distance [distanceSymbols]entry) {
	for symbol := range entry(256) {
		main[symbol] = isLiteral | symbol<<16
	}
	main[endOfBlock] = isEnd
	for i, base := 0, entry(3); i < 28; i++ {
		extra := entry(max(i/4-1, 0))
		main[257+i] = isMatch | base<<16 | extra
		base += 1 << extra
	}
	main[285] = isMatch | 258<<16
	for i, base := 0, entry(1); i < 30; i++ {
		extra := entry(max(i/2-1, 0))
		distance[i] = isMatch | base<<16 | extra
		base += 1 << extra
	}
	return main, distance
}()

var fixedCodes = sync.OnceValue(func() *codes {
	var lengths [mainSymbols + distanceSymbols]uint8
	for symbol := range lengths {
		switch {
		case symbol >= mainSymbols:
			lengths[symbol] = 5
		case symbol < 144 || symbol >= 280:
			lengths[symbol] = 8
		case symbol < 256:
			lengths[symbol] = 9
		default:
			lengths[symbol] = 7
		}
	}
	c := new(codes)
	c.build(lengths[:mainSymbols], lengths[mainSymbols:])
	return c
})

func (c *codes) build(main, distance []uint8) bool {
	return buildTable(c.main[:], mainBits, main, mainMeanings[:]) &&
		buildTable(c.distance[:], distanceBits, distance, distanceMeanings[:])
}

// read reads the code lengths at the start of a dynamic block (RFC 1951, 3.2.7).
func (c *codes) read(r *bitReader) error {
	mainCount, distanceCount, lengthCount := r.take(5)+257, r.take(5)+1, r.take(4)+4
	order := [...]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}
	var lengthLengths [len(order)]uint8
	for _, symbol := range order[:lengthCount] {
		r.refill()
		lengthLengths[symbol] = uint8(r.take(3))
	}
	var table [1 << lengthBits]entry
	if mainCount > 286 || distanceCount > 30 || !buildTable(table[:], lengthBits, lengthLengths[:], mainMeanings[:]) {
		return errCode
	}

	var all [mainSymbols + distanceSymbols]uint8
	lengths := all[:mainCount+distanceCount]
	for i := 0; i < len(lengths); {
		r.refill()
		e := table[r.bits&(1<<lengthBits-1)]
		r.take(e.width())
		length, repeat := uint8(0), 1
		switch symbol := e.value(); {
		case e&isLiteral == 0 || symbol == 16 && i == 0:
			return errCode
		case symbol < 16:
			length = uint8(symbol)
		case symbol == 16:
			length, repeat = lengths[i-1], 3+r.take(2)
		case symbol == 17:
			repeat = 3 + r.take(3)
		default:
			repeat = 11 + r.take(7)
		}
		if repeat > len(lengths)-i {
			return errCode
		}
		for end := i + repeat; i < end; i++ {
			lengths[i] = length
		}
	}
	if !c.build(lengths[:mainCount], lengths[mainCount:]) {
		return errCode
	}
	return nil
}

// buildTable fills table with the canonical code of these lengths. It reports
// whether that code is complete or, as zlib allows, is empty or a single bit.
func buildTable(table []entry, indexBits int, lengths []uint8, meanings []entry) bool {
	var counts, next [maxCodeLength + 1]int
	for _, length := range lengths {
		counts[length&maxCodeLength]++
	}
	code, longest := 0, 0
	for length := 1; length <= maxCodeLength; length++ {
		code <<= 1
		next[length] = code
		if code += counts[length]; counts[length] > 0 {
			longest = length
		}
	}
	if code != 1<<maxCodeLength && (longest > 1 || counts[1] > 1) {
		return false
	}

	size := 1 << indexBits
	clear(table[:size])
	free, subBits := size, longest-indexBits
	for symbol, length := range lengths {
		if length == 0 {
			continue
		}
		code := int(bits.Reverse16(uint16(next[length])) >> (16 - length))
		next[length]++
		slots, step := table[:size], 1<<length
		if int(length) > indexBits {
			link := &table[code&(size-1)]
			if *link == 0 {
				*link = isLink | entry(free)<<16 | entry(subBits)
				free += 1 << subBits
			}
			slots, code, step = table[link.value():][:1<<subBits], code>>indexBits, step>>indexBits
		}
		for e := meanings[symbol] + entry(length)<<8 + entry(length); code < len(slots); code += step {
			slots[code] = e
		}
	}
	return true
}
