package ntfs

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
	recordInUse      = 1
	recordIsFolder   = 2
)

type recordHeader struct {
	sequence, flags uint16
	base            reference
	attributes      []byte
}

func (h recordHeader) deleted() bool { return h.flags&recordInUse == 0 }

// undoFixups checks the stamps and restores the bytes under them. Some tools
// save a $MFT with that done already, which mayBeUndone allows.
func undoFixups(b []byte, structure string, mayBeUndone bool) error {
	table, count := int(u16(b, 4)), int(u16(b, 6))
	if count != len(b)/fixupStride+1 || table < 8 || table+2*count > fixupStride-2 {
		return corruptf("%s: %d fix-ups at offset %d, expected %d within the first sector", structure, count, table, len(b)/fixupStride+1)
	}
	stamp := u16(b, table)
	for i := 1; i < count; i++ {
		tail := i*fixupStride - 2
		if found := u16(b, tail); found != stamp && (!mayBeUndone || found != u16(b, table+2*i)) {
			return corruptf("%s: torn write: stamp %#04x at offset %d, expected %#04x", structure, found, tail, stamp)
		}
		b[tail], b[tail+1] = b[table+2*i], b[table+2*i+1]
	}
	return nil
}

// parseRecord undoes b's fix-ups in place.
func parseRecord(b []byte, mayBeUndone bool) (recordHeader, error) {
	if string(b[:4]) != "FILE" {
		return recordHeader{}, corruptf("header: signature %q, expected \"FILE\"", b[:4])
	}
	if err := undoFixups(b, "header", mayBeUndone); err != nil {
		return recordHeader{}, err
	}
	first, used := int64(u16(b, 0x14)), int64(u32(b, 0x18))
	if first < recordHeaderSize || first > used || used > int64(len(b)) {
		return recordHeader{}, corruptf("header: attributes from offset %d to %d, expected them within %d bytes", first, used, len(b))
	}
	return recordHeader{u16(b, 0x10), u16(b, 0x16), reference(u64(b, 0x20)), b[first:used]}, nil
}
