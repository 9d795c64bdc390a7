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
