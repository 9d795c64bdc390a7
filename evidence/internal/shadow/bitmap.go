package shadow

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// marks are the blocks that Windows overwrote with no copy while a store was
// the newest. They have a 1 in its bitmap and, if it has one, in its previous
// bitmap, whose 0s protect what older snapshots still need.
type marks struct {
	// edges are the blocks at which marked ranges start and end, in turn.
	edges []uint32
	// lost, if set, is why blocks from lostFrom on may be marked and not be so.
	lost     error
	lostFrom int64
}

// A bitmap is as much of one as could be read.
type bitmap struct {
	bytes []byte
	lost  error
}

func (s storeItem) readBitmap(first uint64, size int, b *budget) (m bitmap) {
	const usualSize = 8 << 20 // for 1 TiB; a larger size must be borne out by blocks
	m.bytes = make([]byte, 0, min(size, usualSize)+blockSize)
	for body, err := range chain(s.r, typeBitmap, first, &b.blocks) {
		if m.bytes = append(m.bytes, body.bytes[:body.sound]...); len(m.bytes) >= size {
			break
		}
		if m.lost = cmp.Or(err, body.lost); m.lost != nil {
			break
		}
	}
	return m
}

// word returns 64 bits, which are set where the bitmap does not reach.
func (m bitmap) word(i int) uint64 {
	if i*8 >= len(m.bytes) {
		return math.MaxUint64
	}
	return binary.LittleEndian.Uint64(m.bytes[i*8:])
}

func (s storeItem) readMarks(volumeSize int64, b *budget) (m marks) {
	words := int((volumeSize + 64*blockSize - 1) / (64 * blockSize))
	current, previous := s.readBitmap(s.bitmap, words*8, b), bitmap{}
	if s.previousBitmap != 0 {
		previous = s.readBitmap(s.previousBitmap, words*8, b) // shorter, if the volume grew
	}
	if current.lost == nil && len(current.bytes) < words*8 {
		current.lost = corruptf("bitmap: %d bytes, expected %d", len(current.bytes), words*8)
	}
	for _, each := range []bitmap{current, previous} {
		if from := int64(len(each.bytes)) * 8 * blockSize; each.lost != nil && (m.lost == nil || from < m.lostFrom) {
			m.lost, m.lostFrom = each.lost, from
		}
	}
	// One word past both bitmaps stands for all the rest.
	words = min(words, max(len(current.bytes), len(previous.bytes))/8+1)
	var before uint64 // the bit before this word
	for i := range words {
		word := current.word(i) & previous.word(i)
		for changes := word ^ (word<<1 | before); changes != 0; changes &= changes - 1 {
			m.edges = append(m.edges, uint32(i*64+bits.TrailingZeros64(changes)))
		}
		if before = word >> 63; len(m.edges) > b.entries {
			return marks{edges: []uint32{0}, lost: errTooLarge}
		}
	}
	b.entries -= len(m.edges)
	return m
}

// at reports whether the byte at off is marked, and where that may change.
func (m *marks) at(off int64) (marked bool, until int64) {
	i, found := slices.BinarySearch(m.edges, uint32(off/blockSize))
	if found {
		i++
	}
	if until = math.MaxInt64; i < len(m.edges) {
		until = offsetOf(m.edges[i])
	}
	if m.lost != nil && off < m.lostFrom {
		until = min(until, m.lostFrom)
	}
	return i%2 == 1, until
}

func (m *marks) isDoubtful(off int64) bool { return m.lost != nil && off >= m.lostFrom }
