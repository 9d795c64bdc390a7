package forensics

import (
	"iter"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A target is a selected folder, link or stream. For a named stream, Path and
// the stream's part of Metadata are its own.
type target struct {
	Item
	in     *listing
	index  int
	stream *ntfs.Stream // if named
}

// targets yields what the selection picks. Entries whose record cannot be read
// are among them, whatever the filters.
func (s *selector) targets() iter.Seq[target] {
	return func(yield func(target) bool) {
		s.leftOut = leftOutStreams{}
		for v := range s.walk() {
			t := target{Item: v.Item, in: v.in, index: v.index}
			wanted := v.whole && s.passes(&v.Metadata)
			if (wanted || v.Err != nil) && !yield(t) {
				return
			}
			if wanted && v.HasStreams && !s.Streams && v.includeStreams == nil {
				s.leftOut.add(v)
			}
			if v.Err != nil {
				for _, p := range v.includeStreams {
					p.matched = true
				}
			} else if !s.namedStreams(v, t, yield) {
				return
			}
		}
	}
}

func (s *selector) namedStreams(v *visit, file target, yield func(target) bool) bool {
	if !v.HasStreams || v.includeStreams == nil && !s.Streams {
		return true
	}
	f, err := s.vol.File(v.Record)
	if err != nil {
		file.Err = err
		return yield(file)
	}
	for _, stream := range f.Streams() {
		selected := v.whole && s.Streams
		for _, p := range v.includeStreams {
			if p.matchesStream(stream.Name()) {
				p.matched, selected = true, true
			}
		}
		for _, p := range v.excludeStreams {
			if selected && p.matchesStream(stream.Name()) {
				p.matched, selected = true, false
			}
		}
		t := file
		t.Path, t.Type, t.stream = v.Path+":"+stream.Name(), ntfs.TypeFile, stream
		t.Size, t.Stored, t.Algorithm, t.Resident = stream.Size(), stream.Stored(), stream.Algorithm(), stream.Resident()
		if selected && s.passes(&t.Metadata) && !yield(t) {
			return false
		}
	}
	return true
}

// A streamID is the same for every hard link.
type streamID struct {
	record uint64
	name   string
}

func (t *target) streamID() streamID {
	if t.stream == nil {
		return streamID{record: t.Record}
	}
	return streamID{t.Record, t.stream.Name()}
}

// open returns a target's stream.
func (t *target) open(v *ntfs.Volume) (*ntfs.Stream, error) {
	if t.stream != nil || t.Err != nil {
		return t.stream, t.Err
	}
	f, err := v.File(t.Record)
	if err != nil {
		return nil, err
	}
	return f.Content(), nil
}

// work estimates the bytes that reading a target takes, holes aside.
func (t *target) work() int64 {
	const bestRatio = 64
	switch {
	case t.Resident, t.Algorithm == ntfs.Dedup, t.Algorithm == ntfs.WIM:
		return t.Size
	case t.Algorithm == ntfs.None:
		return min(t.Size, t.Stored)
	}
	return min(t.Size/bestRatio, t.Stored) * bestRatio
}
