// Package foreign tells which bytes a FAT, exFAT or ext file system has in use,
// and so has taken from the NTFS volume that was there before.
package foreign

import (
	"encoding/binary"
	"io"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Limits. What lies past one is not listed.
const (
	maxExtents = 1 << 22
	maxGroups  = 1 << 20 // of ext
	maxSize    = 1 << 60 // so that sums of offsets cannot overflow
)

var le = binary.LittleEndian

// A fileSystem has a header that makes sense.
type fileSystem interface {
	size() int64
	list(s *survey)
}

func open(s *survey) fileSystem {
	head := s.read(0, 2048)
	if head == nil {
		return nil
	}
	switch disk.Identify(s.r, s.size) {
	case disk.FAT:
		return parseFAT(head)
	case disk.ExFAT:
		return parseExFAT(head)
	case disk.Ext:
		return parseExt(head[1024:])
	}
	return nil
}

// Size returns the size that the file system at the start of r gives itself, or 0.
func Size(r io.ReaderAt, size int64) int64 {
	if fs := open(&survey{r: r, size: size}); fs != nil {
		return fs.size()
	}
	return 0
}

// InUse returns ranges that the file system at the start of r has in use, in no
// order. More may have been written: by files since deleted, or where its tables
// cannot be read.
func InUse(r io.ReaderAt, size int64) []ntfs.Extent {
	s := &survey{r: r, size: min(size, maxSize)}
	if fs := open(s); fs != nil {
		fs.list(s)
	}
	return s.used
}

// A survey gathers what is in use within the size bytes of r.
type survey struct {
	r    io.ReaderAt
	size int64
	used []ntfs.Extent
}

// read returns nil unless it can read all.
func (s *survey) read(off, length int64) []byte {
	if off < 0 || off > s.size-length {
		return nil
	}
	b := make([]byte, length)
	if n, _ := s.r.ReadAt(b, off); n < len(b) {
		return nil
	}
	return b
}

func (s *survey) add(off, length int64) {
	length = min(length, s.size-off)
	switch n := len(s.used); {
	case off < 0 || length <= 0:
	case n > 0 && s.used[n-1].Offset+s.used[n-1].Length == off:
		s.used[n-1].Length += length
	case n < maxExtents:
		s.used = append(s.used, ntfs.Extent{Offset: off, Length: length})
	}
}

// addBits adds a unit for each of the bitmap's first count bits that is set.
func (s *survey) addBits(bitmap []byte, count, start, unit int64) {
	for i := range min(count, 8*int64(len(bitmap))) {
		if bitmap[i/8]>>(i%8)&1 != 0 {
			s.add(start+i*unit, unit)
		}
	}
}

func u16(b []byte, at int) int64 { return int64(le.Uint16(b[at:])) }
func u32(b []byte, at int) int64 { return int64(le.Uint32(b[at:])) }

func ceilDiv(n, by int64) int64 { return (n + by - 1) / by }

func isPowerOfTwo(n int64) bool { return n > 0 && n&(n-1) == 0 }
