package ntfs

import (
	"fmt"
	"io/fs"
	"slices"

	"github.com/ntfsz/ntfsz/internal/names"
)

// $DATA holds a stream: the content if it has no name, and else a named one.

// Content returns the unnamed stream. That of a folder is empty.
func (f *File) Content() *Stream { return &f.content }

// isListedStream leaves out the stream that holds a WOF file's own content.
func (f *File) isListedStream(a attribute) bool {
	return a.kind == typeData && len(a.name) > 0 && (f.content.chunks == nil || !a.isNamed(wofStreamName))
}

// Streams returns the named streams, sorted by name. A WOF file's
// WofCompressedData is left out, though [File.Stream] opens it.
func (f *File) Streams() []*Stream {
	var exact []string
	for _, a := range f.attributes {
		if f.isListedStream(a) {
			exact = append(exact, names.FromUTF16(a.name))
		}
	}
	slices.Sort(exact)
	exact = slices.Compact(exact)
	var folder names.Folder
	streams := make([]*Stream, len(exact))
	for i, name := range exact {
		streams[i] = f.attributeStream(typeData, name)
		if !folder.Keep(name) {
			streams[i].name = ""
		}
	}
	for _, s := range streams {
		if s.name == "" {
			s.name = folder.Escape(s.exactName, f.Record)
		}
	}
	return streams
}

// Stream opens a stream by its name in any letter case; an exact match wins.
// The empty name is that of the content.
func (f *File) Stream(name string) (*Stream, error) {
	if name == "" {
		return f.Content(), nil
	}
	streams := f.Streams()
	if f.content.chunks != nil {
		streams = append(streams, f.content.chunks)
	}
	i := slices.IndexFunc(streams, func(s *Stream) bool { return s.name == name || s.exactName == name })
	if i < 0 {
		i = slices.IndexFunc(streams, func(s *Stream) bool { return f.vol.upcase().equal(s.name, name) })
	}
	switch {
	case i >= 0:
		return streams[i], nil
	case f.incomplete != nil:
		return nil, f.incomplete
	}
	return nil, fmt.Errorf("no stream %q: %w", name, fs.ErrNotExist)
}
