package ntfs

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/internal/names"
)

// The records of a rebuilt volume are amended as they are read, so that the rest
// of the package sees one ordinary $MFT. A lost folder gets a record. A former
// volume's records are freed, as if its files had been deleted, and what they
// refer to is renumbered.

const (
	recordNumberAt = 0x2C
	securityIDAt   = 0x34 // in $STANDARD_INFORMATION
)

type bitSet []atomic.Uint32

func (s bitSet) add(n uint64)      { s[n/32].Or(1 << (n % 32)) }
func (s bitSet) has(n uint64) bool { return n/32 < uint64(len(s)) && s[n/32].Load()&(1<<(n%32)) != 0 }

func (v *Volume) hasMadeMFT() bool {
	return len(v.generations) > 0 && len(v.generations[0].Records) > 0
}

// withAmended adds to the $MFT's runs the records that there are without one.
func (v *Volume) withAmended(ranges [][2]uint64) [][2]uint64 {
	switch {
	case v.hasMadeMFT():
		return [][2]uint64{{0, v.records}}
	case len(v.generations) > 1:
		return append(ranges, [2]uint64{v.generations[0].end, v.records})
	}
	return ranges
}

func (b *recordBatch) amend() {
	v, size := b.vol, int(b.vol.boot.recordSize)
	if len(v.generations) == 0 || len(v.generations) == 1 && !v.hasMadeMFT() && len(v.generations[0].folders) == 0 {
		return
	}
	read, former := b.gaps, formerReader{vol: v}
	b.gaps = nil
	for at := 0; at < len(b.bytes); at += size {
		raw, number := b.bytes[at:at+size], b.first+uint64(at/size)
		g := v.generationOf(number)
		folder, isLost := g.folders[number-g.base]
		var gaps []gap
		switch {
		case number >= g.end:
			clear(raw)
		case isLost:
			folder.write(raw)
		case g.base > 0:
			gaps = former.read(raw, g, number-g.base, uint64((len(b.bytes)-at)/size))
		case len(g.Records) > 0 && isAnotherRecord(raw, number):
			clear(raw)
			gaps = []gap{{0, size, errNotFound}}
		default:
			gaps = gapsWithin(read, at, at+size)
		}
		if g.base > 0 {
			v.adopt(raw, g, number-g.base)
		}
		for _, missing := range gaps {
			b.gaps = addGap(b.gaps, at+missing.start, at+missing.end, missing.cause)
		}
	}
}

// isAnotherRecord reports whether raw has another number. A record that was never used may have none.
func isAnotherRecord(raw []byte, number uint64) bool {
	own := uint64(u32(raw, recordNumberAt))
	return string(raw[:4]) == "FILE" && u16(raw, 4) >= recordNumberAt+4 && own != number && (own != 0 || raw[0x16]&recordInUse != 0)
}

// A formerReader fetches neighbouring records of a former volume in one read.
type formerReader struct {
	vol   *Volume
	of    *generation
	first uint64
	bytes []byte
	gaps  []gap
}

// read fills raw with a record, by its own number, or with zeros if there is
// none. What lies between the records that were found is not the volume's any more.
func (r *formerReader) read(raw []byte, g *generation, number, wanted uint64) []gap {
	clear(raw)
	size := int(g.RecordSize)
	if r.of != g || number >= r.first+uint64(len(r.bytes)/size) {
		i := sort.Search(len(g.Records), func(i int) bool { return g.Records[i].First+g.Records[i].Count > number })
		if i == len(g.Records) || g.Records[i].First > number {
			return nil
		}
		run := g.Records[i]
		r.of, r.first, r.bytes = g, number, make([]byte, int(min(wanted, run.First+run.Count-number))*size)
		r.gaps = r.vol.device.read(r.bytes, run.Offset+int64(number-run.First)*g.RecordSize, 0, nil)
	}
	at := int(number-r.first) * size
	stored := r.bytes[at : at+size]
	err := gapIn(r.gaps, at, at+size)
	switch {
	case err != nil:
	case number < firstUserRecord || string(stored[:4]) != "FILE" || isAnotherRecord(stored, number):
	case size == len(raw):
		copy(raw, stored)
	default:
		err = resizeRecord(raw, stored)
	}
	if err != nil {
		clear(raw)
		return []gap{{0, len(raw), err}}
	}
	return nil
}

func resizeRecord(raw, stored []byte) error {
	header, err := parseRecord(stored, false)
	if err = cmp.Or(err, header.tear); err != nil {
		return err
	}
	if header.body = header.body[:min(max(header.used, 0), len(header.body))]; !writeRecord(raw, header) {
		return corruptf("record: %d bytes of attributes from a former volume do not fit records of %d", len(header.body), len(raw))
	}
	return nil
}

// adopt frees and renumbers a former volume's record, and keeps any tear in it.
func (v *Volume) adopt(raw []byte, g *generation, number uint64) {
	le, table := binary.LittleEndian, int(u16(raw, 4))
	if string(raw[:4]) != "FILE" {
		return
	}
	inUse, base := raw[0x16]&recordInUse != 0, reference(u64(raw, 0x20))
	if !inUse {
		g.wasFree.add(number)
	} else {
		raw[0x16] &^= recordInUse
		le.PutUint16(raw[0x10:], max(u16(raw, 0x10)+1, 1))
	}
	// An extension that a live file had given up would pass for a deleted file's own.
	if base != 0 && !inUse && v.wasInUse(g, base.record()) || table < 8 || table+2*(len(raw)/fixupStride+1) > fixupStride-2 {
		clear(raw)
		return
	}
	if base != 0 {
		le.PutUint64(raw[0x20:], uint64(base)+g.base)
	}
	swapFixups := func() {
		for end := fixupStride; end <= len(raw); end += fixupStride {
			saved := raw[table+2*end/fixupStride:]
			raw[end-2], raw[end-1], saved[0], saved[1] = saved[0], saved[1], raw[end-2], raw[end-1]
		}
	}
	swapFixups()
	attributes, _ := appendAttributes(nil, raw[min(max(int(u16(raw, 0x14)), table+2*(len(raw)/fixupStride+1)), len(raw)):]) // loading it will say
	for _, a := range attributes {
		// The root and $Extend are the latest volume's.
		if a.kind == typeFileName && a.resident && len(a.value) >= 8 && fileName(a.value).parent().record() >= firstUserRecord {
			le.PutUint64(a.value, u64(a.value, 0)+g.base)
		}
		// Its security id would name some other owner in the latest $Secure.
		if a.kind == typeStandardInformation && a.resident && len(a.value) >= securityIDAt+4 {
			le.PutUint32(a.value[securityIDAt:], 0)
		}
	}
	swapFixups()
}

func (v *Volume) wasInUse(g *generation, number uint64) bool {
	raw := make([]byte, g.RecordSize)
	(&formerReader{vol: v}).read(raw, g, number, 1)
	return raw[0x16]&recordInUse != 0
}

// write makes a record that holds only the folder's name.
func (f LostFolder) write(raw []byte) {
	le := binary.LittleEndian
	resident := func(kind attributeType, value []byte) []byte {
		a := make([]byte, roundUp(int64(residentHeaderSize+len(value)), 8))
		le.PutUint32(a, uint32(kind))
		le.PutUint32(a[4:], uint32(len(a)))
		le.PutUint32(a[16:], uint32(len(value)))
		le.PutUint16(a[20:], residentHeaderSize)
		copy(a[residentHeaderSize:], value)
		return a
	}
	header := recordHeader{sequence: f.Sequence, flags: recordInUse | recordIsFolder}
	information, end := resident(typeStandardInformation, make([]byte, 0x30)), le.AppendUint64(nil, uint64(typeEnd))
	if units := names.ToUTF16(f.Name); len(units) > 0 && len(units) <= 2*255 {
		name := make([]byte, fileNameHeaderSize)
		le.PutUint64(name, f.Parent|uint64(f.ParentSequence)<<48)
		le.PutUint32(name[0x38:], fileNameIsFolder)
		name[0x40] = byte(len(units) / 2)
		if header.body = slices.Concat(information, resident(typeFileName, append(name, units...)), end); writeRecord(raw, header) {
			return
		}
	}
	header.body = slices.Concat(information, end)
	writeRecord(raw, header)
}

// writeRecord fills raw, fix-ups included, and reports whether the attributes fit.
func writeRecord(raw []byte, h recordHeader) bool {
	const table, stamp = 0x30, 1
	le, fixups := binary.LittleEndian, len(raw)/fixupStride+1
	first := int(roundUp(int64(table+2*fixups), 8))
	if clear(raw); first+len(h.body) > len(raw) {
		return false
	}
	copy(raw, "FILE")
	for at, value := range map[int]int{4: table, 6: fixups, 0x10: int(h.sequence), 0x14: first, 0x16: int(h.flags), table: stamp} {
		le.PutUint16(raw[at:], uint16(value))
	}
	le.PutUint32(raw[0x18:], uint32(first+len(h.body)))
	le.PutUint32(raw[0x1C:], uint32(len(raw)))
	le.PutUint64(raw[0x20:], uint64(h.base))
	copy(raw[first:], h.body)
	for i := 1; i < fixups; i++ {
		copy(raw[table+2*i:], raw[i*fixupStride-2:][:2])
		le.PutUint16(raw[i*fixupStride-2:], stamp)
	}
	return true
}
