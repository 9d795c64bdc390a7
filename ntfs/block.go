package ntfs

import (
	"cmp"
	"iter"
	"slices"

	"github.com/ntfsz/ntfsz/ntfs/internal/dedup"
)

// BlockKind is how a block is kept.
type BlockKind uint8

// The kinds. The last two appear only in [Stream.Layout].
const (
	BlockHole          BlockKind = iota // zeros, with no clusters
	BlockStored                         // as it is
	BlockCompressed                     // an LZNT1 unit, or a chunk
	BlockUninitialised                  // past the initialised size: zeros, whatever the clusters hold
	BlockMissing                        // its place is unknown, or not on this volume
	BlockTable                          // a WOF or WIM file's chunk table
	BlockSlack                          // clusters, or the rest of one, after the last block
)

// String returns "hole", "stored", "compressed", "uninitialised", "missing", "table" or "slack".
func (k BlockKind) String() string {
	return enumName(k, "hole", "stored", "compressed", "uninitialised", "missing", "table", "slack")
}

// A Block is a range of a stream that is kept in one way: a compression unit,
// a chunk, a run of a plain stream, or a whole hole.
type Block struct {
	Offset, Size int64 // the range of the stream
	Stored       int64 // bytes of clusters that it takes; 0 in a resident stream
	Kind         BlockKind
	Err          error // why it is BlockMissing

	holder   *Stream // of its stored bytes, if the stream has a source
	at, span int64   // its range of the holder, or else of the stream's runs or resident value
	direct   bool    // it lies in the holder as it is, and any part can be read alone
	chunk    *dedup.Chunk
}

func (b Block) end() int64 { return b.Offset + b.Size }

// Blocks yields the blocks that overlap [from, to), whole and in order. Every
// read goes through this map. It reads chunk tables and decodes nothing.
func (s *Stream) Blocks(from, to int64) iter.Seq[Block] {
	return func(yield func(Block) bool) { s.eachBlock(max(from, 0), min(to, s.size), yield) }
}

func (s *Stream) eachBlock(from, to int64, yield func(Block) bool) {
	if s.source != nil && from < to {
		if err := s.cause(); err != nil {
			yield(s.block(BlockMissing, 0, s.size, 0, s.runs.end()).missing(err))
		} else {
			s.source.blocks(s, from, to, yield)
		}
		return
	}
	for off := from; off < to; {
		b := s.blockAt(off)
		if s.absent != nil && (b.Kind == BlockHole || b.Kind == BlockUninitialised) {
			b = b.missing(s.absent)
		}
		if !yield(b) {
			return
		}
		off = b.end()
	}
}

// Layout yields all the blocks, and also a chunk table and whatever is
// allocated after the last block. Their Size adds up to [Stream.Size]. Their
// Stored adds up to [Stream.Stored], unless a chunk table is damaged, and
// leaving aside the blocks that have a [ChunkID].
func (s *Stream) Layout() iter.Seq[Block] {
	return func(yield func(Block) bool) {
		runs := &s.carrier().runs
		var end int64
		pass := func(b Block) bool {
			if !s.inOtherFile(b) {
				end = max(end, b.at+b.span)
			}
			return yield(b)
		}
		if s.source != nil && s.cause() == nil {
			if table, found := s.source.table(s); found && !pass(table) {
				return
			}
		}
		for b := range s.Blocks(0, s.size) {
			if !pass(b) {
				return
			}
		}
		if rest := s.block(BlockSlack, s.size, s.size, end, runs.end()); rest.Stored > 0 {
			yield(rest)
		}
	}
}

func (s *Stream) inOtherFile(b Block) bool { return b.holder != nil && b.holder != s.chunks }

// block describes [from, to) of the stream, kept in [at, end) of the carrier.
func (s *Stream) block(kind BlockKind, from, to, at, end int64) Block {
	stored, _ := s.carrier().runs.count(at, end)
	return Block{Offset: from, Size: to - from, Stored: stored, Kind: kind, at: at, span: max(end-at, 0)}
}

func (b Block) missing(cause error) Block {
	b.Kind, b.Err = BlockMissing, cmp.Or(cause, ErrCorrupt)
	return b
}

// blockAt returns the block that holds off, in a stream with no source.
func (s *Stream) blockAt(off int64) Block {
	switch {
	case s.unmapped:
		return s.block(BlockMissing, 0, s.size, 0, s.carrier().runs.end()).missing(s.unreadable)
	case s.resident:
		return s.block(BlockStored, 0, s.size, 0, s.size)
	}
	// A block's clusters go on to a multiple of grain, though the stream ends.
	grain, initialised := s.file.geometry().clusterSize, s.initialised
	if s.algorithm == LZNT1 {
		grain, initialised = s.blockSize, roundUp(initialised, s.blockSize)
		if s.absent != nil && s.initialised < s.size { // the rest of its last unit is not zeros
			initialised = s.initialised / s.blockSize * s.blockSize
		}
	}
	span := func(kind BlockKind, from, to int64) Block {
		if to >= s.size {
			return s.block(kind, from, s.size, from, roundUp(s.size, grain))
		}
		return s.block(kind, from, to, from, to)
	}
	mapped := roundUp(s.runs.end(), grain)
	switch {
	case off >= mapped:
		return span(BlockMissing, mapped, s.size).missing(
			corruptf("attribute: a size of %d bytes, but runs for only %d", s.size, s.runs.end()))
	case off >= initialised:
		b := span(BlockUninitialised, initialised, mapped)
		if b.Stored == 0 {
			b.Kind = BlockHole
		}
		return b
	}
	var b Block
	if s.algorithm == LZNT1 {
		kind, from, to := s.unitAt(off)
		b = span(kind, from, min(to, initialised))
	} else {
		r := s.runs.runs[s.runs.find(off)]
		b = span(r.kind(), r.start, min(r.end(), initialised))
	}
	if b.Kind == BlockMissing {
		return b.missing(s.runs.lost)
	}
	return b
}

func (r run) kind() BlockKind {
	switch r.place {
	case placeHole:
		return BlockHole
	case placeLost:
		return BlockMissing
	}
	return BlockStored
}

// unitAt classifies a compression unit by its clusters, not by run boundaries.
// Whole units within one hole, or one lost run, are joined.
func (s *Stream) unitAt(off int64) (kind BlockKind, from, to int64) {
	from = off / s.blockSize * s.blockSize
	to = from + s.blockSize
	if r := s.runs.runs[s.runs.find(from)]; r.place < 0 && r.end() >= to {
		return r.kind(), roundUp(r.start, s.blockSize), r.end() / s.blockSize * s.blockSize
	}
	stored, lost := s.runs.count(from, to)
	switch {
	case lost > 0:
		return BlockMissing, from, to
	case stored == 0:
		return BlockHole, from, to
	case stored == s.blockSize:
		return BlockStored, from, to
	// NTFS does not compress where clusters exceed 4 KiB, but the flag can be
	// set there, and the last unit is then not filled up with a hole.
	case s.file.geometry().clusterSize > lznt1ChunkSize && from+stored == s.runs.end() && from+stored >= s.size:
		return BlockStored, from, to
	}
	return BlockCompressed, from, to
}

// Extents returns where on the volume a block's Stored bytes lie. It is
// empty for a block in a WIM on another volume, or in a file that is itself compressed.
func (s *Stream) Extents(b Block) []Extent {
	if s.inOtherFile(b) && (b.holder.algorithm != None || b.holder.file.vol.stores != s.file.vol.stores) {
		return nil
	}
	return slices.Collect(cmp.Or(b.holder, s.carrier()).runs.extents(b.at, b.at+b.span))
}

// Used returns how many of a block's stored bytes the stream needs; the rest
// are slack. In a resident stream they are bytes of the record. For an LZNT1
// unit, it reads the chunk headers.
func (s *Stream) Used(b Block) (int64, error) {
	switch {
	case b.Kind == BlockMissing:
		return b.Stored, b.Err
	case b.Kind == BlockSlack || b.Kind == BlockHole:
		return 0, nil
	case b.holder != nil:
		return b.span, nil
	case s.resident:
		return b.Size, nil
	case b.Kind == BlockCompressed:
		chunks, err := s.Chunks(b)
		if err != nil {
			return b.Stored, err
		}
		var used int64
		for _, c := range chunks {
			used += c.Stored
		}
		return used, nil
	case s.algorithm == LZNT1 && b.Kind == BlockUninitialised:
		return b.Stored, nil
	}
	used, _ := s.runs.count(b.Offset, b.end())
	return used, nil
}
