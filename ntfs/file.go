package ntfs

import (
	"fmt"
	"io/fs"
	"slices"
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
	f.loadStandardInformation()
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
