package sweep

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/internal/sectors"
	"github.com/ntfsz/ntfsz/ntfs"
)

// overtake is how far a read may end past the start of one that is still under
// way. Reads overlap so that inflating and decrypting use several cores, and so
// that a request is always waiting; a drive's own buffer puts up with this much.
const overtake = 1 << 20

// A window is the cells around the head. Readers fill it in the order of the disk.
type window struct {
	disk *Disk

	mu       sync.Mutex
	canRead  sync.Cond
	advanced sync.Cond
	stopped  bool
	wanted   []ntfs.Extent // not yet given to a reader
	cells    []*cell
	loaded   int  // so many of cells are read
	awaited  mark // of the part that is being handed out

	scraps     []scrap
	scrapSpans [][]span // of each that is in memory
	nextScrap  int      // the first not yet given to a reader
	expiring   []int    // scraps, by when they are no longer needed
}

// A mark is where some work stands: the last byte that it needs, and the first
// that it or any later work needs of the cells.
type mark struct{ place, floor int64 }

type cell struct {
	hull
	wanted               []ntfs.Extent
	firstScrap, endScrap int
	buffer               []byte
	spans                []span
	isRead               bool
}

func newWindow(d *Disk, p *pass) *window {
	w := &window{disk: d, wanted: p.wanted, scraps: p.scraps, scrapSpans: make([][]span, len(p.scraps))}
	w.canRead.L, w.advanced.L = &w.mu, &w.mu
	for i := range p.scraps {
		w.expiring = append(w.expiring, i)
	}
	slices.SortFunc(w.expiring, func(a, b int) int { return cmp.Compare(p.scraps[a].until, p.scraps[b].until) })
	return w
}

// read is a reader's whole life.
func (w *window) read() {
	for c := w.take(); c != nil; c = w.take() {
		w.load(c)
		w.mu.Lock()
		c.isRead = true
		for w.loaded < len(w.cells) && w.cells[w.loaded].isRead {
			w.loaded++
		}
		w.mu.Unlock()
		w.advanced.Signal()
	}
}

// take waits until the next cell may be read, and returns nil if there is none.
func (w *window) take() *cell {
	w.mu.Lock()
	defer w.mu.Unlock()
	for ; !w.mayRead(); w.canRead.Wait() {
		if w.stopped || len(w.wanted) == 0 {
			w.canRead.Broadcast()
			return nil
		}
	}
	c, limit := new(cell), nextCell(w.wanted[0].Offset)
	for len(w.wanted) > 0 && w.wanted[0].Offset < limit {
		e := w.wanted[0]
		if end(e) > limit {
			w.wanted[0], e.Length = ntfs.Extent{Offset: limit, Length: end(e) - limit}, limit-e.Offset
		} else {
			w.wanted = w.wanted[1:]
		}
		c.wanted = append(c.wanted, e)
	}
	c.hull, c.firstScrap = hull{}.with(c.wanted), w.nextScrap
	for w.nextScrap < len(w.scraps) && w.scraps[w.nextScrap].Offset < limit {
		w.nextScrap++
	}
	c.endScrap = w.nextScrap
	if w.cells = append(w.cells, c); w.mayRead() {
		w.canRead.Signal()
	}
	return c
}

func (w *window) mayRead() bool {
	n := len(w.cells)
	return !w.stopped && len(w.wanted) > 0 && n < windowCells && (n < cellsAhead || w.cells[n-cellsAhead].from < w.awaited.place) &&
		(w.loaded == n || nextCell(w.wanted[0].Offset)-w.cells[w.loaded].from <= overtake)
}

// load reads a cell, gaps and all. After a fault it goes on where bytes are wanted again.
func (w *window) load(c *cell) {
	c.buffer = w.disk.cache.memory.get()
	var at int64
	for _, e := range c.wanted {
		for at = max(at, e.Offset); at < end(e); {
			p := c.buffer[at-c.from : c.width()]
			n, err := w.disk.vol.ReadAt(p, at)
			if n > 0 {
				c.spans = append(c.spans, span{at, p[:n]})
			}
			if length := sectors.Unreadable(err); length > 0 {
				at += int64(n) + min(length, cellSize)
			} else {
				at = c.to // whoever needs the rest will meet the error
			}
		}
	}
	w.disk.cache.add(c.spans)
	for i := c.firstScrap; i < c.endScrap; i++ {
		for _, s := range c.spans {
			from, to := max(w.scraps[i].Offset-s.offset, 0), min(end(w.scraps[i].Extent)-s.offset, int64(len(s.data)))
			// Sectors are whole, so that they can be kept.
			if from, to = from/sectorSize*sectorSize, min((to+sectorSize-1)/sectorSize*sectorSize, int64(len(s.data))); from < to {
				w.scrapSpans[i] = append(w.scrapSpans[i], span{s.offset + from, slices.Clone(s.data[from:to])})
			}
		}
		w.disk.cache.add(w.scrapSpans[i])
	}
}

// reached returns the place before which all is read. The caller holds mu.
func (w *window) reached() int64 {
	switch {
	case w.loaded < len(w.cells):
		return w.cells[w.loaded].from
	case len(w.wanted) > 0:
		return w.wanted[0].Offset
	}
	return math.MaxInt64
}

// drop frees all that no work from a mark on needs. The caller holds mu.
func (w *window) drop(from mark) {
	for w.loaded > 0 && w.cells[0].to <= from.floor {
		w.disk.cache.remove(w.cells[0].spans)
		w.disk.cache.memory.put(w.cells[0].buffer)
		w.cells, w.loaded = w.cells[1:], w.loaded-1
	}
	for len(w.expiring) > 0 && w.scraps[w.expiring[0]].until < from.place &&
		(w.scraps[w.expiring[0]].Offset < w.reached() || from.place == math.MaxInt64) {
		w.disk.cache.remove(w.scrapSpans[w.expiring[0]])
		w.scrapSpans[w.expiring[0]], w.expiring = nil, w.expiring[1:]
	}
	if w.mayRead() {
		w.canRead.Signal()
	}
}

func (w *window) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	w.canRead.Broadcast()
	w.advanced.Broadcast()
}
