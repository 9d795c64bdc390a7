package media

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

// Tables lie far from the data, so each visit costs two seeks and should last.
// A sector bitmap is small, and mostly lies just before its data.
const tablePage, bitmapPage = 32 << 10, 4 << 10

// A File is one of the files that an image is made of.
type File struct {
	Disk
	Path string
	Pool *Pool
	info fs.FileInfo // nil if it is not on the host

	tables, bitmaps *Chunks
}

// NewFile returns a file with the given content. Others are looked for beside path.
func (pool *Pool) NewFile(path string, content Disk) *File {
	f := &File{Disk: content, Path: path, Pool: pool}
	f.tables, f.bitmaps = f.pages(&pool.tableCache, tablePage), f.pages(&pool.bitmapCache, bitmapPage)
	return f
}

// With returns the same file with other content.
func (f *File) With(content Disk) *File {
	changed := f.Pool.NewFile(f.Path, content)
	changed.info = f.info
	return changed
}

// IsDevice reports whether f is a device of the host.
func (f *File) IsDevice() bool { return f.info != nil && !f.info.Mode().IsRegular() }

// IsJoined reports whether f stands for several segments.
func (f *File) IsJoined() bool { return f.info != nil && !f.IsDevice() && f.Size() > f.info.Size() }

// Name returns the last element of the file's path.
func (f *File) Name() string { return filepath.Base(f.Path) }

// Read is the file's ReadFunc. The container has said that the bytes are
// there, so the end of the file is damage, not io.EOF.
func (f *File) Read(p []byte, off int64) (int, error) {
	n, err := f.ReadAt(p, off)
	switch {
	case n == len(p):
		return n, nil
	case errors.Is(err, io.EOF):
		err = fmt.Errorf("%q is cut short or damaged: data is listed past its end at %d bytes", f.Name(), f.Size())
		return n, sectors.Bad(int64(len(p)-n), err)
	}
	return n, Within(int64(len(p)-n), err)
}

// Bytes returns the size bytes at off. The caller bounds size.
func (f *File) Bytes(off, size int64) ([]byte, error) {
	if off < 0 || off > f.Size()-size {
		return nil, fmt.Errorf("%q is cut short or damaged: it ends at %d, and %d bytes are needed at offset %d",
			f.Name(), f.Size(), size, off)
	}
	b := make([]byte, size)
	_, err := f.Read(b, off)
	return b, err
}

// Has reports whether the file holds magic at off.
func (f *File) Has(off int64, magic string) bool {
	b, err := f.Bytes(off, int64(len(magic)))
	return err == nil && string(b) == magic
}

// Lookup fills p from one of the file's tables, through a cache. Tables are
// never read whole, so their stated sizes cost no memory.
func (f *File) Lookup(p []byte, off int64) error { return f.lookup(f.tables, p, off) }

func (f *File) lookup(pages *Chunks, p []byte, off int64) error {
	// A page that has just failed is not read whole again for each of its entries.
	if off >= 0 && off <= f.Size()-int64(len(p)) && pages.failed.Load() != off/pages.size {
		if _, err := ReadPieces(p, off, f.Size(), pages.Read); err == nil {
			return nil
		}
	}
	_, err := f.Read(p, off) // the rest of the page may be what is unreadable
	return err
}

// A Bitmap has a bit for each sector, set if the file holds it.
type Bitmap struct {
	Offset, SectorSize int64
	HighFirst          bool // a byte's first sector is its top bit
}

// SectorRun tells whether the file holds the byte that is pos bytes into the
// sectors that b covers, and clips p to the bytes from there that are alike.
func (f *File) SectorRun(b Bitmap, p []byte, pos int64) (held bool, run []byte, err error) {
	var buf [256]byte
	first, last := pos/b.SectorSize, (pos+int64(len(p))-1)/b.SectorSize
	base := first &^ 7
	last = min(last, base+8*int64(len(buf))-1)
	if err := f.lookup(f.bitmaps, buf[:(last-base)/8+1], b.Offset+base/8); err != nil {
		return false, nil, sectors.Bad((last+1)*b.SectorSize-pos, err)
	}
	bit := func(sector int64) bool {
		i := sector - base
		if b.HighFirst {
			i ^= 7
		}
		return buf[i/8]>>(i%8)&1 != 0
	}
	held = bit(first)
	end := first + 1
	for end <= last && bit(end) == held {
		end++
	}
	return held, Clip(p, end*b.SectorSize-pos), nil
}
