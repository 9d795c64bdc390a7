package media

import (
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	maxBatch  = 4 << 20   // bytes of chunks that one read of the file serves
	maxSkip   = 64 << 10  // bytes between two chunks that such a read takes in
	coreShare = 256 << 10 // bytes of chunks that are worth another core
)

// A Locator says which bytes of which file hold a chunk. The file is nil if
// that is unknown, or if the chunk is kept in another way.
type Locator func(index int64) (f *File, start, end int64)

// Ahead is a range of a file that has been read already. It may be empty.
type Ahead struct {
	file *File
	off  int64
	data []byte
}

func (a Ahead) holds(f *File, off, size int64) bool {
	return f == a.file && off >= a.off && off+size <= a.off+int64(len(a.data))
}

// Read is [File.Read], from a if it has the bytes.
func (a Ahead) Read(f *File, p []byte, off int64) (int, error) {
	if a.holds(f, off, int64(len(p))) {
		return copy(p, a.data[off-a.off:]), nil
	}
	return f.Read(p, off)
}

// WithBytes is [File.WithBytes], from a if it has the bytes.
func (a Ahead) WithBytes(f *File, off, size int64, use func([]byte) error) error {
	if size = max(1, min(size, f.Size()-off)); a.holds(f, off, size) {
		return use(a.data[off-a.off:][:size])
	}
	return f.WithBytes(off, size, use)
}

// readBatch fills p with whole chunks from first on, as far as they are sound
// and lie together in one file, which it reads once. It returns how many.
func (c *Chunks) readBatch(p []byte, first int64) int64 {
	most := min(int64(len(p)), maxBatch) / c.size
	// Damage comes in stretches, and each chunk of one would cost a batch.
	if failed := c.failed.Load(); most < 2 || c.locate == nil || first == failed || first == failed+1 {
		return 0
	}
	f, start, end := c.locate(first)
	count := int64(1)
	for ; f != nil && count < most; count++ {
		next, from, to := c.locate(first + count)
		if next != f || from < start || from > end+maxSkip || to-start > 2*maxBatch {
			break
		}
		end = max(end, to)
	}
	if count < 2 || start >= f.Size() {
		return 0
	}
	buf := borrow(min(end, f.Size()) - start)
	defer scratch.Put(buf)
	n, _ := f.Read(*buf, start) // a chunk that this leaves out is read alone, and gives the error
	ahead := Ahead{f, start, (*buf)[:n]}

	sound := int64(0)
	if cores := min(int64(runtime.GOMAXPROCS(0)), count*c.size/coreShare); cores > 1 {
		sound = c.fillOnCores(cores, p, first, count, ahead)
	} else {
		for sound < count && c.fill(p[sound*c.size:][:c.size], first+sound, ahead) == nil {
			sound++
		}
	}
	if sound < count {
		c.failed.Store(first + sound)
	}
	return sound
}

// fillOnCores returns how many chunks come before the first that fails.
func (c *Chunks) fillOnCores(cores int64, p []byte, first, count int64, ahead Ahead) int64 {
	var next, sound atomic.Int64
	sound.Store(count)
	work := func() {
		for i := next.Add(1) - 1; i < sound.Load(); i = next.Add(1) - 1 {
			if c.fill(p[i*c.size:][:c.size], first+i, ahead) == nil {
				continue
			}
			for was := sound.Load(); i < was && !sound.CompareAndSwap(was, i); {
				was = sound.Load()
			}
		}
	}
	var helpers sync.WaitGroup
	for range cores - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
	return sound.Load()
}

// Stretch clips p to the units that lie one after another in a file. p starts
// skip bytes into a unit, and follows tells whether the nth after that one is in line.
func Stretch(p []byte, skip, unit int64, follows func(n int64) bool) []byte {
	n := int64(1)
	for n*unit-skip < int64(len(p)) && follows(n) {
		n++
	}
	return Clip(p, n*unit-skip)
}
