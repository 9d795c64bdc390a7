package forensics

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A source is the volume at one moment.
type source struct {
	vol      *ntfs.Volume
	snapshot *evidence.Snapshot // nil for the live volume
}

func (src source) number() int {
	if src.snapshot == nil {
		return 0
	}
	return src.snapshot.Number
}

// A fingerprint stands for where bytes lie today and how they are decoded, so
// that two with the same have the same content. Zero is unknown.
type fingerprint [sha256.Size]byte

func (f fingerprint) matches(other fingerprint) bool { return f == other && f != fingerprint{} }

// A sourced stream is one that can be read, at its moment.
type sourced struct {
	source
	*ntfs.Stream
}

// fingerprint reads nothing but the stream's record. It also reports whether
// the snapshot is known to lack some of the stream.
func (s sourced) fingerprint() (f fingerprint, lacksSome bool) {
	t := newTracer(s.source, int64(s.Algorithm()), s.Size())
	switch s.Algorithm() {
	case ntfs.Xpress4K, ntfs.Xpress8K, ntfs.Xpress16K, ntfs.LZX:
		s.Stream = s.Raw() // with the chunk table
	}
	t.numbers(s.Size(), s.Initialised())
	return t.trace(s.Stream, 0, s.Size()), t.lacksSome
}

// comparedAtOnce is a compression unit: most files that differ do so in the first.
const comparedAtOnce = 64 << 10

// equals reads only the ranges that do not lie in the same place in both. Any
// damage in those makes the streams differ.
func (s sourced) equals(other sourced, stop func() bool) bool {
	buffer := pieceBuffers.Get().(*pieceBuffer)
	defer pieceBuffers.Put(buffer)
	var within func(from, to int64) bool
	within = func(from, to int64) bool {
		switch {
		case newTracer(s.source).trace(s.Stream, from, to).matches(newTracer(other.source).trace(other.Stream, from, to)):
			return true
		case stop():
			return false
		case to-from > comparedAtOnce:
			half := from + max((to-from)/2/comparedAtOnce, 1)*comparedAtOnce
			return within(from, half) && within(half, to)
		}
		a, b := buffer[:to-from], buffer[comparedAtOnce:][:to-from]
		_, found := s.Salvage(a, from)
		_, otherFound := other.Salvage(b, from)
		return found.Damage == nil && otherFound.Damage == nil && bytes.Equal(a, b)
	}
	return s.Size() == other.Size() && within(0, s.Size())
}

// A tracer makes a fingerprint.
type tracer struct {
	source
	sum       hash.Hash
	room      []byte
	lacksSome bool
}

func newTracer(src source, start ...int64) *tracer {
	t := &tracer{source: src, sum: sha256.New(), room: make([]byte, 0, 64)}
	t.numbers(start...)
	return t
}

func (t *tracer) numbers(numbers ...int64) {
	text := t.room[:0]
	for _, n := range numbers {
		text = binary.AppendVarint(text, n)
	}
	t.sum.Write(text)
}

func (t *tracer) text(text []byte) {
	t.numbers(int64(len(text)))
	t.sum.Write(text)
}

func (t *tracer) cause(err error) {
	if err == nil {
		t.numbers(-1)
		return
	}
	t.lacksSome = true
	t.text([]byte(err.Error()))
}

// trace adds [from, to) of a stream. Zeros are what it leaves out, of whatever kind.
func (t *tracer) trace(s *ntfs.Stream, from, to int64) fingerprint {
	// The bytes of other kinds lie in other streams, which for these two stay apart even when raw.
	shared := s.Name() == "" && (s.File().Algorithm == ntfs.Dedup || s.File().Algorithm == ntfs.WIM)
	if shared || s.Algorithm() != ntfs.None && s.Algorithm() != ntfs.LZNT1 || s.Err() != nil {
		return fingerprint{}
	}
	for b := range s.Blocks(from, min(to, s.Size())) {
		start, end := max(b.Offset, from), min(b.Offset+b.Size, to)
		switch {
		case b.Kind == ntfs.BlockHole || b.Kind == ntfs.BlockUninitialised:
			continue
		case s.File().Deleted && !s.Resident(): // what is overwritten depends on its moment's $Bitmap
			return fingerprint{}
		}
		t.numbers(int64(b.Kind), start, end, min(end, s.Initialised()))
		switch t.cause(b.Err); {
		case b.Err != nil:
		case s.Resident():
			value := make([]byte, end-start)
			if _, found := s.Salvage(value, start); found.Damage != nil {
				return fingerprint{}
			}
			t.numbers(-1)
			t.text(value)
		case b.Kind == ntfs.BlockStored:
			t.extents(skipBytes(s.Extents(b), start-b.Offset), end-start)
		default:
			t.numbers(b.Offset, b.Size)
			t.extents(s.Extents(b), b.Stored)
		}
	}
	return fingerprint(t.sum.Sum(nil))
}

// extents adds the origins of their first size bytes.
func (t *tracer) extents(extents []ntfs.Extent, size int64) {
	t.numbers(size)
	add := func(o evidence.Origin) {
		t.numbers(int64(o.Store), o.Offset, o.Length)
		t.cause(o.Err)
	}
	for _, e := range extents {
		switch e.Length = min(e.Length, size); {
		case e.Length == 0:
		case t.snapshot == nil:
			add(evidence.Origin{Extent: e})
		default:
			for origin := range t.snapshot.Origins(e) {
				add(origin)
			}
		}
		size -= e.Length
	}
}
