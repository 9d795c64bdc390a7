package ntfs

import (
	"fmt"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/lznt1"
)

// A compression unit's clusters hold a chain of LZNT1 chunks, each with a u16
// header: bit 15 says compressed, bits 14-12 are the signature 011, and the
// rest is the body's size less one. Chunk i fills the unit's bytes from 4096·i.
// Reading stops with the last chunk that the file needs, since Windows leaves
// stale bytes after it.
//
// This file reads a regular unit, and only the chunks asked for. Anything else
// is left to unit_salvage.go.

const (
	lznt1ChunkSize  = 4096
	chunkHeaderSize = 2
)

type chunkHeader uint16

func (h chunkHeader) compressed() bool { return h&0x8000 != 0 }
func (h chunkHeader) signed() bool     { return h&0x7000 == 0x3000 }

// size includes the header.
func (h chunkHeader) size() int { return int(h&0xFFF) + 1 + chunkHeaderSize }

// A unit is the stored bytes of a compressed block.
type unit struct {
	src  []byte
	gaps []gap
	need int // plain bytes up to the size or the initialised size
}

func (s *Stream) unit(b Block, src []byte, gaps []gap) unit {
	return unit{src, gaps, int(min(b.end(), s.initialised) - b.Offset)}
}

func (u *unit) chunkCount() int { return (u.need + lznt1ChunkSize - 1) / lznt1ChunkSize }

func (u *unit) needOf(chunk int) int { return min(u.need-chunk*lznt1ChunkSize, lznt1ChunkSize) }

// header returns 0, the end of the chain, where there is no room for one.
func (u *unit) header(at int) chunkHeader {
	if at+chunkHeaderSize > len(u.src) {
		return 0
	}
	return chunkHeader(u16(u.src, at))
}

// regularFrom reports whether the headers from at lead through every chunk from
// first on as Windows writes them, and where the last one ends.
func (u *unit) regularFrom(at, first int) (end int, regular bool) {
	for chunk := first; chunk < u.chunkCount(); chunk++ {
		h := u.header(at)
		at += h.size()
		if !h.signed() || at > len(u.src) || !h.compressed() && h.size()-chunkHeaderSize < u.needOf(chunk) {
			return 0, false
		}
	}
	return at, true
}

func (r *reading) decodeUnit(b Block, src []byte, gaps []gap) {
	u := r.s.unit(b, src, gaps)
	end, regular := u.regularFrom(0, 0)
	if !regular || gapIn(gaps, 0, end) != nil || !r.decodeRegularUnit(b, &u) {
		end = r.salvageUnit(b, &u)
	}
	if len(r.part(b.Offset, b.Offset+1)) > 0 && !lz.AllZero(src[end:]) {
		r.note(StaleTail, b.Offset, b.end())
	}
}

// decodeRegularUnit gives up at a chunk that is bad or short.
func (r *reading) decodeRegularUnit(b Block, u *unit) bool {
	at := 0
	for chunk := range u.chunkCount() {
		from, next := b.Offset+int64(chunk)*lznt1ChunkSize, at+u.header(at).size()
		if len(r.part(from, from+lznt1ChunkSize)) > 0 {
			if n, err := r.into(from, lznt1ChunkSize, u.src[at:next], lznt1.Decompress); err != nil || n < u.needOf(chunk) {
				return false
			}
		}
		at = next
	}
	return true
}

// A Chunk is 4 KiB of an LZNT1 unit.
type Chunk struct {
	Offset, Size int64 // the range of the stream
	At, Stored   int64 // its range of the unit's stored bytes, header included
	Compressed   bool
}

// Chunks returns the chunks that the stream needs of a compressed LZNT1 block,
// and nil for other blocks. It reads their headers and decodes nothing.
func (s *Stream) Chunks(b Block) ([]Chunk, error) {
	if s.algorithm != LZNT1 || b.Kind != BlockCompressed {
		return nil, nil
	}
	src := borrow(int(b.Stored))
	defer scratch.Put(src)
	r := reading{s: s}
	u := s.unit(b, *src, r.fetch(*src, b.at, b.at+b.span, b))
	var chunks []Chunk
	for at := 0; len(chunks) < u.chunkCount(); {
		from, h := b.Offset+int64(len(chunks))*lznt1ChunkSize, u.header(at)
		err := gapIn(u.gaps, at, at+chunkHeaderSize)
		if err == nil && h == 0 {
			break
		}
		if err == nil {
			err = u.checkBounds(at)
		}
		if err != nil {
			return chunks, s.contentError(from, b.end()-from, err)
		}
		chunks = append(chunks, Chunk{from, min(lznt1ChunkSize, b.end()-from), int64(at), int64(h.size()), h.compressed()})
		at += h.size()
	}
	return chunks, nil
}

func (u *unit) checkBounds(at int) error {
	if size := u.header(at).size(); at+size > len(u.src) {
		return badChunk(at, fmt.Errorf("%d bytes long, expected at most %d", size, len(u.src)-at))
	}
	return nil
}

func badChunk(at int, err error) error {
	return corruptf("LZNT1 chunk at byte %d of its unit: %w", at, lz.Bare(err))
}
