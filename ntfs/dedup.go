package ntfs

import (
	"cmp"
	"fmt"
	"sort"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs/internal/dedup"
)

// A deduplicated file's holes stand for chunks in the volume's chunk store. Any
// clusters that it has were written later, and win over the chunks.

var (
	errNoMap       = dedupFile.unavailable("no stream map covers this range")
	errBadMapEntry = corruptf("stream map: its entries for this range make no sense")
)

type dedupSource struct {
	plainSource
	written int64 // the stub's initialised size

	opening sync.Once
	openErr error
	stub    runList // what was written later, with holes up to the file's size
	store   chunkStore
	parts   []dedupPart
}

// A dedupPart is a range of the file that has a stream map.
type dedupPart struct {
	start, end int64
	streamMap  func() (*dedup.Map, error)
}

func (s *Stream) openDedup() {
	switch {
	case s.size == 0 || s.unmapped:
		return
	// Reading the store takes system files, so they cannot depend on it.
	case s.resident || s.algorithm != None && s.runs.stored > 0 || s.file.Record < firstUserRecord:
		s.algorithm = Dedup
		s.lose(dedupFile.unavailable("its stub is resident, compressed or a system file"))
	default:
		s.useSource(Dedup, &dedupSource{written: s.initialised})
	}
}

func (d *dedupSource) open(s *Stream) error {
	d.opening.Do(func() { d.openErr = d.locate(s) })
	return d.openErr
}

func (d *dedupSource) locate(s *Stream) error {
	stub, err := dedup.ParseStub(s.file.reparse.data)
	switch {
	case err != nil:
		return dedupFile.parseError("deduplication reparse point", err)
	case s.file.vol.bare:
		return dedupFile.unavailable("a bare $MFT has no chunk store")
	}
	for r := range s.runs.within(0, d.written) {
		d.stub.add(r.length, r.place)
	}
	if rest := s.size - d.stub.end(); rest > 0 {
		d.stub.add(rest, placeHole)
	}
	d.store = chunkStore{s.file.vol, stub.Store}
	for _, ref := range stub.References {
		open := func() (*dedup.Map, error) { return d.store.streamMap(ref) }
		d.parts = append(d.parts, dedupPart{ref.Start, ref.End, sync.OnceValues(open)})
	}
	if d.stub.stored > 0 {
		return nil
	}
	for _, part := range d.parts {
		_, mapErr := part.streamMap()
		if mapErr == nil {
			return nil
		}
		err = cmp.Or(err, mapErr)
	}
	return err
}

func (d *dedupSource) blocks(s *Stream, from, to int64, yield func(Block) bool) {
	for more := true; more && from < to; {
		r := d.stub.runs[d.stub.find(from)]
		switch r.place {
		case placeHole:
			more = d.holeBlocks(s, r, from, min(to, r.end()), yield)
		case placeLost:
			more = yield(Block{Offset: r.start, Size: r.length}.missing(s.runs.lost))
		default:
			more = yield(s.block(BlockStored, r.start, r.end(), r.start, roundUp(r.end(), s.file.vol.boot.clusterSize)))
		}
		from = r.end()
	}
}

// holeBlocks yields the blocks that overlap [from, to), cut to a hole of the stub.
func (d *dedupSource) holeBlocks(s *Stream, hole run, from, to int64, yield func(Block) bool) bool {
	covered, stopped := hole.start, false
	// next yields b, after what is missing before it, and reports whether more are wanted.
	next := func(b Block, gapCause error) bool {
		start, end := min(max(b.Offset, covered), hole.end()), min(b.end(), hole.end())
		if start > max(covered, from) {
			stopped = !yield(Block{Offset: covered, Size: start - covered}.missing(gapCause))
		}
		if b.Offset, b.Size = start, end-start; !stopped && b.Size > 0 && end > from && start < to {
			stopped = !yield(b)
		}
		covered = max(start, end)
		return !stopped && covered < to
	}
	for _, part := range d.parts[max(sort.Search(len(d.parts), func(i int) bool { return d.parts[i].end > from })-1, 0):] {
		if part.end <= from {
			covered = max(covered, part.end)
		} else if !next(Block{Offset: part.start}, errNoMap) || !d.partBlocks(s, part, from, next) {
			return !stopped
		}
	}
	next(Block{Offset: hole.end()}, errNoMap)
	return !stopped
}

func (d *dedupSource) partBlocks(s *Stream, part dedupPart, from int64, next func(Block, error) bool) bool {
	m, err := part.streamMap()
	if err != nil {
		return next(Block{Offset: part.end}, err)
	}
	gapCause := errBadMapEntry
	for chunk, err := range m.Chunks(from) {
		if err != nil {
			gapCause = fmt.Errorf("stream map: %w", err)
			continue
		}
		b := Block{Offset: chunk.Start, Size: chunk.End - chunk.Start}
		if chunk.End > from {
			b = d.chunkBlock(s, chunk)
		}
		if !next(b, gapCause) {
			return false
		}
		gapCause = errBadMapEntry
	}
	return next(Block{Offset: part.end}, gapCause)
}

func (d *dedupSource) chunkBlock(s *Stream, chunk dedup.Chunk) Block {
	holder, record, err := d.store.expectChunk(&chunk)
	if err != nil {
		return Block{Offset: chunk.Start, Size: chunk.End - chunk.Start}.missing(err)
	}
	kind := BlockCompressed
	if chunk.Stored == chunk.End-chunk.Start {
		kind = BlockStored
	}
	b := s.heldBlock(kind, chunk.Start, chunk.End, holder, record.At, record.At+record.Size())
	b.chunk = &chunk
	return b
}

func (d *dedupSource) chunkID(b Block) (ChunkID, bool) {
	return ChunkID{d.store.guid, uint64(b.chunk.Container)<<32 | uint64(b.chunk.ID)}, true
}

func (d *dedupSource) decode(w window, b Block, record []byte) error {
	chunk, wanted := b.chunk, w.part(b.Offset, b.end())
	if int64(len(wanted)) == chunk.End-chunk.Start {
		return d.store.decode(wanted, chunk, record)
	}
	plain, err := d.store.vol.stores.chunks.Load(*chunk, func() ([]byte, error) {
		plain := make([]byte, chunk.End-chunk.Start)
		return plain, d.store.decode(plain, chunk, record)
	})
	if err == nil {
		copy(wanted, plain[max(w.off, b.Offset)-chunk.Start:])
	}
	return err
}

// finish notes the later writes, which no digest covers.
func (d *dedupSource) finish(r reading) reading {
	for part := range d.stub.within(r.off, r.off+int64(len(r.out))) {
		if whole := d.stub.runs[d.stub.find(part.start)]; whole.place >= 0 {
			r.note(WrittenAfterDedup, whole.start, whole.end())
		}
	}
	return r
}
