package sweep

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	sectorSize = 512
	// stampSize is the end of a record's sector, which is never zeros.
	stampSize = 2
	slabSize  = 128 << 10
)

// A span is bytes of the volume, all in one cell.
type span struct {
	offset int64
	data   []byte
}

// A cache has the spans that come and go with the head, and sectors that stay.
type cache struct {
	mu    sync.RWMutex
	spans map[int64][]span // by cell

	keptMu sync.RWMutex
	// A record is mostly zeros, so a sector is kept as a u16 length, that many
	// of its first bytes, and its stamp. kept says where in the slabs.
	kept  map[int64]int64
	slabs [][]byte
}

func newCache() *cache { return &cache{spans: map[int64][]span{}, kept: map[int64]int64{}} }

// Fill implements [ntfs.Cache].
func (c *cache) Fill(p []byte, off int64) (n int) {
	for n < len(p) && off >= 0 {
		got := c.fromSpans(p[n:], off+int64(n))
		if got == 0 {
			got = c.fromKept(p[n:], off+int64(n))
		}
		if got == 0 {
			break
		}
		n += got
	}
	return n
}

func (c *cache) fromSpans(p []byte, off int64) int {
	c.mu.RLock()
	defer c.mu.RUnlock()
	for _, s := range c.spans[off/cellSize] {
		if skip := off - s.offset; skip >= 0 && skip < int64(len(s.data)) {
			return copy(p, s.data[skip:])
		}
	}
	return 0
}

func (c *cache) add(spans []span) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range spans {
		c.spans[s.offset/cellSize] = append(c.spans[s.offset/cellSize], s)
	}
}

// remove returns once no read is copying from the spans.
func (c *cache) remove(spans []span) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range spans {
		cell := s.offset / cellSize
		c.spans[cell] = slices.DeleteFunc(c.spans[cell], func(other span) bool { return &other.data[0] == &s.data[0] })
		if len(c.spans[cell]) == 0 {
			delete(c.spans, cell)
		}
	}
}

// keep copies the sectors of an extent that the spans hold.
func (c *cache) keep(e ntfs.Extent) {
	var sector, zeros [sectorSize]byte
	for number := e.Offset / sectorSize; number*sectorSize < end(e); number++ {
		if c.fromSpans(sector[:], number*sectorSize) < sectorSize {
			continue
		}
		const grain = 30 // the length less the stamp is a multiple
		used := sectorSize - stampSize
		for used > 0 && bytes.Equal(sector[used-grain:used], zeros[:grain]) {
			used -= grain
		}
		c.keepSector(number, sector[:used], sector[sectorSize-stampSize:])
	}
}

func (c *cache) keepSector(number int64, start, stamp []byte) {
	c.keptMu.Lock()
	defer c.keptMu.Unlock()
	if _, found := c.kept[number]; found {
		return
	}
	last := len(c.slabs) - 1
	if last < 0 || len(c.slabs[last])+2+sectorSize > slabSize {
		c.slabs, last = append(c.slabs, make([]byte, 0, slabSize)), last+1
	}
	c.kept[number] = int64(last)*slabSize + int64(len(c.slabs[last]))
	c.slabs[last] = append(append(binary.LittleEndian.AppendUint16(c.slabs[last], uint16(len(start))), start...), stamp...)
}

func (c *cache) fromKept(p []byte, off int64) int {
	c.keptMu.RLock()
	defer c.keptMu.RUnlock()
	at, found := c.kept[off/sectorSize]
	if !found {
		return 0
	}
	b := c.slabs[at/slabSize][at%slabSize:]
	used := int(binary.LittleEndian.Uint16(b))
	var sector [sectorSize]byte
	copy(sector[:], b[2:2+used])
	copy(sector[sectorSize-stampSize:], b[2+used:])
	return copy(p, sector[off%sectorSize:])
}
