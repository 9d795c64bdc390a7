package forensics

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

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

// A fingerprint stands for where a stream's bytes lie today and how they are
// decoded, so streams that share one have the same content. Zero is unknown.
type fingerprint [sha256.Size]byte

// fingerprint reads nothing but the stream's record.
func (src source) fingerprint(s *ntfs.Stream) fingerprint {
	// How much of a deleted file is overwritten depends on its moment's $Bitmap.
	if s == nil || s.Err() != nil || s.File().Deleted && !s.Resident() {
		return fingerprint{}
	}
	text := appendNumbers(make([]byte, 0, 256), int64(s.Algorithm()), s.Size(), s.Initialised())
	switch s.Algorithm() {
	case ntfs.None, ntfs.LZNT1:
	case ntfs.Xpress4K, ntfs.Xpress8K, ntfs.Xpress16K, ntfs.LZX:
		s = s.Raw() // with the chunk table
		text = appendNumbers(text, int64(s.Algorithm()), s.Size(), s.Initialised())
	default:
		return fingerprint{} // its bytes lie in other files
	}
	if s.Resident() {
		value := make([]byte, s.Size())
		if _, found := s.Salvage(value, 0); found.Damage != nil {
			return fingerprint{}
		}
		return sha256.Sum256(append(appendNumbers(text, -1), value...))
	}
	sum := sha256.New()
	for b := range s.Blocks(0, s.Size()) {
		extents := s.Extents(b)
		text = appendCause(appendNumbers(text, int64(b.Kind), b.Size, int64(len(extents))), b.Err)
		for _, extent := range extents {
			text = src.appendOrigins(appendNumbers(text, extent.Length), extent)
		}
		sum.Write(text)
		text = text[:0]
	}
	sum.Write(text)
	return fingerprint(sum.Sum(nil))
}

func (src source) appendOrigins(text []byte, extent ntfs.Extent) []byte {
	add := func(o evidence.Origin) {
		text = appendCause(appendNumbers(text, int64(o.Store), o.Offset, o.Length), o.Err)
	}
	if src.snapshot == nil {
		add(evidence.Origin{Extent: extent})
		return text
	}
	for origin := range src.snapshot.Origins(extent) {
		add(origin)
	}
	return text
}

func appendNumbers(text []byte, numbers ...int64) []byte {
	for _, n := range numbers {
		text = binary.AppendVarint(text, n)
	}
	return text
}

func appendCause(text []byte, cause error) []byte {
	if cause == nil {
		return appendNumbers(text, -1)
	}
	return append(appendNumbers(text, int64(len(cause.Error()))), cause.Error()...)
}

// A version is a stream's content at one moment, and what an operation made of it.
type version[T any] struct {
	path        string
	fingerprint fingerprint
	outcome     T
}

// versions are those that a run has met, by path. A pass adds to them on one
// goroutine, while any may look up those of earlier passes.
type versions[T any] struct {
	earlier map[string][]version[T]
	added   []version[T]
}

func (vs *versions[T]) add(v version[T]) { vs.added = append(vs.added, v) }

// beginPass makes all that has been added earlier.
func (vs *versions[T]) beginPass() {
	if vs.earlier == nil {
		vs.earlier = make(map[string][]version[T], len(vs.added))
	}
	for _, v := range vs.added {
		vs.earlier[v.path] = append(vs.earlier[v.path], v)
	}
	vs.added = nil
}

func (vs *versions[T]) find(path string, matches func(version[T]) bool) *version[T] {
	if i := slices.IndexFunc(vs.earlier[path], matches); i >= 0 {
		return &vs.earlier[path][i]
	}
	return nil
}

// unchanged returns an earlier version that lies in the same place, or nil.
func (vs *versions[T]) unchanged(path string, f fingerprint) *version[T] {
	return vs.find(path, func(v version[T]) bool { return f != fingerprint{} && v.fingerprint == f })
}
