package media

import (
	"math/bits"
	"sync"
)

const (
	cacheBytes = 32 << 20
	maxSlots   = 2048

	// MaxChunkSize is the largest chunk that ewfacquire writes.
	MaxChunkSize = 128 << 20
)

// A slot holds one chunk. Each chunk has one slot that it can be in, so readers
// share no lock but the slot's, and one of them fills it while the rest wait.
type slot struct {
	mu    sync.Mutex
	owner *Chunks // nil when empty
	index int64
	data  []byte
}

// Chunks reads data that can only be had a whole chunk at a time.
type Chunks struct {
	size  int64
	fill  func(dst []byte, index int64) error
	slots []slot
	first int64 // the slot of chunk 0
}

// Chunks returns a reader of the chunks that fill makes. All readers of the
// pool with a like chunk size share one cache, so that neither many extents
// nor many parents multiply the memory.
func (pool *Pool) Chunks(size int64, fill func(dst []byte, index int64) error) *Chunks {
	class := bits.Len64(uint64(size - 1))
	if pool.caches[class] == nil {
		fewest := min(8, 2*MaxChunkSize>>class)
		pool.caches[class] = make([]slot, min(max(cacheBytes>>class, fewest), maxSlots))
	}
	return pool.newChunks(pool.caches[class], size, fill)
}

// pages returns a reader of a file's tables. Their cache is apart from that of
// chunks, because filling a chunk looks in the tables while its slot is locked.
func (pool *Pool) pages(fill func(dst []byte, index int64) error) *Chunks {
	if pool.pageCache == nil {
		pool.pageCache = make([]slot, maxSlots)
	}
	return pool.newChunks(pool.pageCache, pageSize, fill)
}

func (pool *Pool) newChunks(slots []slot, size int64, fill func(dst []byte, index int64) error) *Chunks {
	const spread = 613 // a prime, to keep the readers' first chunks apart
	pool.readers++
	return &Chunks{size: size, fill: fill, slots: slots, first: pool.readers * spread}
}

// Read fills p up to the end of the chunk that holds off. A chunk that is
// wanted whole goes straight into p.
func (c *Chunks) Read(p []byte, off int64) (int, error) {
	index, skip := off/c.size, off%c.size
	p = Clip(p, c.size-skip)
	s := &c.slots[(c.first+index)%int64(len(c.slots))]

	var err error
	s.mu.Lock()
	switch {
	case s.owner == c && s.index == index:
		copy(p, s.data[skip:])
		s.mu.Unlock()
	case int64(len(p)) == c.size:
		s.mu.Unlock()
		err = c.fill(p, index)
	default:
		if err = c.load(s, index); err == nil {
			copy(p, s.data[skip:])
		}
		s.mu.Unlock()
	}
	if err != nil {
		return 0, Unreadable(c.size-skip, err)
	}
	return len(p), nil
}

func (c *Chunks) load(s *slot, index int64) error {
	s.owner = nil
	if int64(len(s.data)) < c.size {
		s.data = make([]byte, c.size)
	}
	if err := c.fill(s.data[:c.size], index); err != nil {
		return err
	}
	s.owner, s.index = c, index
	return nil
}

var scratch = sync.Pool{New: func() any { return new([]byte) }}

// WithBytes calls use with the size bytes at off, or as many as the file has,
// in a buffer that is then used again.
func (f *File) WithBytes(off, size int64, use func([]byte) error) error {
	size = max(1, min(size, f.Size()-off))
	buf := scratch.Get().(*[]byte)
	defer scratch.Put(buf)
	if int64(cap(*buf)) < size {
		*buf = make([]byte, size+size/4)
	}
	if _, err := f.Read((*buf)[:size], off); err != nil {
		return err
	}
	return use((*buf)[:size])
}
