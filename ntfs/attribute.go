package ntfs

import (
	"www.velocidex.com/golang/go-ntfs/parser"

	"github.com/ntfsz/ntfsz/internal/names"
)

type attributeType uint32

const (
	typeStandardInformation attributeType = 0x10
	typeAttributeList       attributeType = 0x20
	typeFileName            attributeType = 0x30
	typeSecurityDescriptor  attributeType = 0x50
	typeVolumeName          attributeType = 0x60
	typeVolumeInformation   attributeType = 0x70
	typeData                attributeType = 0x80
	typeIndexRoot           attributeType = 0x90
	typeIndexAllocation     attributeType = 0xA0
	typeBitmap              attributeType = 0xB0
	typeReparsePoint        attributeType = 0xC0
	typeExtendedAttributes  attributeType = 0xE0
	typeEnd                 attributeType = 0xFFFFFFFF
)

const (
	attributeCompressed = 0x00FF
	attributeEncrypted  = 0x4000
	attributeSparse     = 0x8000

	residentHeaderSize    = 24
	nonResidentHeaderSize = 64
)

// An attribute is a resident value, or one extent of a non-resident one. Its
// slices point into the record.
type attribute struct {
	name  []byte // UTF-16
	value []byte // for an extent, its mapping pairs
	kind  attributeType
	flags uint16
	id    uint16 // unique within its record only

	resident          bool
	unitShift         uint8
	firstVCN, lastVCN int64
	// The sizes, like the flags, are valid only in the extent at VCN 0.
	allocated, size, initialised int64
}

// appendAttributes parses the attributes of one record.
func appendAttributes(list []attribute, b []byte) ([]attribute, error) {
	for {
		if len(b) >= 4 && attributeType(u32(b, 0)) == typeEnd {
			return list, nil
		}
		if len(b) < residentHeaderSize {
			return list, corruptf("attributes: %d bytes left, expected an attribute or the end marker", len(b))
		}
		length := int64(u32(b, 4))
		if length < residentHeaderSize || length > int64(len(b)) {
			return list, corruptf("attribute %#x: %d bytes long, expected 24 to %d", u32(b, 0), length, len(b))
		}
		list = append(list, attribute{})
		if err := list[len(list)-1].parse(b[:length]); err != nil {
			return list[:len(list)-1], err
		}
		b = b[length:]
	}
}

func (a *attribute) parse(b []byte) error {
	a.kind, a.flags, a.resident = attributeType(u32(b, 0)), u16(b, 12), b[8] == 0
	a.id = u16(b, 14)
	if length := 2 * int(b[9]); length > 0 {
		at := int(u16(b, 10))
		if at+length > len(b) {
			return corruptf("attribute %#x: its name ends at offset %d, expected at most %d", a.kind, at+length, len(b))
		}
		a.name = b[at : at+length]
	}
	if !a.resident {
		return a.parseExtent(b)
	}
	at := int64(u16(b, 20))
	a.size = int64(u32(b, 16))
	// An extent whose form is wrong reads as an empty value at offset 0.
	if at+a.size > int64(len(b)) || at < residentHeaderSize && (a.size > 0 || len(b) >= nonResidentHeaderSize) {
		return corruptf("attribute %#x: a value from offset %d to %d, expected it within 24 to %d", a.kind, at, at+a.size, len(b))
	}
	a.value, a.initialised = b[at:at+a.size], a.size
	return nil
}

func (a *attribute) parseExtent(b []byte) error {
	if len(b) < nonResidentHeaderSize || b[8] != 1 {
		return corruptf("attribute %#x: form %d in %d bytes, expected form 1 in at least 64", a.kind, b[8], len(b))
	}
	fields := parser.NewNTFS_ATTRIBUTE(buffer(b), 0, profile)
	pairs := int(fields.Runlist_offset())
	if pairs < nonResidentHeaderSize || pairs > len(b) {
		return corruptf("attribute %#x: runs at offset %d, expected 64 to %d", a.kind, pairs, len(b))
	}
	a.value = b[pairs:]
	a.firstVCN, a.lastVCN = int64(fields.Runlist_vcn_start()), int64(fields.Runlist_vcn_end())
	if a.firstVCN != 0 {
		return nil
	}
	if largest := max(fields.Allocated_size(), fields.Actual_size()); largest > maxStreamSize {
		return corruptf("attribute %#x: a size of %d bytes, expected at most 2^60", a.kind, largest)
	}
	a.unitShift = uint8(fields.Compression_unit_size())
	a.allocated, a.size = int64(fields.Allocated_size()), int64(fields.Actual_size())
	a.initialised = int64(min(fields.Initialized_size(), fields.Actual_size()))
	return nil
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
