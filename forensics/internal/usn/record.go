// Package usn reads NTFS's change journal, the stream $J of $Extend/$UsnJrnl.
//
// The journal is a series of records, each at the offset that is its update
// sequence number (USN). No record crosses a multiple of 4096, and zeros fill
// the page instead. Windows frees the oldest pages, which leaves a hole.
package usn

import "encoding/binary"

// Every record has a u32 length and a u16 major version, and from 8 the file's
// reference and its folder's: of 8 bytes in version 2, and of 16 after that.
// Then come
//
//	versions 2 and 3   u64 USN, FILETIME; u32 reasons, source, security id,
//	                   attributes; the u16 size and offset of the name
//	version 4          u64 USN; u32 reasons, source, ranges still to come;
//	                   the u16 count and size of the ranges, which follow
const (
	pageSize       = 4096
	alignment      = 8
	shortestRecord = 64
	rangeSize      = 16
	longestName    = 2 * 255
)

// Reasons and attributes that bear on paths.
const (
	reasonOldName   = 0x1000
	reasonNewName   = 0x2000
	attributeFolder = 0x10
)

var le = binary.LittleEndian

// A Reference is a record of the $MFT, with its sequence number in the top 16 bits.
type Reference uint64

// Record returns the record's number.
func (r Reference) Record() uint64 { return uint64(r) & (1<<48 - 1) }

// Sequence returns how many times the record had been used.
func (r Reference) Sequence() uint16 { return uint16(r >> 48) }

// A Record is one change. Its slices point into the buffer that it was parsed from.
type Record struct {
	Offset, Length int64 // in the journal as it was read
	USN            int64
	File, Parent   Reference
	Reasons        uint32
	Source         uint32
	Version        uint16

	// Versions 2 and 3.
	Time       uint64
	SecurityID uint32
	Attributes uint32
	Name       []byte // UTF-16

	ranges []byte // version 4
}

// IsFolder reports whether the record names a folder.
func (r *Record) IsFolder() bool { return r.Attributes&attributeFolder != 0 }

// Ranges returns the offset and length of each range that a version 4 record says was written.
func (r *Record) Ranges() (ranges [][2]int64) {
	for b := r.ranges; len(b) > 0; b = b[rangeSize:] {
		ranges = append(ranges, [2]int64{int64(le.Uint64(b)), int64(le.Uint64(b[8:]))})
	}
	return ranges
}

// parse reports whether b starts with a whole record. It is strict, since it
// also finds the next record after damage.
func (r *Record) parse(b []byte) bool {
	if len(b) < shortestRecord {
		return false
	}
	length, version := int64(le.Uint32(b)), le.Uint16(b[4:])
	if version < 2 || version > 4 || length < shortestRecord || length > min(int64(len(b)), pageSize) || length%alignment != 0 {
		return false
	}
	b = b[:length]
	*r = Record{Length: length, Version: version, File: Reference(le.Uint64(b[8:])), Parent: Reference(le.Uint64(b[16:]))}
	at := 24
	if version > 2 {
		// Only ReFS uses the upper halves.
		if r.Parent != 0 || le.Uint64(b[32:]) != 0 {
			return false
		}
		r.Parent, at = Reference(le.Uint64(b[24:])), 40
	}
	if r.USN = int64(le.Uint64(b[at:])); r.USN < 0 || r.USN%alignment != 0 {
		return false
	}
	if version == 4 {
		r.Reasons, r.Source, r.ranges = le.Uint32(b[48:]), le.Uint32(b[52:]), b[64:]
		return le.Uint16(b[62:]) == rangeSize && int(le.Uint16(b[60:]))*rangeSize == len(r.ranges)
	}
	if len(b) < at+36 {
		return false
	}
	size, start := int(le.Uint16(b[at+32:])), int(le.Uint16(b[at+34:]))
	if size%2 != 0 || size > longestName || start < at+36 || start+size > len(b) || len(b)-start-size >= alignment {
		return false
	}
	r.Time, r.Reasons, r.Source = le.Uint64(b[at+8:]), le.Uint32(b[at+16:]), le.Uint32(b[at+20:])
	r.SecurityID, r.Attributes, r.Name = le.Uint32(b[at+24:]), le.Uint32(b[at+28:]), b[start:start+size]
	return true
}
