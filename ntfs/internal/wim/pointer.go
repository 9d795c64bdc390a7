// Package wim parses what leads from a WIMBoot pointer file to its content: the
// reparse point, the volume's list of WIMs, and a WIM's header and blob table.
//
// What is not understood wraps [errors.ErrUnsupported]; any other error means damage.
package wim

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/ntfsz/ntfsz/internal/names"
)

var le = binary.LittleEndian

const maxSize = 1 << 60

type unsupported string

func (u unsupported) Error() string { return string(u) }
func (unsupported) Unwrap() error   { return errors.ErrUnsupported }

// A Resource is a range of a WIM. It is compressed unless Stored equals Size.
type Resource struct{ Offset, Stored, Size int64 }

func newResource(offset, stored, size uint64) (Resource, error) {
	if max(offset, stored, size) > maxSize {
		return Resource{}, fmt.Errorf("%d bytes in %d at offset %d, expected none above 2^60", size, stored, offset)
	}
	return Resource{int64(offset), int64(stored), int64(size)}, nil
}

// A Pointer is the reparse data of a WIMBoot file.
type Pointer struct {
	Source uint64 // which WIM of the overlay file
	// SHA1 is that of the content, and TableSHA1 that of the blob table when Resource was right.
	SHA1, TableSHA1 [20]byte
	Resource
}

// ParsePointer parses reparse data: u32 version 1, provider 1, version 2 and
// flags; the u64 source; the two sums; and the u64 size, stored size and offset.
func ParsePointer(b []byte) (p Pointer, err error) {
	const size = 88
	if len(b) < size {
		return p, fmt.Errorf("%d bytes, expected %d", len(b), size)
	}
	if le.Uint32(b) != 1 || le.Uint32(b[8:]) != 2 {
		return p, unsupported(fmt.Sprintf("its reparse point has the unknown versions %d and %d", le.Uint32(b), le.Uint32(b[8:])))
	}
	p = Pointer{Source: le.Uint64(b[16:]), SHA1: [20]byte(b[24:]), TableSHA1: [20]byte(b[44:])}
	p.Resource, err = newResource(le.Uint64(b[80:]), le.Uint64(b[72:]), le.Uint64(b[64:]))
	return p, err
}

// The overlay file lists the WIMs that a volume's pointers lead to.
const (
	OverlayPath    = "System Volume Information/WimOverlay.dat"
	MaxOverlaySize = 16 << 20
)

// A Source is a WIM as the overlay file describes it.
type Source struct {
	GUID [16]byte
	Path string // from the root of its partition; "" if that is damaged
}

// FindSource looks an id up in the overlay file. That has a header of 24 bytes,
// "WoCf" with a u32 count at 12, and then 40 bytes for each source: the u64 id,
// the u32 offset and length of its location, and the GUID at 24. A location
// ends with the path, from 104.
func FindSource(overlay []byte, id uint64) (s Source, found bool, err error) {
	const headerSize, sourceSize, pathAt = 24, 40, 104
	if len(overlay) < headerSize || string(overlay[:4]) != "WoCf" {
		return s, false, errors.New(`it does not start with "WoCf"`)
	}
	count := int64(le.Uint32(overlay[12:]))
	if headerSize+count*sourceSize > int64(len(overlay)) {
		return s, false, fmt.Errorf("%d sources do not fit its %d bytes", count, len(overlay))
	}
	for i := range count {
		entry := overlay[headerSize+i*sourceSize:]
		if le.Uint64(entry) != id {
			continue
		}
		s.GUID = [16]byte(entry[24:])
		if at, length := int64(le.Uint32(entry[8:])), int64(le.Uint32(entry[12:])); length > pathAt && at+length <= int64(len(overlay)) {
			s.Path, _, _ = strings.Cut(names.FromUTF16(overlay[at+pathAt:at+length&^1]), "\x00")
		}
		return s, true, nil
	}
	return s, false, nil
}
