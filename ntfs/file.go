package ntfs

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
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
// Resident describe the unnamed stream, as [Stream]'s methods do. A link or a
// folder has a Size only if it holds data of its own, which is rare.
type Metadata struct {
	Record     uint64
	Size       int64
	Stored     int64
	Times      Times  // of $STANDARD_INFORMATION
	Attributes uint32 // Windows' FILE_ATTRIBUTE flags
	Sequence   uint16
	Links      uint16 // names, short aliases aside
	owner      ownerKey
	Type       Type
	Algorithm  Algorithm
	Resident   bool
	HasStreams bool // it has named streams
	Deleted    bool
	Incomplete bool // [File.Err] has a fault to tell of
}

// A File is a base record with the attributes of all its extensions.
type File struct {
	Metadata

	vol            *Volume
	attributes     []attribute
	baseAttributes int // how many of them are the base record's
	links          []fileName
	reparse        reparsePoint
	content        Stream
	held           map[uint64]recordHeader // records that need no reading
	lastOwner      *knownOwner             // spares the next file that is loaded here a look-up
	incomplete     error                   // why attributes may be missing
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
func (f *File) load(record uint64, header recordHeader) error {
	return f.loadRest(header, f.loadRecord(record, header))
}

// loadRecord is the part of load that reads nothing. It reports whether the
// record's attributes are all there.
func (f *File) loadRecord(record uint64, header recordHeader) (whole bool) {
	*f = File{vol: f.vol, attributes: f.attributes[:0], links: f.links[:0], held: f.held, lastOwner: f.lastOwner}
	f.Record, f.Sequence, f.Deleted = record, header.sequence, header.deleted()
	var fault error
	if f.attributes, whole, fault = header.appendAttributes(f.attributes); fault != nil {
		f.incomplete = f.vol.recordError(record, fault)
	}
	f.baseAttributes = len(f.attributes)
	return whole
}

func (f *File) loadRest(header recordHeader, whole bool) error {
	f.loadExtensions()
	if !f.loadStandardInformation() && f.Record >= firstUserRecord && len(f.attributes) > 0 && f.incomplete == nil {
		f.incomplete = corruptf("record: it has no $STANDARD_INFORMATION, so its times and attributes are unknown")
	}
	f.loadReparsePoint()
	// A link would pass for an empty file or folder. A bare $MFT is known to lack such things.
	if !f.vol.bare || !errors.Is(f.reparse.err, ErrUnavailable) {
		f.incomplete = cmp.Or(f.incomplete, f.reparse.err)
	}
	switch {
	case f.reparse.isLink():
		f.Type = TypeLink
	case header.flags&recordIsFolder != 0 || f.firstExtent(typeIndexRoot, indexName) != nil:
		f.Type = TypeFolder
	}
	if err := f.collectLinks(); err != nil {
		return f.vol.recordError(f.Record, err)
	}
	f.Links = uint16(min(len(f.links), 0xFFFF))
	if !whole && !f.hasEssentials() {
		return f.incomplete
	}
	if f.incomplete == nil && !f.Deleted {
		f.incomplete = f.checkStreamsDiffer()
	}
	f.openContent()
	f.Size, f.Stored, f.Algorithm, f.Resident = f.content.size, f.content.Stored(), f.content.algorithm, f.content.Resident()
	for i := range f.attributes {
		f.HasStreams = f.HasStreams || f.isListedStream(&f.attributes[i])
	}
	f.Incomplete, f.owner = f.incomplete != nil, f.ownerKey()
	if f.Type == TypeFile && f.interixKind() == interixLink {
		f.Type = TypeLink
	}
	if f.targetIsInData() {
		f.Size, f.Stored = 0, 0
	}
	return nil
}

// hasEssentials reports whether what is left of a record is enough to read it
// by. Without its reparse point, a WOF file would be zeros.
func (f *File) hasEssentials() bool {
	if f.Attributes&fileReparsePoint != 0 && f.reparse.tag == 0 || f.firstExtent(typeStandardInformation, "") == nil {
		return false
	}
	return f.firstExtent(typeData, "") != nil || f.firstExtent(typeIndexRoot, indexName) != nil
}

// Err returns why some of the file's attributes may be missing or out of date,
// as when its record is torn, or nil. The content of its streams is checked
// apart from this.
func (f *File) Err() error { return f.incomplete }
