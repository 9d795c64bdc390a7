package forensics

import (
	"context"
	"io"
	"iter"
	"sync"

	"github.com/ntfsz/ntfsz/internal/parallel"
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
func pieces(s *ntfs.Stream) iter.Seq[piece] {
	return func(yield func(piece) bool) {
		var start int64 // of data not yet yielded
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
		for b := range s.Blocks(0, s.Size()) {
			end := b.Offset + b.Size
			if b.Kind == ntfs.BlockStored || b.Kind == ntfs.BlockCompressed {
				if !flush(end, true) {
					return
				}
				continue
			}
			omitted := b.Err != nil && end == s.Size() && b.Size > longestLostTail
			if !flush(b.Offset, false) || !yield(piece{offset: b.Offset, size: b.Size, zeros: true, missing: b.Err, omitted: omitted}) {
				return
			}
			start = end
		}
		flush(s.Size(), false)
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

// readPieces calls use for each piece in order, and adds what it finds to
// result. A large stream is decoded on several cores.
func readPieces(ctx context.Context, s *ntfs.Stream, jobs int, result *Result, use func(*piece) error) error {
	commit := func(p *piece) error {
		defer p.release()
		result.addPiece(p)
		return use(p)
	}
	if jobs > 1 && s.Size() > 2*pieceSize {
		load := func(_ context.Context, _ int, p *piece) { p.load(s) }
		return parallel.Ordered(ctx, min(jobs, piecesAhead), min(2*jobs, piecesAhead), pieces(s), load, commit)
	}
	for p := range pieces(s) {
		if err := ctx.Err(); err != nil {
			return err
		}
		p.load(s)
		if err := commit(&p); err != nil {
			return err
		}
	}
	return nil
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

// Copy writes a stream to w, decoding on all cores, with zeros for each range
// that the result lists as damage. If no part of the stream can be read, as
// when it is elsewhere or encrypted, nothing is written. The result has no Path.
func Copy(ctx context.Context, w io.Writer, s *ntfs.Stream) (Result, error) {
	result := lostResult("", s.Err())
	if result.Status != StatusOK {
		return result, nil
	}
	err := readPieces(ctx, s, Run{}.jobs(), &result, func(p *piece) error { return p.writeTo(ctx, w) })
	result.dropStaleTails()
	return result, err
}
