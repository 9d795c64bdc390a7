package carve

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/xpress"
)

// A WOF stream starts with a table of where each chunk but the first starts.
// Nothing says how long the table is, how large the chunks are, or where the
// last one ends: all three are found by trial.

const (
	minWOFChunk = 4 << 10
	maxWOFChunk = 16 << 10
)

func isChunkLength(n int64) bool { return n > huffmanTableSize && n <= maxWOFChunk }

func startsChunkTable(head [4]byte) bool {
	return isChunkLength(int64(binary.LittleEndian.Uint32(head[:])))
}

func wofName(chunkSize int64) string { return fmt.Sprintf("xpress%dk", chunkSize>>10) }

func (s *Scanner) wof(off int64) *Find {
	var lengths []int64
	for end := int64(0); ; {
		entry := s.view(off+4*int64(len(lengths)), 4)
		if len(entry) < 4 || !isChunkLength(int64(binary.LittleEndian.Uint32(entry))-end) {
			break
		}
		lengths = append(lengths, int64(binary.LittleEndian.Uint32(entry))-end)
		end += lengths[len(lengths)-1]
	}
	// The first chunk's own first bytes may have passed for one more entry.
	for count := len(lengths); count > 0 && count >= len(lengths)-1; count-- {
		for size := int64(minWOFChunk); size <= maxWOFChunk; size *= 2 {
			if f := s.wofWith(off, lengths[:count], size); f != nil {
				return f
			}
		}
	}
	return nil
}

// wofWith tries one chunk size. A chunk decodes only to its exact size.
func (s *Scanner) wofWith(off int64, lengths []int64, chunkSize int64) *Find {
	f := s.newFind(wofName(chunkSize), off)
	at, proven := off+4*int64(len(lengths)), 0
	for _, length := range lengths {
		switch {
		case length == chunkSize && at+length <= s.end:
			f.add(at, length, chunkSize, asStored)
		case length < chunkSize && s.decodesTo(at, length, chunkSize):
			f.add(at, length, chunkSize, xpress.DecompressHuffman)
			proven = len(f.blocks)
		case proven == 0:
			return nil
		default:
			// Raw chunks count only with a compressed one after them.
			f.blocks, f.Size = f.blocks[:proven], int64(proven)*chunkSize
			return f.doubt(Low, fmt.Sprintf("only %d of its %d chunks are here: the rest is elsewhere or overwritten", proven, len(lengths)+1))
		}
		at += length
	}
	if s.addLastChunk(f, at, chunkSize) {
		return f
	}
	if proven == 0 {
		return nil
	}
	// A raw last chunk is taken to end where the first cluster with zeros at its end does.
	rest := s.view(at, int(chunkSize))
	for end := roundUp(at+1, s.step()) - at; end < int64(len(rest)); end += s.step() {
		if bytes.HasSuffix(rest[:end], zeroRun[:4]) {
			rest = rest[:end]
		}
	}
	if length := int64(len(bytes.TrimRight(rest, "\x00"))); length > 0 {
		f.add(at, length, length, asStored)
	}
	return f.doubt(Low, "its last chunk is not compressed, so its length is a guess")
}

func (s *Scanner) decodesTo(off, length, size int64) bool {
	src := s.view(off, int(length))
	// Every encoder codes the end symbol or a match. With literals alone, zeros decode too.
	if int64(len(src)) < length || len(src) < huffmanTableSize || lz.AllZero(src[endSymbol/2:huffmanTableSize]) {
		return false
	}
	n, err := xpress.DecompressHuffman(s.plain[:size], src)
	return err == nil && int64(n) == size
}

// addLastChunk adds a compressed chunk of unknown sizes, if there is one at off.
func (s *Scanner) addLastChunk(f *Find, off, chunkSize int64) bool {
	stored, size, marked := measureHuffman(s.view(off, int(chunkSize)+64), int(chunkSize))
	if stored >= size || !s.decodesTo(off, int64(stored), int64(size)) {
		return false
	}
	f.add(off, int64(stored), int64(size), xpress.DecompressHuffman)
	if !marked {
		f.doubt(Medium, "other data follows its last chunk, whose end symbol could be a match")
	}
	return true
}

// loneWOFChunk finds a file of one chunk, which has no table.
func (s *Scanner) loneWOFChunk(off int64) *Find {
	f := s.newFind("xpress-huffman", off)
	if !s.addLastChunk(f, off, maxWOFChunk) || !suitsItsSymbols(s.view(off, int(f.blocks[0].stored)), int(f.Size)) {
		return nil
	}
	return f.doubt(Medium, "one chunk with no table: a small file, or a part of a larger one")
}
