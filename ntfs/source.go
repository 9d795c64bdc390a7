package ntfs

// A source maps content that lies in other streams, its holders: a WOF file's
// WofCompressedData, the containers of a chunk store, or a WIM. The read path
// fetches a block's range of its holder, and the source decodes it.
//
// Making a source reads nothing, since the catalog makes one for every such
// file and finding a holder may need the catalog.
type source interface {
	// open finds the holders on its first call, and says why none of s can be
	// read. The other methods are called only after it has succeeded.
	open(s *Stream) error
	blocks(s *Stream, from, to int64, yield func(Block) bool)
	// table returns the chunk table, if it is stored with the blocks.
	table(s *Stream) (Block, bool)
	decode(w window, b Block, src []byte) error
	// finish may judge a read as a whole.
	finish(r reading) reading
	chunkID(b Block) (ChunkID, bool)
}

// plainSource has the methods that a source may have no use for.
type plainSource struct{}

func (plainSource) open(*Stream) error            { return nil }
func (plainSource) table(*Stream) (Block, bool)   { return Block{}, false }
func (plainSource) finish(r reading) reading      { return r }
func (plainSource) chunkID(Block) (ChunkID, bool) { return ChunkID{}, false }

// useSource makes src the content. Of the unnamed stream, only the size counts.
func (s *Stream) useSource(algorithm Algorithm, src source) {
	s.algorithm, s.source, s.initialised, s.unreadable, s.unmapped = algorithm, src, s.size, nil, false
}

// cause returns why none of s can be read, or nil.
func (s *Stream) cause() error {
	if s.source == nil {
		return s.unreadable
	}
	return s.source.open(s)
}

// heldBlock describes [from, to) of s, kept in [at, end) of holder.
func (s *Stream) heldBlock(kind BlockKind, from, to int64, holder *Stream, at, end int64) Block {
	b := Block{Offset: from, Size: to - from, Stored: end - at, Kind: kind, holder: holder, at: at, span: end - at}
	if holder == s.chunks {
		b.Stored, _ = holder.runs.count(at, end)
	}
	return b
}

// directBlock describes [from, to) of s, which lies as it is at a byte of holder.
func (s *Stream) directBlock(from, to int64, holder *Stream, at int64) Block {
	b := s.heldBlock(BlockStored, from, to, holder, at, at+to-from)
	b.direct = true
	return b
}

// A ChunkID names stored bytes that several files may share.
type ChunkID struct {
	Store  [16]byte // the GUID of a chunk store or a WIM
	Number uint64   // close for chunks that were stored together
}

// ChunkID names the stored bytes of a block of a [Dedup] or [WIM] stream. It
// reports false for bytes that are the file's own.
func (s *Stream) ChunkID(b Block) (ChunkID, bool) {
	if b.holder == nil || s.source == nil {
		return ChunkID{}, false
	}
	return s.source.chunkID(b)
}
