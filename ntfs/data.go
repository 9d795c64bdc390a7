package ntfs

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"slices"

	"github.com/ntfsz/ntfsz/internal/names"
)

// $DATA holds a stream: the content if it has no name, and else a named one.

// Content returns the unnamed stream. That of a folder is empty.
func (f *File) Content() *Stream { return &f.content }

// isListedStream leaves out the stream that holds a WOF file's own content.
func (f *File) isListedStream(a *attribute) bool {
	return a.kind == typeData && len(a.name) > 0 && (f.content.chunks == nil || !a.isNamed(wofStreamName))
}

// Streams returns the named streams, sorted by name. A WOF file's
// WofCompressedData is left out, though [File.Stream] opens it.
func (f *File) Streams() []*Stream {
	var exact []string
	for _, a := range f.attributes {
		if f.isListedStream(&a) {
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
	if i < 0 {
		i = indexInOtherForm(f.vol, streams, name, (*Stream).ExactName)
	}
	switch {
	case i >= 0:
		return streams[i], nil
	case f.incomplete != nil:
		return nil, f.incomplete
	}
	return nil, fmt.Errorf("no stream %q: %w", name, fs.ErrNotExist)
}

// Attribute opens an attribute by its type and id, as in Sleuth Kit's address
// 70-128-2. An id below 0 stands for the attribute with no name, or the only one.
//
// Ids are unique only within a record, and Sleuth Kit renumbers those of a file
// with several. There, an id is taken only if there is no choice.
func (f *File) Attribute(kind uint32, id int) (*Stream, error) {
	var ofKind, matching []*attribute
	for i := range f.attributes {
		if a := &f.attributes[i]; a.kind == attributeType(kind) && a.firstVCN == 0 {
			ofKind = append(ofKind, a)
			if id < 0 && len(a.name) == 0 || int(a.id) == id && i < f.baseAttributes {
				matching = append(matching, a)
			}
		}
	}
	extended := len(f.attributes) > f.baseAttributes
	if matching == nil && len(ofKind) == 1 && (id < 0 || extended) {
		matching = ofKind
	}
	switch {
	case matching == nil && extended && ofKind != nil:
		return nil, fmt.Errorf("its attributes lie in several records, so an id does not tell which of type %d is meant: %w", kind, fs.ErrNotExist)
	case matching == nil:
		return nil, fmt.Errorf("no such attribute of type %d: %w", kind, cmp.Or(f.incomplete, fs.ErrNotExist))
	}
	a := matching[0]
	switch name := names.FromUTF16(a.name); {
	case a.kind == typeData:
		return f.Stream(name)
	case a.resident: // $FILE_NAME can repeat
		return &Stream{file: f, name: name, exactName: name, resident: true, value: a.value, size: a.size, initialised: a.size}, nil
	default:
		return f.attributeStream(a.kind, name), nil
	}
}

// checkStreamsDiffer finds a stream that hides another of its name.
func (f *File) checkStreamsDiffer() error {
	var room [4][]byte
	streams := room[:0]
	for i := range f.attributes {
		if a := &f.attributes[i]; a.kind == typeData && a.firstVCN == 0 {
			streams = append(streams, a.name)
		}
	}
	if len(streams) < 2 {
		return nil
	}
	slices.SortFunc(streams, bytes.Compare)
	for i := 1; i < len(streams); i++ {
		if bytes.Equal(streams[i-1], streams[i]) {
			return corruptf("record: two streams are named %q, and only the first is read", names.FromUTF16(streams[i]))
		}
	}
	return nil
}
