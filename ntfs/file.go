package ntfs

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/names"
)

// Type tells files, folders and links apart.
type Type uint8

// The types.
const (
	TypeFile   Type = iota
	TypeFolder      // but not a junction
	TypeLink        // a symlink or a junction
)

// String returns "file", "folder" or "link".
func (t Type) String() string { return enumName(t, "file", "folder", "link") }

func enumName[T ~uint8](value T, names ...string) string {
	if int(value) < len(names) {
		return names[value]
	}
	return fmt.Sprint(uint8(value))
}

// Windows' file attributes.
const (
	fileSystem         = 0x4
	fileReparsePoint   = 0x400
	fileCompressed     = 0x800
	fileOffline        = 0x1000
	fileEncrypted      = 0x4000
	fileRecallOnAccess = 0x400000

	standardInformationSize = 0x24
)

// Metadata is what a record says of its file. Size, Stored, Algorithm and
// Resident describe the unnamed stream, as [Stream]'s methods do.
type Metadata struct {
	Record     uint64
	Size       int64
	Stored     int64
	Times      Times  // of $STANDARD_INFORMATION
	Attributes uint32 // Windows' FILE_ATTRIBUTE flags
	Sequence   uint16
	Links      uint16 // names, short aliases aside
	Type       Type
	Algorithm  Algorithm
	Resident   bool
	HasStreams bool // it has named streams
	Deleted    bool
}

// A File is a base record with the attributes of all its extensions.
type File struct {
	Metadata

	vol        *Volume
	attributes []attribute
	links      []fileName
	reparse    reparsePoint
	content    Stream
	incomplete error // why attributes may be missing
}

// File reads the file in a record, be it live or deleted.
func (v *Volume) File(record uint64) (*File, error) {
	header, err := v.readRecord(record)
	if err != nil {
		return nil, err
	}
	if header.base != 0 {
		return nil, fmt.Errorf("record %d is an extension of record %d: %w", record, header.base.record(), fs.ErrNotExist)
	}
	f := &File{vol: v, attributes: make([]attribute, 0, 5)}
	if err := f.load(record, header); err != nil {
		return nil, err
	}
	return f, nil
}

// load makes f the file of a base record. It reuses f's slices.
func (f *File) load(record uint64, header recordHeader) (err error) {
	*f = File{vol: f.vol, attributes: f.attributes[:0], links: f.links[:0]}
	f.Record, f.Sequence, f.Deleted = record, header.sequence, header.deleted()
	// Half a record is not used: without its reparse point, a WOF file is zeros.
	if f.attributes, err = appendAttributes(f.attributes, header.attributes); err != nil {
		return f.vol.recordError(record, err)
	}
	f.loadExtensions(nil)
	if a := f.firstExtent(typeStandardInformation, ""); a != nil && a.resident && a.size >= standardInformationSize {
		f.Times, f.Attributes = parseTimes(a.value), u32(a.value, 0x20)
	}
	f.loadReparsePoint()
	switch {
	case f.reparse.isLink():
		f.Type = TypeLink
	case header.flags&recordIsFolder != 0 || f.firstExtent(typeIndexRoot, indexName) != nil:
		f.Type = TypeFolder
	}
	if err := f.collectLinks(); err != nil {
		return f.vol.recordError(record, err)
	}
	f.Links = uint16(min(len(f.links), 0xFFFF))
	f.openContent()
	f.Size, f.Stored, f.Algorithm, f.Resident = f.content.size, f.content.Stored(), f.content.algorithm, f.content.Resident()
	f.HasStreams = slices.ContainsFunc(f.attributes, f.isListedStream)
	return nil
}

// Err returns why some of the file's attributes may be missing, or nil. The
// content of its streams is checked apart from this.
func (f *File) Err() error { return f.incomplete }

// Content returns the unnamed stream. That of a folder is empty.
func (f *File) Content() *Stream { return &f.content }

func (f *File) openContent() {
	s := &f.content
	if !s.open(f, typeData, "") {
		// System files such as $ObjId and $UsnJrnl have indexes or named streams in its place.
		standsIn := func(a attribute) bool {
			return (a.kind == typeIndexRoot || a.kind == typeData) && (f.Attributes&fileSystem != 0 || f.Record < firstUserRecord)
		}
		if f.Type == TypeFile && !slices.ContainsFunc(f.attributes, standsIn) {
			s.lose(f.incomplete, corruptf("record: it has no unnamed $DATA attribute"))
		}
		return
	}
	switch {
	case f.reparse.tag == tagWOF && f.firstExtent(typeData, "") != nil:
		s.openWOF()
	case f.Attributes&fileEncrypted != 0 && s.size > 0:
		s.unreadable = ErrEncrypted
	default:
		if cause := f.whyElsewhere(s); cause != nil {
			s.lose(cause)
		}
	}
}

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

func (a *attribute) isNamed(name string) bool {
	if len(a.name) == 0 || name == "" {
		return len(a.name) == len(name)
	}
	return names.FromUTF16(a.name) == name
}

// firstExtent returns the resident attribute or the extent at VCN 0, or nil.
// Attributes are told apart by type and name, since ids repeat across records.
func (f *File) firstExtent(kind attributeType, name string) *attribute {
	for i := range f.attributes {
		if a := &f.attributes[i]; a.kind == kind && a.firstVCN == 0 && a.isNamed(name) {
			return a
		}
	}
	return nil
}

// attributeStream returns the value of any attribute, or nil if there is none.
func (f *File) attributeStream(kind attributeType, name string) *Stream {
	for i := range f.attributes {
		if a := &f.attributes[i]; a.kind == kind && a.isNamed(name) {
			s := new(Stream)
			s.open(f, kind, name)
			return s
		}
	}
	return nil
}

// Path returns the path of the file's first name.
func (f *File) Path() string {
	if f.Record == RootRecord {
		return "/"
	}
	if len(f.links) > 0 && !f.Deleted {
		if folder, ok := f.vol.indexedPath(f.links[0].parent().record()); ok {
			if e, err := f.vol.entryOf(f, f.links[0]); err == nil {
				return strings.TrimSuffix(folder, "/") + "/" + e.Name
			}
		}
	}
	return f.vol.Catalog().path(f.Record)
}
