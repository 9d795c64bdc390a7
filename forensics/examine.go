package forensics

import (
	"cmp"
	"iter"

	"github.com/ntfsz/ntfsz/ntfs"
)

// examine checks all of a target but its content, and returns the stream if
// any of that can be read.
func (t *target) examine(v *ntfs.Volume) (*ntfs.Stream, Result) {
	stream, result := t.examineRecord(v)
	if stream == nil {
		return nil, result
	}
	if err := stream.Err(); err != nil {
		return nil, lostResult(t.Path, err)
	}
	return stream, result
}

// examineRecord returns the stream of a target that has one, readable or not.
func (t *target) examineRecord(v *ntfs.Volume) (*ntfs.Stream, Result) {
	if t.Type == ntfs.TypeFolder {
		if t.Err != nil || t.Deleted {
			return nil, lostResult(t.Path, t.Err)
		}
		return nil, lostResult(t.Path, v.Catalog().CheckIndex(t.Record))
	}
	stream, err := t.open(v)
	if err != nil {
		return nil, lostResult(t.Path, err)
	}
	if t.Type == ntfs.TypeLink {
		_, err := stream.File().Target()
		return nil, lostResult(t.Path, cmp.Or(err, stream.File().Err()))
	}
	if t.stream != nil {
		return stream, okResult(t.Path)
	}
	// With an extension record lost, a name or a stream may be missing unseen.
	return stream, lostResult(t.Path, stream.File().Err())
}

func mapSeq[T, U any](items iter.Seq[T], convert func(T) U) iter.Seq[U] {
	return func(yield func(U) bool) {
		for item := range items {
			if !yield(convert(item)) {
				return
			}
		}
	}
}
