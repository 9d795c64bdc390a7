package sweep

import (
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	sectorSize = 512
	// stampSize is the end of a record's sector, which is never zeros.
	stampSize = 2
	pageSize  = 16 * sectorSize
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
	kept   map[int64]*keptPage
	slabs  [][]byte

	memory arena // of cells and slabs
}

type keptPage [pageSize / sectorSize]keptSector

// A keptSector is some bytes in a slab, then zeros, and then its stamp: a
// record is mostly zeros.
type keptSector struct {
	slab  int32 // from 1; 0 if it is not kept
	start uint32
	used  uint16
	stamp [stampSize]byte
}

func newCache() *cache { return &cache{spans: map[int64][]span{}, kept: map[int64]*keptPage{}} }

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
	return copy(p, c.spanFrom(off))
}

func (c *cache) spanFrom(off int64) []byte {
	for _, s := range c.spans[off/cellSize] {
		if skip := off - s.offset; skip >= 0 && skip < int64(len(s.data)) {
			return s.data[skip:]
		}
	}
	return nil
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
	c.mu.RLock()
	defer c.mu.RUnlock()
	c.keptMu.Lock()
	defer c.keptMu.Unlock()
	for at := e.Offset / sectorSize * sectorSize; at < end(e); at += sectorSize {
		if held := c.spanFrom(at); len(held) >= sectorSize {
			c.keepSector(at, held[:sectorSize])
		}
	}
}

func (c *cache) keepSector(off int64, sector []byte) {
	places := c.kept[off/pageSize]
	if places == nil {
		places = new(keptPage)
		c.kept[off/pageSize] = places
	}
	place, last := &places[off%pageSize/sectorSize], len(c.slabs)-1
	if place.slab > 0 {
		return
	}
	if last < 0 || len(c.slabs[last])+sectorSize > cellSize {
		c.slabs, last = append(c.slabs, c.memory.get()[:0]), last+1
	}
	const grain = 30 // a sector less its stamp is a multiple
	used := sectorSize - stampSize
	for used > 0 && [grain]byte(sector[used-grain:]) == [grain]byte{} {
		used -= grain
	}
	*place = keptSector{int32(last + 1), uint32(len(c.slabs[last])), uint16(used), [stampSize]byte(sector[sectorSize-stampSize:])}
	c.slabs[last] = append(c.slabs[last], sector[:used]...)
}

func (c *cache) fromKept(p []byte, off int64) int {
	c.keptMu.RLock()
	defer c.keptMu.RUnlock()
	places := c.kept[off/pageSize]
	if places == nil || places[off%pageSize/sectorSize].slab == 0 {
		return 0
	}
	var sector [sectorSize]byte
	place := places[off%pageSize/sectorSize]
	copy(sector[:], c.slabs[place.slab-1][place.start:][:place.used])
	copy(sector[sectorSize-stampSize:], place.stamp[:])
	return copy(p, sector[off%sectorSize:])
}

// close waits for the reads that other users of the volume may have begun.
func (c *cache) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.keptMu.Lock()
	defer c.keptMu.Unlock()
	c.spans, c.kept, c.slabs = nil, nil, nil
	c.memory.free()
}
