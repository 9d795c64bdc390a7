package dedup

import (
	"errors"
	"fmt"
	"sort"
	"strconv"
	"strings"
)

// A container has a redirection table at 0x3000, with a spare at 0x4000, and
// records from 0x5000. A table is "Rrtl", a u32 count at 8, and from 32 the u32
// id and offset of each record that was moved, in the order of ids.
//
// A record is "Ckhr", a u32 id at 8, the u32 size of its body at 12, a u16 kind
// at 16, and at 18 a u16 that gives its header's length less 48.

var redirectionTables = [...]int64{0x3000, 0x4000}

const recordPrefixSize = 20

// Kind is what a record holds.
type Kind uint16

// The kinds.
const (
	KindChunk Kind = 1
	KindMap   Kind = 2
)

// Folder returns the store's folder for the containers of that kind.
func (k Kind) Folder() string {
	if k == KindMap {
		return "Stream"
	}
	return "Data"
}

// ParseContainerName takes apart a name such as 00010000.00000002.ccc.
func ParseContainerName(name string) (container, generation uint32, ok bool) {
	if len(name) != 21 || name[8] != '.' || !strings.EqualFold(name[17:], ".ccc") {
		return 0, 0, false
	}
	first, err1 := strconv.ParseUint(name[:8], 16, 32)
	second, err2 := strconv.ParseUint(name[9:17], 16, 32)
	return uint32(first), uint32(second), err1 == nil && err2 == nil
}

// A Container fills p from a byte of a container file, or fails.
type Container func(p []byte, off int64) error

// A Record is the place of a header and its body in a container.
type Record struct{ At, HeaderSize, BodySize int64 }

// Size includes the header.
func (r Record) Size() int64 { return r.HeaderSize + r.BodySize }

func parseRecord(b []byte, kind Kind, id uint32) (r Record, matches bool) {
	if len(b) < recordPrefixSize || string(b[:4]) != "Ckhr" || le.Uint32(b[8:]) != id || Kind(le.Uint16(b[16:])) != kind {
		return r, false
	}
	return Record{HeaderSize: 48 + int64(le.Uint16(b[18:])), BodySize: int64(le.Uint32(b[12:]))}, true
}

// ErrNoRecord means that all was read, and the record is not there.
var ErrNoRecord = errors.New("it is neither at its offset nor in the table of moved records")

// Find looks for a record where it was written, and then where the redirection tables put it.
func (c Container) Find(kind Kind, a Address) (Record, error) {
	failure := ErrNoRecord
	read := func(p []byte, off int64) bool {
		err := c(p, off)
		if err != nil && failure == ErrNoRecord { //nolint:errorlint // Set unwrapped.
			failure = err
		}
		return err == nil
	}
	try := func(at int64) (r Record, found bool) {
		if prefix := make([]byte, recordPrefixSize); read(prefix, at) {
			r, found = parseRecord(prefix, kind, a.ID)
		}
		r.At = at
		return r, found
	}
	if r, found := try(int64(a.Offset)); found {
		return r, nil
	}
	for _, table := range redirectionTables {
		var header [12]byte
		if !read(header[:], table) || string(header[:4]) != "Rrtl" {
			continue
		}
		var pair [8]byte
		entry := func(i int) bool { return read(pair[:], table+32+8*int64(i)) }
		count := int(le.Uint32(header[8:]))
		i := sort.Search(count, func(i int) bool { return !entry(i) || le.Uint32(pair[:]) >= a.ID })
		if i < count && entry(i) && le.Uint32(pair[:]) == a.ID {
			if r, found := try(int64(le.Uint32(pair[4:]))); found {
				return r, nil
			}
		}
	}
	return Record{}, fmt.Errorf("record %d of container %08x: %w", a.ID, a.Container, failure)
}
