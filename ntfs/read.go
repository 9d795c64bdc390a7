package ntfs

import (
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"
)

// batchSize bounds the stored bytes fetched in one go for decoding: enough to
// make calls rare, and little enough to stay in a core's cache.
const batchSize = 256 << 10

// An Oddity is something that Windows reads without complaint but seldom
// writes. It is no damage, though damage can look like it.
type Oddity struct {
	Offset, Length int64 // the range of the stream
	Kind           OddityKind
}

// OddityKind is what is odd.
type OddityKind string

// The oddities.
const (
	ShortChunk    OddityKind = "short chunk"    // an LZNT1 chunk ends early, and zeros follow
	ShortUnit     OddityKind = "short unit"     // a unit's chunks end early, and zeros follow
	UnsignedChunk OddityKind = "unsigned chunk" // a chunk's header lacks the signature bits
	StaleTail     OddityKind = "stale tail"     // a unit's slack is not all zeros
	// UncheckedClusters are a deleted file's, where $Bitmap cannot be read.
	UncheckedClusters OddityKind = "unchecked clusters"
	// WrittenAfterDedup is a range of a deduplicated file that has clusters of its own.
	WrittenAfterDedup OddityKind = "written after deduplication"
	// StoredPastInitialised comes from [Stream.LeftOut], and never from a read.
	StoredPastInitialised OddityKind = "stored past initialised size"
	// placeholderHole is in a file that a driver such as OneDrive's looks after, but that is not marked as partly elsewhere.
	placeholderHole OddityKind = "hole in a placeholder"
)

// Findings are what a read came across, in the stream's order.
type Findings struct {
	Damage   []*ContentError
	Oddities []Oddity
}

// ReadAt implements [io.ReaderAt]. It stops with a [*ContentError] at the
// first byte that it cannot vouch for.
func (s *Stream) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 {
		return 0, fmt.Errorf("negative offset %d: %w", off, fs.ErrInvalid)
	}
	if err := s.Err(); err != nil {
		return 0, err
	}
	n, found := s.Salvage(p, off)
	switch {
	case found.Damage != nil:
		return int(found.Damage[0].Offset - off), found.Damage[0]
	case n < len(p):
		return n, io.EOF
	}
	return n, nil
}

// Salvage reads all that it can. It fills p as far as the stream goes, with
// zeros for each range that it lists as damage.
func (s *Stream) Salvage(p []byte, off int64) (n int, found Findings) {
	r := s.read(p, off)
	for _, g := range r.gaps {
		found.Damage = append(found.Damage, s.contentError(off+int64(g.start), int64(g.end-g.start), g.cause))
	}
	found.Oddities = r.oddities
	return len(r.out), found
}

// readFull fills p, and returns the bare cause if it cannot: naming a file
// takes reads of its own.
func (s *Stream) readFull(p []byte, off int64) error {
	switch r := s.read(p, off); {
	case r.gaps != nil:
		return r.gaps[0].cause
	case len(r.out) < len(p):
		return corruptf("attribute: %d bytes, expected at least %d", s.size, off+int64(len(p)))
	}
	return nil
}

// readWhole returns a small attribute's value, which the caller must not change.
func (s *Stream) readWhole(limit int64) ([]byte, error) {
	switch {
	case s.cause() != nil:
		return nil, s.cause()
	case s.size > limit:
		return nil, corruptf("attribute: %d bytes, expected at most %d", s.size, limit)
	case s.resident && s.source == nil:
		return s.value, nil
	}
	b := make([]byte, s.size)
	return b, s.readFull(b, 0)
}

// A window is the caller's buffer, over a range of the stream.
type window struct {
	out []byte
	off int64
}

// A reading is one read in progress. A source is given only its window, or a copy.
type reading struct {
	window
	s        *Stream
	gaps     []gap // in out
	oddities []Oddity
}

func (s *Stream) read(p []byte, off int64) reading {
	if off < 0 || off >= s.size {
		return reading{}
	}
	r := reading{s: s, window: window{p[:min(int64(len(p)), s.size-off)], off}}
	end := off + int64(len(r.out))
	if err := s.cause(); err != nil {
		r.lose(off, end, err)
		return r
	}
	b := borrowBatcher()
	b.reading = r
	s.eachBlock(off, end, b.yield)
	b.flush()
	r, b.reading = b.reading, reading{}
	batchers.Put(b)
	clear(r.part(s.initialised, end))
	if s.source != nil && len(r.out) > 0 {
		return s.source.finish(r)
	}
	return r
}

// A batcher gathers the blocks that one fetch can serve. Batchers are pooled,
// since what a source is handed cannot stay on the stack.
type batcher struct {
	reading
	batch  []Block
	packed int64
	yield  func(Block) bool // add, bound once
}

var batchers sync.Pool

func borrowBatcher() *batcher {
	b, _ := batchers.Get().(*batcher)
	if b == nil {
		b = &batcher{batch: make([]Block, 0, 64)}
		b.yield = b.add
	}
	return b
}

func (b *batcher) add(next Block) bool {
	if n := len(b.batch); n > 0 && (n == cap(b.batch) || b.packed >= batchSize || !sameBatch(b.batch[n-1], next)) {
		b.flush()
	}
	if b.batch = append(b.batch, next); !next.readsInPlace() {
		b.packed += next.packedSize()
	}
	return true
}

func (b *batcher) flush() {
	if len(b.batch) > 0 {
		b.fill(b.batch)
		clear(b.batch)
	}
	b.batch, b.packed = b.batch[:0], 0
}

func (b *Block) readsInPlace() bool { return b.Kind == BlockStored && (b.holder == nil || b.direct) }

func (b *Block) needsScratch() bool {
	return b.Kind == BlockCompressed || b.Kind == BlockStored && !b.readsInPlace()
}

// sameBatch reports whether one fetch can serve both blocks.
func sameBatch(a, b Block) bool {
	return a.holder == b.holder && a.at+a.span == b.at && (a.readsInPlace() && b.readsInPlace() || a.needsScratch() && b.needsScratch())
}

// packedSize is how many bytes fetch gives for the block.
func (b *Block) packedSize() int64 {
	if b.holder != nil {
		return b.span
	}
	return b.Stored
}

// clip cuts a range of the stream to what is being read, as offsets in out.
func (w window) clip(from, to int64) (start, end int) {
	start = int(min(max(from-w.off, 0), int64(len(w.out))))
	return start, int(min(max(to-w.off, int64(start)), int64(len(w.out))))
}

func (w window) part(from, to int64) []byte {
	start, end := w.clip(from, to)
	return w.out[start:end:end]
}

func (r *reading) lose(from, to int64, cause error) {
	if start, end := r.clip(from, to); start < end {
		clear(r.out[start:end])
		r.gaps = addGap(r.gaps, start, end, cause)
	}
}

// note records an oddity for the one read that holds its first byte.
func (r *reading) note(kind OddityKind, from, to int64) {
	if len(r.part(from, from+1)) > 0 {
		r.oddities = append(r.oddities, Oddity{from, to - from, kind})
	}
}

// fill delivers a batch of neighbouring blocks.
func (r *reading) fill(batch []Block) {
	s, first, last := r.s, batch[0], batch[len(batch)-1]
	switch {
	case first.Kind == BlockMissing:
		r.lose(first.Offset, first.end(), first.Err)
	case first.readsInPlace():
		start, end := r.clip(first.Offset, min(last.end(), s.initialised))
		from := first.at + r.off + int64(start) - first.Offset
		for _, g := range r.fetch(r.out[start:end], from, from+int64(end-start), first) {
			r.gaps = addGap(r.gaps, start+g.start, start+g.end, g.cause)
		}
	case first.needsScratch():
		r.decode(batch)
	default:
		clear(r.part(first.Offset, first.end()))
	}
}

func (r *reading) decode(batch []Block) {
	s, last := r.s, batch[len(batch)-1]
	var total int64
	for _, b := range batch {
		total += b.packedSize()
	}
	packed := borrow(int(total))
	defer scratch.Put(packed)
	gaps := r.fetch(*packed, batch[0].at, last.at+last.span, batch[0])
	start := 0
	for _, b := range batch {
		end := start + int(b.packedSize())
		if b.holder == nil {
			r.decodeUnit(b, (*packed)[start:end], gapsWithin(gaps, start, end))
		} else if err := gapIn(gaps, start, end); err != nil {
			r.lose(b.Offset, b.end(), err)
		} else if err := s.source.decode(r.window, b, (*packed)[start:end]); err != nil {
			r.lose(b.Offset, b.end(), err)
		}
		start = end
	}
}

// gapsWithin returns the gaps of [start, end), counted from start.
func gapsWithin(gaps []gap, start, end int) (within []gap) {
	for _, g := range gaps {
		if g.start < end && g.end > start {
			within = append(within, gap{max(g.start, start) - start, min(g.end, end) - start, g.cause})
		}
	}
	return within
}

// fetch fills p with the stored bytes of [from, to) of the holder, or of the
// runs with holes left out, for a batch that starts with the block first.
func (r *reading) fetch(p []byte, from, to int64, first Block) (gaps []gap) {
	s := r.s
	switch {
	case first.holder != nil:
		return r.fetchHeld(p, from, first)
	case s.resident:
		copy(p, s.value[from:to])
		return nil
	case s.file.vol.bare:
		return []gap{{0, len(p), errBareMFT}}
	}
	at := 0
	for extent := range s.runs.extents(from, to) {
		part := p[at : at+int(extent.Length)]
		var err error
		if gaps, err = s.file.readClusters(part, extent.Offset, at, gaps); err != nil {
			r.note(UncheckedClusters, max(first.Offset, r.off), r.off+int64(len(r.out)))
		}
		at += len(part)
	}
	return gaps
}

func (r *reading) fetchHeld(p []byte, from int64, first Block) []gap {
	held := first.holder.read(p, from)
	if slices.ContainsFunc(held.oddities, func(o Oddity) bool { return o.Kind == UncheckedClusters }) {
		r.note(UncheckedClusters, max(first.Offset, r.off), r.off+int64(len(r.out)))
	}
	if len(held.out) < len(p) {
		clear(p[len(held.out):])
		return addGap(held.gaps, len(held.out), len(p), corruptf("chunk: it lies past the end of the %d bytes that should hold it", first.holder.size))
	}
	return held.gaps
}

// into decodes a piece that covers [from, from+size) of the stream: straight
// into the output if all of it is wanted. It returns the bytes decoded.
func (w window) into(from int64, size int, src []byte, decompress func(dst, src []byte) (int, error)) (int, error) {
	wanted := w.part(from, from+int64(size))
	if len(wanted) == size {
		return decompress(wanted, src)
	}
	whole := borrow(size)
	defer scratch.Put(whole)
	n, err := decompress(*whole, src)
	if len(wanted) > 0 {
		copy(wanted, (*whole)[max(w.off-from, 0):])
	}
	return n, err
}
