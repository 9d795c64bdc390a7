package media

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

const (
	cacheBytes     = 32 << 20
	maxSlots       = 2048
	pageCacheBytes = 8 << 20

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
	size   int64
	fill   Filler
	locate Locator // nil if chunks are only read one at a time
	slots  []slot
	first  int64        // the slot of chunk 0
	failed atomic.Int64 // the chunk that failed last
}

// A Filler makes a chunk. It reads its file through ahead.
type Filler func(dst []byte, index int64, ahead Ahead) error

// Chunks returns a reader of the chunks that fill makes. All readers of the
// pool with a like chunk size share one cache, so that neither many extents
// nor many parents multiply the memory.
func (pool *Pool) Chunks(size int64, fill Filler, locate Locator) *Chunks {
	class := bits.Len64(uint64(size - 1))
	if pool.caches[class] == nil {
		fewest := min(8, 2*MaxChunkSize>>class)
		pool.caches[class] = make([]slot, min(max(cacheBytes>>class, fewest), maxSlots))
	}
	c := pool.newChunks(pool.caches[class], size, fill)
	c.locate = locate
	return c
}

// pages returns a reader of a file's tables. Their caches are apart from those
// of chunks, because filling a chunk looks in the tables while its slot is locked.
func (f *File) pages(cache *[]slot, size int64) *Chunks {
	if *cache == nil {
		*cache = make([]slot, pageCacheBytes/size)
	}
	return f.Pool.newChunks(*cache, size, func(dst []byte, page int64, _ Ahead) error {
		_, err := f.Read(Clip(dst, f.Size()-page*size), page*size)
		return err
	})
}

func (pool *Pool) newChunks(slots []slot, size int64, fill Filler) *Chunks {
	const spread = 613 // a prime, to keep the readers' first chunks apart
	pool.readers++
	c := &Chunks{size: size, fill: fill, slots: slots, first: pool.readers * spread}
	c.failed.Store(-2)
	return c
}

// Read fills p up to the end of the chunk that holds off, or of a later one.
// Chunks that are wanted whole go straight into p.
func (c *Chunks) Read(p []byte, off int64) (int, error) {
	index, skip := off/c.size, off%c.size
	if skip == 0 {
		if count := c.readBatch(p, index); count > 0 {
			return int(count * c.size), nil
		}
	}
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
		err = c.fill(p, index, Ahead{})
	default:
		if err = c.load(s, index); err == nil {
			copy(p, s.data[skip:])
		}
		s.mu.Unlock()
	}
	if err != nil {
		c.failed.Store(index)
		return 0, sectors.Bad(c.size-skip, err)
	}
	return len(p), nil
}

func (c *Chunks) load(s *slot, index int64) error {
	s.owner = nil
	if int64(len(s.data)) < c.size {
		s.data = make([]byte, c.size)
	}
	if err := c.fill(s.data[:c.size], index, Ahead{}); err != nil {
		return err
	}
	s.owner, s.index = c, index
	return nil
}

var scratch = sync.Pool{New: func() any { return new([]byte) }}

// WithBytes calls use with the size bytes at off, or as many as the file has,
// in a buffer that is then used again.
func (f *File) WithBytes(off, size int64, use func([]byte) error) error {
	buf := borrow(max(1, min(size, f.Size()-off)))
	defer scratch.Put(buf)
	if _, err := f.Read(*buf, off); err != nil {
		return err
	}
	return use(*buf)
}

func borrow(size int64) *[]byte {
	buf := scratch.Get().(*[]byte)
	if int64(cap(*buf)) < size {
		*buf = make([]byte, size+size/4)
	}
	*buf = (*buf)[:size]
	return buf
}
