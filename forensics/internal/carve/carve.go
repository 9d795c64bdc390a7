// Package carve finds compressed data in bytes that no file system describes:
// LZNT1 compression units, WOF Xpress streams, MAM prefetch files and memory pages.
package carve

import (
	"context"
	"errors"
	"io"

	"github.com/ntfsz/ntfsz/internal/lz"
)

const (
	sectorSize = 512
	// windowSize is how much is read at a time. It fits a core's cache.
	windowSize = 256 << 10
)

// A Scanner searches ranges of a reader, in ascending order.
type Scanner struct {
	R io.ReaderAt
	// ClusterSize is the volume's, or 0 if it is unknown: every sector is then tried.
	ClusterSize int64
	// Memory seeks compressed memory pages, and nothing else.
	Memory bool
	// Found is called for each find, in order.
	Found func(*Find) error
	// Unreadable is told of each range that cannot be read.
	Unreadable func(offset, length int64, cause error)
	// Advanced is told how many more bytes are done.
	Advanced func(int64)

	window     []byte
	start, end int64 // of the window, and of the readable range that it is in
	readErr    error // why the range ends early
	plain      [maxWOFChunk]byte
	mostChunks int // in any unit so far
}

func (s *Scanner) step() int64 { return max(s.ClusterSize, sectorSize) }

func roundUp(n, multiple int64) int64 { return (n + multiple - 1) / multiple * multiple }

// Scan searches [from, to). No find reaches outside it, or over a read error.
func (s *Scanner) Scan(ctx context.Context, from, to int64) error {
	scan := s.scanReadable
	if s.Memory {
		scan = s.scanPages
	}
	for from < to {
		s.window, s.end, s.readErr = s.window[:0], to, nil
		if err := scan(ctx, from); err != nil || s.readErr == nil {
			return err
		}
		length := int64(sectorSize)
		var known interface{ Unreadable() int64 }
		if errors.As(s.readErr, &known) {
			length = max(known.Unreadable(), 1)
		} else if s.readErr == io.EOF { //nolint:errorlint // Only a bare EOF is the end.
			length = to - s.end
		}
		from = min(roundUp(s.end+min(length, to-s.end), s.step()), to)
		s.Unreadable(s.end, from-s.end, s.readErr)
		s.Advanced(from - s.end)
	}
	return nil
}

func (s *Scanner) scanReadable(ctx context.Context, off int64) error {
	reported, step := off, s.step()
	defer func() { s.Advanced(max(s.end-reported, 0)) }()
	for off < s.end {
		if off-reported >= windowSize {
			s.Advanced(off - reported)
			if reported = off; ctx.Err() != nil {
				return ctx.Err()
			}
		}
		f := s.probe(off)
		if f == nil {
			off += step
			continue
		}
		if err := s.Found(f); err != nil {
			return err
		}
		last := f.blocks[len(f.blocks)-1]
		off = roundUp(last.source+last.stored, step)
	}
	return nil
}

// probe rules out nearly every offset by its first four bytes.
func (s *Scanner) probe(off int64) (f *Find) {
	view := s.view(off, 4)
	if len(view) < 4 {
		return nil
	}
	head := [4]byte(view)
	if startsChunk(head) {
		f = s.lznt1(off)
	}
	if f == nil && startsChunkTable(head) {
		f = s.wof(off)
	}
	if f == nil && startsPrefetch(head) {
		f = s.prefetch(off)
	}
	if f == nil && isLastTable(s.view(off, huffmanTableSize)) {
		f = s.loneWOFChunk(off)
	}
	return f
}

// view returns up to n bytes from off, which are valid until the next call.
func (s *Scanner) view(off int64, n int) []byte {
	if at := off - s.start; at >= 0 && at+int64(n) <= int64(len(s.window)) {
		return s.window[at : at+int64(n)]
	}
	return s.slide(off, n)
}

func (s *Scanner) slide(off int64, n int) []byte {
	if off >= s.end {
		return nil
	}
	if off >= s.start && s.start+int64(len(s.window)) == s.end {
		return s.window[off-s.start:]
	}
	size := int(min(int64(max(n, windowSize)), s.end-off))
	if cap(s.window) < size {
		s.window = make([]byte, size)
	}
	s.start, s.window = off, s.window[:size]
	if got, err := s.R.ReadAt(s.window, off); got < size {
		s.window, s.end, s.readErr = s.window[:got], off+int64(got), err
	}
	return s.window[:min(n, len(s.window))]
}

// zerosAt reports whether the n bytes from off, or those there are, are zeros.
func (s *Scanner) zerosAt(off, n int64) bool { return lz.AllZero(s.view(off, int(n))) }
