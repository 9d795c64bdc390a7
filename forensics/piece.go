package forensics

import (
	"context"
	"io"
	"iter"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	// pieceSize is a multiple of every chunk and unit that Windows writes.
	pieceSize = 256 << 10
	// piecesAhead bounds the memory that one stream takes.
	piecesAhead = 8
	// longestLostTail is how much of a stream's end, if it has no place on the
	// volume, is written as zeros. More is the mark of a corrupt size.
	longestLostTail = 1 << 30
)

// A piece is a range of a stream: data, or zeros that need no reading.
type piece struct {
	offset, size int64
	zeros        bool
	missing      error // why the zeros are not the content
	omitted      bool  // the zeros are not written at all

	data   []byte
	found  ntfs.Findings
	buffer *pieceBuffer
}

// A pieceBuffer has room for what a search reads on either side.
type pieceBuffer [pieceSize + 2*searchOverlap]byte

var pieceBuffers = sync.Pool{New: func() any { return new(pieceBuffer) }}

// pieces cuts a stream up along its block map, so that holes are never read.
func pieces(s *ntfs.Stream) iter.Seq[piece] { return piecesOf(s, 0, s.Size()) }

// piecesOf is pieces for a range of the stream.
func piecesOf(s *ntfs.Stream, from, to int64) iter.Seq[piece] {
	return func(yield func(piece) bool) {
		start := from // of data not yet yielded
		flush := func(end int64, wholeOnly bool) bool {
			for start < end {
				next := start/pieceSize*pieceSize + pieceSize
				if next > end && wholeOnly {
					break
				}
				if next = min(next, end); !yield(piece{offset: start, size: next - start}) {
					return false
				}
				start = next
			}
			return true
		}
		for b := range s.Blocks(from, to) {
			end := min(b.Offset+b.Size, to)
			if b.Kind == ntfs.BlockStored || b.Kind == ntfs.BlockCompressed {
				if !flush(end, true) {
					return
				}
				continue
			}
			omitted := b.Err != nil && end == s.Size() && b.Size > longestLostTail
			offset := max(b.Offset, from)
			if !flush(offset, false) || !yield(piece{offset: offset, size: end - offset, zeros: true, missing: b.Err, omitted: omitted}) {
				return
			}
			start = end
		}
		flush(to, false)
	}
}

func (p *piece) load(s *ntfs.Stream) {
	if !p.zeros {
		p.buffer = pieceBuffers.Get().(*pieceBuffer)
		p.data = p.buffer[:p.size]
		_, p.found = s.Salvage(p.data, p.offset)
	}
}

func (p *piece) release() {
	if p.buffer != nil {
		pieceBuffers.Put(p.buffer)
		p.buffer, p.data = nil, nil
	}
}

var zeros [64 << 10]byte

// writeTo writes the piece, zeros and all.
func (p *piece) writeTo(ctx context.Context, w io.Writer) error {
	if !p.zeros {
		_, err := w.Write(p.data)
		return err
	}
	for left := p.size; left > 0 && !p.omitted && ctx.Err() == nil; left -= int64(len(zeros)) {
		if _, err := w.Write(zeros[:min(left, int64(len(zeros)))]); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// isLost reports whether a piece that was loaded is all damage.
func (p *piece) isLost() bool {
	left := p.size
	for _, d := range p.found.Damage {
		left -= d.Length
	}
	return left <= 0
}

// writtenSize is a stream's size, less a tail that is omitted.
func writtenSize(s *ntfs.Stream) int64 {
	if s.Size() > longestLostTail {
		for b := range s.Blocks(s.Size()-1, s.Size()) {
			if b.Err != nil && b.Size > longestLostTail {
				return b.Offset
			}
		}
	}
	return s.Size()
}

// dataRanges returns the ranges of a stream that are read.
func dataRanges(s *ntfs.Stream) (ranges []ntfs.Extent) {
	if !mayHaveHoles(s) {
		return []ntfs.Extent{{Length: s.Size()}}
	}
	for p := range pieces(s) {
		switch n := len(ranges); {
		case p.zeros:
		case n > 0 && ranges[n-1].Offset+ranges[n-1].Length == p.offset:
			ranges[n-1].Length += p.size
		default:
			ranges = append(ranges, ntfs.Extent{Offset: p.offset, Length: p.size})
		}
	}
	return ranges
}

// mayHaveHoles is false for the streams whose maps take reading.
func mayHaveHoles(s *ntfs.Stream) bool {
	return s.Algorithm() == ntfs.None || s.Algorithm() == ntfs.LZNT1
}

// longHoles returns the bytes of a stream that are written as zeros without
// being read, if they could exceed the limit on hashing.
func longHoles(s *ntfs.Stream) int64 {
	if s.Size() <= holeHashLimit {
		return 0
	}
	holes := writtenSize(s)
	for _, data := range dataRanges(s) {
		holes -= data.Length
	}
	return holes
}
