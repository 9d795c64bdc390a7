package dedup

import (
	"errors"
	"fmt"
	"iter"
	"sort"
)

// A map's header has its digest at 56. Its body is "Smap", four bytes, and an
// entry for each chunk: an address, the u64 end in the file at 16, the digest
// at 24, and the u32 size of the record's body at 56.

const (
	mapDigestAt   = 56
	mapPrefixSize = 8
	entrySize     = 64
	// entriesInBatch is how many chunks one read of a map serves.
	entriesInBatch = 64
)

// ErrOtherMap means that a record is not the map that its reference was made for.
var ErrOtherMap = errors.New("the stream map is not the one that the reparse point describes")

// A Map lists the chunks of a range of a file. It reads only the entries that
// it needs, so that memory does not grow with the file.
type Map struct {
	read       Container
	at         int64 // of the first entry
	count      int
	start, end int64
}

// OpenMap checks that a record is the map that ref leads to.
func (c Container) OpenMap(r Record, ref Reference) (*Map, error) {
	if r.BodySize != int64(ref.MapSize) || r.BodySize < mapPrefixSize || r.HeaderSize < mapDigestAt+int64(len(ref.Digest)) {
		return nil, fmt.Errorf("%w: it has %d bytes, expected %d", ErrOtherMap, r.BodySize, ref.MapSize)
	}
	head := make([]byte, r.HeaderSize+mapPrefixSize)
	if err := c(head, r.At); err != nil {
		return nil, err
	}
	if [16]byte(head[mapDigestAt:]) != ref.Digest || string(head[r.HeaderSize:][:4]) != "Smap" {
		return nil, fmt.Errorf("%w: its digest or signature differs", ErrOtherMap)
	}
	return &Map{c, r.At + int64(len(head)), int((r.BodySize - mapPrefixSize) / entrySize), ref.Start, ref.End}, nil
}

// Chunks yields the sound entries in order, from the one that holds off or
// before it. Where some cannot be read, it yields the error. Entries that make
// no sense are passed over, and leave a gap between those around them.
func (m *Map) Chunks(off int64) iter.Seq2[Chunk, error] {
	return func(yield func(Chunk, error) bool) {
		batch := make([]byte, min(m.count, entriesInBatch)*entrySize)
		first := m.search(off)
		start, known, done := m.start, first == 0, m.start
		for ; first < m.count; first += entriesInBatch {
			batch = batch[:min(m.count-first, entriesInBatch)*entrySize]
			batchErr := m.read(batch, m.at+int64(first)*entrySize)
			for i := range len(batch) / entrySize {
				entry := batch[i*entrySize:][:entrySize]
				if batchErr != nil {
					if err := m.read(entry, m.at+int64(first+i)*entrySize); err != nil {
						if known = false; !yield(Chunk{}, err) {
							return
						}
						continue
					}
				}
				c := Chunk{parseAddress(entry), start, int64(le.Uint64(entry[16:])), [32]byte(entry[24:]), int64(le.Uint32(entry[56:]))}
				if known && c.Start >= done && c.End <= m.end && c.isSound() {
					if done = c.End; !yield(c, nil) {
						return
					}
				}
				start, known = c.End, true
			}
		}
	}
}

// search returns the entry before the one that holds off, which gives its start.
func (m *Map) search(off int64) int {
	if m.count <= entriesInBatch {
		return 0
	}
	var end [8]byte
	// An end that cannot be right sends the search to the left, from where reading on finds the rest.
	return max(sort.Search(m.count, func(i int) bool {
		return m.read(end[:], m.at+int64(i)*entrySize+16) != nil || le.Uint64(end[:]) > uint64(off) || int64(le.Uint64(end[:])) <= m.start+int64(i)
	})-1, 0)
}
