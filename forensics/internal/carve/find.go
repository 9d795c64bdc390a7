package carve

import (
	"fmt"
	"io"
	"sort"
)

// Confidence is how sure it is that a find is one whole piece of a file.
type Confidence string

// The degrees of confidence.
const (
	High   Confidence = "high"   // it ends as a file's data ends
	Medium Confidence = "medium" // its bytes are sound, but its end is not marked
	Low    Confidence = "low"    // it breaks off, or its length is a guess
)

// A Find is compressed data that decodes as one stream.
type Find struct {
	Algorithm  string
	Confidence Confidence
	Note       string // why the confidence is not high
	Size       int64  // of the plain data
	Offset     int64  // of its first byte in the source

	r      io.ReaderAt
	blocks []block
}

// A block is a compression unit or a chunk.
type block struct {
	source, stored int64
	offset, size   int64
	decode         func(dst, src []byte) (int, error)
}

func asStored(dst, src []byte) (int, error) { return copy(dst, src), nil }

func (s *Scanner) newFind(algorithm string, off int64) *Find {
	return &Find{Algorithm: algorithm, Confidence: High, Offset: off, r: s.R}
}

func (f *Find) add(source, stored, size int64, decode func(dst, src []byte) (int, error)) {
	f.blocks = append(f.blocks, block{source, stored, f.Size, size, decode})
	f.Size += size
}

func (f *Find) doubt(c Confidence, note string) *Find {
	f.Confidence, f.Note = c, note
	return f
}

// A Range is bytes of the source.
type Range struct {
	Offset int64 `json:"offset"`
	Length int64 `json:"length"`
}

// Sources returns the ranges that the find was decoded from: one for each LZNT1
// unit or memory page, or one in all.
func (f *Find) Sources() (ranges []Range) {
	if f.Algorithm != lznt1Name && f.Algorithm != memoryName {
		last := f.blocks[len(f.blocks)-1]
		return []Range{{f.Offset, last.source + last.stored - f.Offset}}
	}
	for _, b := range f.blocks {
		ranges = append(ranges, Range{b.source, b.stored})
	}
	return ranges
}

func (f *Find) blockAt(off int64) int {
	return sort.Search(len(f.blocks), func(i int) bool { return f.blocks[i].offset+f.blocks[i].size > off })
}

// SourceOf returns where the block that holds a plain offset lies.
func (f *Find) SourceOf(off int64) int64 { return f.blocks[f.blockAt(off)].source }

// ReadAt decodes the plain data afresh, so that a find of any size takes no memory.
func (f *Find) ReadAt(p []byte, off int64) (n int, err error) {
	var src, plain []byte
	for _, b := range f.blocks[f.blockAt(off):] {
		if n == len(p) {
			break
		}
		src, plain = append(src[:0], make([]byte, b.stored)...), append(plain[:0], make([]byte, b.size)...)
		if got, err := f.r.ReadAt(src, b.source); got < len(src) {
			return n, fmt.Errorf("reading byte %d again: %w", b.source+int64(got), err)
		}
		if got, err := b.decode(plain, src); err != nil || got != len(plain) {
			return n, fmt.Errorf("the data at byte %d no longer decodes: %w", b.source, io.ErrUnexpectedEOF)
		}
		n += copy(p[n:], plain[off+int64(n)-b.offset:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}
