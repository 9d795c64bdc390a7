// Package split joins a file that was cut into numbered or lettered segments.
// Nothing in the segments says so: only their names and sizes tell.
package split

import (
	"fmt"
	"slices"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// A Set is the segments of one file, joined.
type Set struct {
	media.Container
	Segments int
	Next     string // the name that one more segment would have
}

// Open joins the segments that start with first. It returns nil if first's
// name is not that of a segment.
func Open(first *media.File) (*Set, error) {
	if first.IsDevice() {
		return nil, nil // /dev/sdab does not continue /dev/sdaa
	}
	names, next := series(first)
	if names == nil {
		return nil, nil
	}
	if names[0] != first.Name() {
		return nil, fmt.Errorf("this is a later segment of a split image: open the first, %q", names[0])
	}
	files, failures := make([]*media.File, len(names)), make([]error, len(names))
	files[0] = first
	for i := 1; i < len(names); i++ {
		if files[i], failures[i] = first.Sibling(names[i]); failures[i] != nil {
			failures[i] = fmt.Errorf("segment %q of the split image is missing: %w", names[i], failures[i])
		}
	}

	s, joined := &Set{Segments: len(names), Next: next}, new(media.Concat)
	s.Disk = joined
	usual, regular := usualSize(files)
	if !regular {
		s.Warnf("the segments differ in size; if one was cut short in copying, all that follows it is out of place")
	}
	for i, f := range files {
		switch last := i == len(files)-1; {
		case f == nil && !regular:
			s.Warnf("%v; nothing after it can be placed", failures[i])
			joined.Append(media.Absent(failures[i]), 0, usual*int64(len(files)-i))
			return s, nil
		case f == nil:
			s.Warnf("%v; taking it to be %d bytes, like the others", failures[i], usual)
			joined.Append(media.Absent(failures[i]), 0, usual)
		case regular && !last && f.Size() < usual-1:
			short := fmt.Errorf("segment %q of the split image is cut short: it has %d bytes, and the others %d", f.Name(), f.Size(), usual)
			s.Warnf("%v; if they were made uneven, join them with cat", short)
			joined.Append(f.Read, 0, f.Size())
			joined.Append(media.Absent(short), 0, usual-f.Size())
		default:
			joined.Append(f.Read, 0, f.Size())
		}
	}
	return s, nil
}

// usualSize returns the size of a full segment, and whether the set bears it
// out well enough to place what follows a missing or short one.
func usualSize(files []*media.File) (usual int64, regular bool) {
	var sizes []int64
	for _, f := range files[:max(len(files)-1, 1)] {
		if f != nil {
			sizes = append(sizes, f.Size())
		}
	}
	usual = slices.Max(sizes)
	full, nearly := 0, 0
	for _, size := range sizes {
		switch size {
		case usual:
			full++
		case usual - 1:
			nearly++
		}
	}
	// `split -n` gives the remainder to the last segment, or a byte of it to each of the first.
	if last := files[len(files)-1]; last != nil && last.Size() >= usual+int64(len(files)) {
		return usual, false
	}
	if nearly > 0 {
		return usual, full+nearly == len(files)-1
	}
	return usual, 2*full > len(sizes)
}
