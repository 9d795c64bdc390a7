package ntfs

import (
	"cmp"
	"fmt"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/lzx"
	"github.com/ntfsz/ntfsz/xpress"
)

// WofCompressedData and a resource of a WIM both hold a table and then the
// chunks. The table says where each chunk but the first starts, counted from
// the table's end: as u32, or as u64 when the plain size is 4 GiB or more. A
// chunk as long as its plain size is not compressed.

// tableBatch is how many chunks one read of the table serves.
const tableBatch = 512

// chunked is the source of content that is kept that way.
type chunked struct {
	plainSource
	holder        *Stream
	start, stored int64 // its range of the holder
	size          int64
	chunkSize     int64
	isLZX         bool   // else Xpress Huffman
	kind, name    string // of the table and of the chunks, in errors
}

func (c *chunked) count() int64 { return (c.size + c.chunkSize - 1) / c.chunkSize }

func (c *chunked) entrySize() int64 {
	if c.size >= 1<<32 {
		return 8
	}
	return 4
}

func (c *chunked) tableSize() int64 { return max(c.count()-1, 0) * c.entrySize() }

// checkSize keeps a corrupt size from making more blocks than the holder's clusters could describe.
func (c *chunked) checkSize() error {
	if c.size == 0 || c.tableSize()+c.count() > min(c.stored, c.holder.Stored()*16+maxRecordSize) {
		return corruptf("%s file: %d bytes of compressed data cannot hold %d chunks", c.kind, c.stored, c.count())
	}
	return nil
}

func (c *chunked) table(s *Stream) (Block, bool) {
	return s.heldBlock(BlockTable, 0, 0, c.holder, c.start, c.start+c.tableSize()), c.tableSize() > 0
}

// blocks reads only the entries that it needs, so that memory does not grow
// with the file.
func (c *chunked) blocks(s *Stream, from, to int64, yield func(Block) bool) {
	count, width := c.count(), c.entrySize()
	table := borrow(0)
	defer scratch.Put(table)
	for chunk, stop := from/c.chunkSize, (to-1)/c.chunkSize+1; chunk < stop; {
		batchEnd := min(chunk+tableBatch, stop)
		// Entry i is where chunk i+1 starts.
		firstEntry := max(chunk-1, 0)
		*table = append((*table)[:0], make([]byte, (min(batchEnd, count-1)-firstEntry)*width)...)
		gaps := c.holder.read(*table, c.start+firstEntry*width).gaps
		startOf := func(chunk int64) (uint64, error) {
			at := int((chunk - 1 - firstEntry) * width)
			switch {
			case chunk == 0:
				return 0, nil
			case chunk == count:
				return uint64(c.stored - c.tableSize()), nil
			case width == 8:
				return u64(*table, at), gapIn(gaps, at, at+8)
			}
			return uint64(u32(*table, at)), gapIn(gaps, at, at+4)
		}
		for ; chunk < batchEnd; chunk++ {
			start, startErr := startOf(chunk)
			end, endErr := startOf(chunk + 1)
			if !yield(c.block(s, chunk, start, end, cmp.Or(startErr, endErr))) {
				return
			}
		}
	}
}

func (c *chunked) block(s *Stream, chunk int64, start, end uint64, tableErr error) Block {
	from, tableSize := chunk*c.chunkSize, c.tableSize()
	b := Block{Offset: from, Size: min(c.chunkSize, c.size-from)}
	kind := BlockCompressed
	switch {
	case tableErr != nil:
		return b.missing(fmt.Errorf("%s chunk table: %w", c.kind, tableErr))
	case start >= end || end > uint64(c.stored-tableSize) || end-start > uint64(b.Size):
		return b.missing(corruptf("%s chunk table: chunk %d lies from %d to %d, expected 1 to %d bytes within %d",
			c.kind, chunk, start, end, b.Size, c.stored-tableSize))
	case end-start == uint64(b.Size):
		kind = BlockStored
	}
	return s.heldBlock(kind, from, b.end(), c.holder, c.start+tableSize+int64(start), c.start+tableSize+int64(end))
}

func (c *chunked) decode(w window, b Block, src []byte) error {
	if b.Kind == BlockStored {
		copy(w.part(b.Offset, b.end()), src[max(w.off-b.Offset, 0):])
		return nil
	}
	decompress := xpress.DecompressHuffman
	if c.isLZX {
		decompress = lzx.Decompress
	}
	n, err := w.into(b.Offset, int(b.Size), src, decompress)
	if err == nil && int64(n) != b.Size {
		err = fmt.Errorf("it holds %d bytes, expected %d", n, b.Size)
	}
	if err != nil {
		return corruptf("%s chunk %d: %w", c.name, b.Offset/c.chunkSize, lz.Bare(err))
	}
	return nil
}
