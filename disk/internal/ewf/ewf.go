// Package ewf reads the Expert Witness format: E01, and its elder S01.
//
// An image is a numbered series of segment files, each a chain of sections.
// The disk is cut into chunks of one size, and each is kept as a zlib stream
// or as plain bytes and an Adler-32. A table section lists where the next few
// thousand chunks are, and table2 repeats it. No table says which chunk it
// starts at: that follows from the counts of all the others.
package ewf

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sort"

	"github.com/ntfsz/ntfsz/disk/internal/inflate"
	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/lru"
	"github.com/ntfsz/ntfsz/internal/sectors"
)

// Magic starts every segment.
const Magic = "EVF\t\r\n\xff\x00"

const tableCacheBytes = 32 << 20

var le = binary.LittleEndian

// A reader reads the chunks as they were acquired.
type reader struct {
	geometry
	tables  []*table // in order of their first chunk, without holes
	entries *lru.Cache[*table, entries]
	chunks  *media.Chunks
}

// Open opens the image whose first segment is f.
func Open(f *media.File) (*media.Container, error) {
	s := &set{Container: &media.Container{Format: "E01"}}
	if err := s.readSegments(f); err != nil {
		return nil, err
	}
	r := &reader{geometry: s.geometry, tables: s.placeTables()}
	largest := int64(1)
	for _, t := range r.tables {
		if t.lost == nil {
			largest = max(largest, t.count)
		}
	}
	r.entries = lru.New[*table, entries](int(min(max(tableCacheBytes/4/largest, 2), 1024)))
	r.chunks = f.Pool.Chunks(r.chunkSize, r.readChunk, r.locateChunk)
	s.Hashed, s.SectorSize = r, s.sectorSize
	s.Disk = s.withoutUnreadSectors(r)
	s.describe()
	return s.Container, nil
}

func (r *reader) Size() int64 { return r.size }

func (r *reader) ReadAt(p []byte, off int64) (int, error) {
	return media.ReadPieces(p, off, r.size, r.readPiece)
}

func (r *reader) readPiece(p []byte, off int64) (int, error) {
	t := r.tableOf(off / r.chunkSize)
	err := t.lost
	if err == nil {
		var n int
		if n, err = r.chunks.Read(p, off); !errors.Is(err, errTable) {
			return n, err
		}
	}
	return 0, sectors.Bad((t.first+t.count)*r.chunkSize-off, err)
}

func (r *reader) tableOf(chunk int64) *table {
	return r.tables[sort.Search(len(r.tables), func(i int) bool { return r.tables[i].first > chunk })-1]
}

// A place is where a chunk is kept. That of a plain one includes its checksum.
type place struct {
	file        *media.File
	start, size int64
	compressed  bool
}

func (r *reader) place(index int64) (place, error) {
	t := r.tableOf(index)
	if t.lost != nil {
		return place{}, t.lost
	}
	list, err := r.entries.Load(t, func() (entries, error) { return t.load(!r.original) })
	if err != nil {
		return place{}, err
	}
	start, end, compressed := t.locate(list, index-t.first)
	if !compressed {
		// The last chunk may be longer than the disk needs.
		return place{t.file, start, max(r.needed(index), min(r.chunkSize, end-start-4)) + 4, false}, nil
	}
	const slack = 1024 // deflate can grow what it cannot shrink
	size := r.chunkSize + r.chunkSize/4 + slack
	if end > start {
		size = min(size, end-start)
	}
	return place{t.file, start, size, true}, nil
}

func (r *reader) needed(index int64) int64 { return min(r.chunkSize, r.size-index*r.chunkSize) }

func (r *reader) locateChunk(index int64) (f *media.File, start, end int64) {
	p, _ := r.place(index) // readChunk gives the error
	return p.file, p.start, p.start + p.size
}

func (r *reader) readChunk(dst []byte, index int64, ahead media.Ahead) error {
	p, err := r.place(index)
	if err != nil {
		return err
	}
	if p.compressed {
		err = ahead.WithBytes(p.file, p.start, p.size, func(src []byte) error {
			_, err := inflate.Zlib(dst, src, r.needed(index))
			return err
		})
	} else {
		err = readPlain(p, dst[:p.size-4], ahead)
	}
	if err != nil {
		return fmt.Errorf("E01 chunk %d, at offset %d of %q, is damaged: %w", index, p.start, p.file.Name(), err)
	}
	return nil
}

func readPlain(p place, dst []byte, ahead media.Ahead) error {
	if _, err := ahead.Read(p.file, dst, p.start); err != nil {
		return err
	}
	return ahead.WithBytes(p.file, p.start+int64(len(dst)), 4, func(sum []byte) error {
		if len(sum) < 4 || le.Uint32(sum) != inflate.Adler32(dst) {
			return inflate.ErrChecksum
		}
		return nil
	})
}

// sealed reports whether b ends with the Adler-32 of the rest.
func sealed(b []byte) bool {
	return len(b) >= 4 && inflate.Adler32(b[:len(b)-4]) == le.Uint32(b[len(b)-4:])
}

// readSealed returns the size bytes at off, the last four of which are a checksum.
func readSealed(f *media.File, off, size int64) ([]byte, error) {
	b, err := f.Bytes(off, size)
	if err == nil && !sealed(b) {
		err = inflate.ErrChecksum
	}
	return b, err
}
