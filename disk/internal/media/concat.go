package media

import (
	"sort"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

// A Concat is a disk made of parts laid end to end.
type Concat struct {
	parts []part
}

type part struct {
	end   int64 // in the whole
	shift int64 // from an offset in the whole to one in read
	read  ReadFunc
}

// A ReadFunc fills all of p, or fails as a Disk does.
type ReadFunc func(p []byte, off int64) (int, error)

// Append adds the size bytes that read has at off.
func (c *Concat) Append(read ReadFunc, off, size int64) {
	if start := c.Size(); size > 0 {
		c.parts = append(c.parts, part{start + size, off - start, read})
	}
}

// Size implements Disk.
func (c *Concat) Size() int64 {
	if len(c.parts) == 0 {
		return 0
	}
	return c.parts[len(c.parts)-1].end
}

// ReadAt implements Disk.
func (c *Concat) ReadAt(p []byte, off int64) (int, error) {
	return ReadPieces(p, off, c.Size(), func(p []byte, off int64) (int, error) {
		part := c.parts[sort.Search(len(c.parts), func(i int) bool { return c.parts[i].end > off })]
		n, err := part.read(Clip(p, part.end-off), off+part.shift)
		if err != nil {
			err = Within(part.end-off-int64(n), err)
		}
		return n, err
	})
}

// Zeros is the ReadFunc of a range that holds only zeros.
func Zeros(p []byte, _ int64) (int, error) {
	clear(p)
	return len(p), nil
}

// Absent returns the ReadFunc of a range that cannot be read.
func Absent(cause error) ReadFunc {
	err := sectors.Bad(MaxSize, cause)
	return func([]byte, int64) (int, error) { return 0, err }
}

// Whole returns the disk made of read's first size bytes.
func Whole(read ReadFunc, size int64) Disk {
	c := new(Concat)
	c.Append(read, 0, size)
	return c
}
