// Package dedup parses the structures of Windows Server's Data Deduplication.
//
// A deduplicated file is a sparse stub. Its reparse point names a chunk store,
// and refers to one or more stream maps there. A map lists the file's chunks in
// order. Maps and chunks are both records in container files.
//
// Microsoft documents none of this. What is not understood wraps
// [errors.ErrUnsupported]; any other error means damage.
package dedup

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"

	"github.com/ntfsz/ntfsz/internal/display"
)

// Reparse data starts with a u16 format and a u16 length, and ends with a CRC-32
// of all before it. Between them is one of three layouts:
//
//	short   u64 size at 8, the store's GUID at 24, and one reference at 56
//	fixed   the u16 size and offset of the references at 76, and the GUID at 116
//	sets    a property set at 4, with the GUID, a recall bitmap, and a set of references
const (
	formatShort = 0x0201
	formatFixed = 0x0102
	formatSets  = 0x0103

	shortSize     = 124
	referenceSize = 64

	propertyStore      = 2
	propertyRecall     = 7
	propertyData       = 8
	propertyReferences = 2

	maxFileSize = 1 << 60
)

var le = binary.LittleEndian

type unsupported string

func (u unsupported) Error() string { return string(u) }
func (unsupported) Unwrap() error   { return errors.ErrUnsupported }

// A GUID names a chunk store.
type GUID [16]byte

// String returns the GUID as the store's folder has it.
func (g GUID) String() string { return "{" + strings.ToUpper(display.GUID(g)) + "}" }

// An Address is where a record was written. Compaction may since have moved it
// within a later generation of its container.
type Address struct{ ID, Container, Offset, Generation uint32 }

func parseAddress(b []byte) Address {
	return Address{le.Uint32(b), le.Uint32(b[4:]), le.Uint32(b[8:]), le.Uint32(b[12:])}
}

// A Reference leads to the stream map of a range of the file.
type Reference struct {
	Address
	Start, End int64
	MapSize    uint32
	Digest     [16]byte
}

// A Stub is what a reparse point says. Its References are in order, and do not overlap.
type Stub struct {
	Store      GUID
	References []Reference
}

// ParseStub parses reparse data, after the tag and length.
func ParseStub(b []byte) (Stub, error) {
	if len(b) < 8 {
		return Stub{}, fmt.Errorf("%d bytes, expected at least 8", len(b))
	}
	format, length := le.Uint16(b), int(le.Uint16(b[2:]))
	switch {
	case format != formatShort && format != formatFixed && format != formatSets:
		return Stub{}, unsupported(fmt.Sprintf("its reparse point has the unknown format %#04x", format))
	case length < shortSize || length > len(b):
		return Stub{}, fmt.Errorf("a length of %d, expected %d to %d", length, shortSize, len(b))
	}
	b, stated := b[:length-4], le.Uint32(b[length-4:])
	switch sum := crc32.ChecksumIEEE(b); {
	case sum != stated:
		return Stub{}, fmt.Errorf("checksum %#08x, expected %#08x", sum, stated)
	case format == formatShort && length != shortSize:
		return Stub{}, unsupported(fmt.Sprintf("its reparse point has format %#04x in %d bytes, and only %d are known", format, length, shortSize))
	case format == formatShort:
		// The reference's range gives way to the rest of a longer digest.
		whole := le.AppendUint64(append(b[56:104:104], b[8:16]...), 0)
		return newStub(b[24:40], whole)
	case format == formatSets || string(b[4:8]) == "FeRp":
		return parseSets(b[4:])
	}
	size, at := int(le.Uint16(b[76:])), int(le.Uint16(b[78:]))
	if at+size > len(b) || len(b) < 132 {
		return Stub{}, fmt.Errorf("references from %d to %d, expected them within %d bytes", at, at+size, len(b))
	}
	return newStub(b[116:132], b[at:at+size])
}

func parseSets(b []byte) (Stub, error) {
	file, err := parseSet(b, "FeRp", propertyData)
	if err != nil {
		return Stub{}, err
	}
	if len(file[propertyRecall]) > 0 {
		return Stub{}, unsupported("it was written to afterwards, and the bitmap of those ranges has an unknown format")
	}
	data, err := parseSet(file[propertyData], "DdRp", propertyReferences)
	if err != nil {
		return Stub{}, err
	}
	return newStub(file[propertyStore], data[propertyReferences])
}

// parseSet returns a set's properties up to the last. A set is its magic, a
// CRC-32, a u32 size, a u16 and a u16 count; then, for each property, a u16
// type, a u16 size and a u32 offset from the magic.
func parseSet(b []byte, magic string, last int) ([][]byte, error) {
	const headerSize, entrySize = 16, 8
	if len(b) < headerSize+(last+1)*entrySize || string(b[:4]) != magic || int(le.Uint16(b[14:])) <= last {
		return nil, unsupported(fmt.Sprintf("its reparse point has no %s set of at least %d properties", magic, last+1))
	}
	properties := make([][]byte, last+1)
	for i := range properties {
		entry := b[headerSize+i*entrySize:]
		size, at := int64(le.Uint16(entry[2:])), int64(le.Uint32(entry[4:]))
		if at+size > int64(len(b)) {
			return nil, fmt.Errorf("%s property %d ends at %d, expected at most %d", magic, i, at+size, len(b))
		}
		properties[i] = b[at : at+size]
	}
	return properties, nil
}

// A reference is an address, the u32 size of the map at 24, its digest at 32,
// and the u64 end and start of its range.
func newStub(store, references []byte) (Stub, error) {
	if len(store) != len(GUID{}) || len(references) == 0 || len(references)%referenceSize != 0 {
		return Stub{}, unsupported(fmt.Sprintf("its reparse point has a GUID of %d bytes and references of %d", len(store), len(references)))
	}
	stub := Stub{Store: GUID(store)}
	for previous := uint64(0); len(references) > 0; references = references[referenceSize:] {
		end, start := le.Uint64(references[48:]), le.Uint64(references[56:])
		if start < previous || end < start || end > maxFileSize {
			return Stub{}, fmt.Errorf("a map for bytes %d to %d, expected one from %d on", start, end, previous)
		}
		stub.References = append(stub.References,
			Reference{parseAddress(references), int64(start), int64(end), le.Uint32(references[24:]), [16]byte(references[32:])})
		previous = end
	}
	return stub, nil
}
