package ntfs

import (
	"cmp"
	"fmt"

	"github.com/ntfsz/ntfsz/lzx"
	"github.com/ntfsz/ntfsz/xpress"
)

// A WOF file (system compression, compact /exe) has a reparse point whose data
// is four u32: version 1, provider 2, version 1 and the algorithm. Its unnamed
// stream is one hole that gives the plain size. The stream WofCompressedData
// holds a table and then the chunks. The table says where each chunk but the
// first starts, counted from the table's end: as u32, or as u64 when the plain
// size is 4 GiB or more. A chunk as long as its plain size is not compressed.

const (
	wofStreamName   = "WofCompressedData"
	wofProviderWIM  = 1
	wofProviderFile = 2
	// wofTableBatch is how many chunks one read of the table serves.
	wofTableBatch = 512
)

// wofFormats is indexed by the reparse point's algorithm number.
var wofFormats = [...]struct {
	algorithm Algorithm
	chunkSize int64
}{{Xpress4K, 4 << 10}, {LZX, 32 << 10}, {Xpress8K, 8 << 10}, {Xpress16K, 16 << 10}}

// openWOF turns the unnamed stream into the content.
func (s *Stream) openWOF() {
	f := s.file
	data := f.reparse.data
	// Of the unnamed stream, only the size counts.
	s.algorithm, s.initialised, s.unreadable, s.unmapped = None, s.size, nil, false
	switch {
	case len(data) >= 8 && u32(data, 4) == wofProviderWIM:
		s.lose(fmt.Errorf("%w: the file is a WIMBoot pointer, and its data lies in a WIM archive", ErrUnavailable))
		return
	case len(data) < 16:
		s.lose(corruptf("WOF reparse point: %d bytes, expected 16", len(data)))
		return
	case u32(data, 0) != 1 || u32(data, 4) != wofProviderFile || u32(data, 8) != 1 || u32(data, 12) >= uint32(len(wofFormats)):
		s.lose(corruptf("WOF reparse point: version %d, provider %d, version %d, algorithm %d; expected 1, 2, 1 and 0 to 3",
			u32(data, 0), u32(data, 4), u32(data, 8), u32(data, 12)))
		return
	}
	format := wofFormats[u32(data, 12)]
	s.algorithm, s.blockSize = format.algorithm, format.chunkSize
	s.chunks = f.attributeStream(typeData, wofStreamName)
	switch {
	case s.size == 0 && (s.chunks == nil || s.chunks.size == 0):
	case s.chunks == nil:
		s.lose(f.incomplete, corruptf("WOF file: it has no %s stream", wofStreamName))
	case s.chunks.unreadable != nil:
		s.lose(s.chunks.unreadable)
	case s.size == 0 || s.wofTableSize()+s.wofChunkCount() > min(s.chunks.size, s.chunks.Stored()*16+maxRecordSize):
		s.lose(corruptf("WOF file: %d bytes of compressed data cannot hold %d chunks", s.chunks.size, s.wofChunkCount()))
	}
}

func (s *Stream) wofChunkCount() int64 { return (s.size + s.blockSize - 1) / s.blockSize }

func (s *Stream) wofEntrySize() int64 {
	if s.size >= 1<<32 {
		return 8
	}
	return 4
}

func (s *Stream) wofTableSize() int64 { return max(s.wofChunkCount()-1, 0) * s.wofEntrySize() }

// wofBlocks reads only the entries that it needs, so that memory does not grow
// with the file.
func (s *Stream) wofBlocks(from, to int64, yield func(Block) bool) {
	if from >= to {
		return
	}
	count, width, tableSize := s.wofChunkCount(), s.wofEntrySize(), s.wofTableSize()
	table := borrow(0)
	defer scratch.Put(table)
	for chunk, stop := from/s.blockSize, (to-1)/s.blockSize+1; chunk < stop; {
		batchEnd := min(chunk+wofTableBatch, stop)
		// Entry i is where chunk i+1 starts.
		firstEntry := max(chunk-1, 0)
		*table = append((*table)[:0], make([]byte, (min(batchEnd, count-1)-firstEntry)*width)...)
		gaps := s.chunks.read(*table, firstEntry*width).gaps
		startOf := func(chunk int64) (uint64, error) {
			at := int((chunk - 1 - firstEntry) * width)
			switch {
			case chunk == 0:
				return 0, nil
			case chunk == count:
				return uint64(s.chunks.size - tableSize), nil
			case width == 8:
				return u64(*table, at), gapIn(gaps, at, at+8)
			}
			return uint64(u32(*table, at)), gapIn(gaps, at, at+4)
		}
		for ; chunk < batchEnd; chunk++ {
			start, startErr := startOf(chunk)
			end, endErr := startOf(chunk + 1)
			if !yield(s.wofBlock(chunk, start, end, cmp.Or(startErr, endErr))) {
				return
			}
		}
	}
}

func (s *Stream) wofBlock(chunk int64, start, end uint64, tableErr error) Block {
	from, tableSize := chunk*s.blockSize, s.wofTableSize()
	b := Block{Offset: from, Size: min(s.blockSize, s.size-from)}
	kind := BlockCompressed
	switch {
	case tableErr != nil:
		return b.missing(fmt.Errorf("WOF chunk table: %w", tableErr))
	case start >= end || end > uint64(s.chunks.size-tableSize) || end-start > uint64(b.Size):
		return b.missing(corruptf("WOF chunk table: chunk %d lies from %d to %d, expected 1 to %d bytes within %d",
			chunk, start, end, b.Size, s.chunks.size-tableSize))
	case end-start == uint64(b.Size):
		kind = BlockStored
	}
	return s.block(kind, from, b.end(), tableSize+int64(start), tableSize+int64(end))
}

func (r *reading) decodeWOFChunk(b Block, src []byte, fetchErr error) {
	switch {
	case fetchErr != nil:
		r.lose(b.Offset, b.end(), fetchErr)
		return
	case b.Kind == BlockStored:
		copy(r.part(b.Offset, b.end()), src[max(r.off-b.Offset, 0):])
		return
	}
	decompress := xpress.DecompressHuffman
	if r.s.algorithm == LZX {
		decompress = lzx.Decompress
	}
	n, err := r.into(b.Offset, int(b.Size), src, decompress)
	if err == nil && int64(n) != b.Size {
		err = fmt.Errorf("it holds %d bytes, expected %d", n, b.Size)
	}
	if err != nil {
		r.lose(b.Offset, b.end(), corruptf("%s chunk %d: %w", r.s.algorithm, b.Offset/r.s.blockSize, err))
	}
}
