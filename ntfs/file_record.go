package ntfs

import (
	"cmp"
	"encoding/binary"
)

// A file record starts with "FILE", the place and count of its fix-ups, and:
//
//	0x10 u16 sequence number    0x16 u16 flags         0x1C u32 bytes allocated
//	0x14 u16 first attribute    0x18 u32 bytes used    0x20 u64 base record, or 0
//
// Records and index blocks are protected against torn writes: the last two
// bytes of every 512, whatever the sector size, are swapped for a stamp.

const (
	fixupStride      = 512
	recordHeaderSize = 0x2A
	endMarkerSize    = 8
	recordInUse      = 1
	recordIsFolder   = 2
)

type recordHeader struct {
	sequence, flags uint16
	base            reference
	// body runs from the first attribute to the record's end or its tear. It is
	// nil if the header cannot be made out.
	body []byte
	used int   // how much of body the header claims
	tear error // why the record's later sectors are lost
}

func (h recordHeader) deleted() bool { return h.flags&recordInUse == 0 }

// undoFixups checks the stamps and restores the bytes under them, and returns
// how many bytes come before the first fault. Some tools save a $MFT with that
// done already, which mayBeUndone allows.
func undoFixups(b []byte, mayBeUndone bool) (sound int, err error) {
	table, count := int(u16(b, 4)), int(u16(b, 6))
	if count != len(b)/fixupStride+1 || table < 8 || table+2*count > fixupStride-2 {
		return 0, corruptf("header: %d fix-ups at offset %d, expected %d within the first sector", count, table, len(b)/fixupStride+1)
	}
	stamp := u16(b, table)
	for i := 1; i < count; i++ {
		tail := i*fixupStride - 2
		if found := u16(b, tail); found != stamp && (!mayBeUndone || found != u16(b, table+2*i)) {
			return (i - 1) * fixupStride, corruptf("header: torn write: stamp %#04x at offset %d, expected %#04x", found, tail, stamp)
		}
		b[tail], b[tail+1] = b[table+2*i], b[table+2*i+1]
	}
	return len(b), nil
}

// parseRecord undoes b's fix-ups in place. A header that comes with an error is
// good only for naming the record.
func parseRecord(b []byte, mayBeUndone bool) (h recordHeader, err error) {
	if signature := string(b[:4]); signature != "FILE" {
		// Windows writes BAAD over the signature of a record that it found torn.
		if err = corruptf("header: signature %q, expected \"FILE\"", b[:4]); signature != "BAAD" {
			return h, err
		}
	}
	sound, tear := undoFixups(b, mayBeUndone)
	if sound == 0 {
		sound, err = fixupStride-2, cmp.Or(err, tear)
	}
	first, used := int(u16(b, 0x14)), int(min(u32(b, 0x18), maxRecordSize+1))
	if first < recordHeaderSize || first >= sound {
		return h, cmp.Or(err, corruptf("header: attributes from offset %d, expected 42 to %d", first, sound))
	}
	if sound < len(b) && used == sound+endMarkerSize {
		// Only the end marker is past the tear.
		binary.LittleEndian.PutUint32(b[sound:], uint32(typeEnd))
		sound = used
	}
	return recordHeader{u16(b, 0x10), u16(b, 0x16), reference(u64(b, 0x20)), b[first:sound], used - first, tear}, err
}

// appendAttributes adds the attributes up to the first that cannot be read,
// and reports whether those are all. There can be a fault even if they are.
func (h recordHeader) appendAttributes(list []attribute) (_ []attribute, whole bool, fault error) {
	all, err := appendAttributes(list, h.body[:min(max(h.used, 0), len(h.body))])
	if err == nil {
		return all, true, h.tear
	}
	// Attributes that lead on to an end marker outweigh the count of used bytes,
	// which real volumes have too low in free records.
	if all, err := appendAttributes(list, h.body); err == nil && h.deleted() {
		return all, true, h.tear
	} else if err == nil {
		return all, true, cmp.Or(h.tear, corruptf("header: its attributes run past the bytes that it says are used"))
	}
	return all, false, cmp.Or(h.tear, err)
}

// hasOwnInformation reports whether it starts as only a base record does.
func (h recordHeader) hasOwnInformation() bool {
	return len(h.body) >= 4 && attributeType(u32(h.body, 0)) == typeStandardInformation
}

// remains returns the names and times that a record holds by itself, however
// little else of it can be read.
func (h recordHeader) remains(v *Volume, number uint64) *File {
	f := &File{vol: v, Metadata: Metadata{Record: number, Sequence: h.sequence, Deleted: h.deleted()}}
	if h.flags&recordIsFolder != 0 {
		f.Type = TypeFolder
	}
	f.attributes, _, _ = h.appendAttributes(nil)
	f.loadStandardInformation()
	_ = f.collectLinks() // the names before a bad one will do
	f.Links = uint16(len(f.links))
	return f
}
