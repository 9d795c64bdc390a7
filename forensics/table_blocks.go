package forensics

import (
	"iter"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A BlockRow is one block of a stream's layout, or one chunk of an LZNT1 unit.
type BlockRow struct {
	Offset, Size int64 // the range of the stream
	Kind         ntfs.BlockKind
	Stored       int64 // bytes of clusters, slack included
	Slack        int64
	// VolumeOffset is where its stored bytes start, or -1 if not in a cluster.
	VolumeOffset int64
	Fragments    int
	// Err says why it is missing, or why its slack or chunks are unknown.
	Err error
}

// Blocks yields a row for each block of [ntfs.Stream.Layout]. With chunks, a
// compressed LZNT1 unit gives a row for each chunk instead, and its slack goes
// with the last. Either way, Size and Stored add up to the stream's.
func Blocks(s *ntfs.Stream, chunks bool) iter.Seq[BlockRow] {
	return func(yield func(BlockRow) bool) {
		for b := range s.Layout() {
			extents := s.Extents(b)
			used, err := s.Used(b)
			rows := []BlockRow{{Offset: b.Offset, Size: b.Size, Kind: b.Kind, Stored: b.Stored, Slack: max(b.Stored-used, 0), Err: err}}
			if chunks && err == nil {
				rows = splitUnit(s, b, rows[0])
			}
			for _, r := range rows {
				r.VolumeOffset = -1
				for at, i := int64(0), 0; at < r.Stored && i < len(extents); at, i = at+extents[i].Length, i+1 {
					r.VolumeOffset, r.Fragments = extents[0].Offset, i+1
				}
				if extents = skipBytes(extents, r.Stored); !yield(r) {
					return
				}
			}
		}
	}
}

func splitUnit(s *ntfs.Stream, b ntfs.Block, unit BlockRow) (rows []BlockRow) {
	chunks, _ := s.Chunks(b) // Used has just read them
	if len(chunks) == 0 {
		return []BlockRow{unit}
	}
	for _, c := range chunks {
		r := BlockRow{Offset: c.Offset, Size: c.Size, Kind: ntfs.BlockStored, Stored: c.Stored}
		if c.Compressed {
			r.Kind = ntfs.BlockCompressed
		}
		rows = append(rows, r)
	}
	last := &rows[len(rows)-1]
	last.Slack, last.Stored = unit.Slack, last.Stored+unit.Slack
	// The zeros after a short unit, or past the initialised size, have no chunks.
	if end := last.Offset + last.Size; end < b.Offset+b.Size {
		rows = append(rows, BlockRow{Offset: end, Size: b.Offset + b.Size - end, Kind: ntfs.BlockUninitialised})
	}
	return rows
}
