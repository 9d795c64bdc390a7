// Package patch edits an NTFS image in memory, to make what no driver writes:
// rare layouts, and damage. It is for tests, shares no code with package ntfs,
// and panics on an image that is not as it expects.
package patch

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"unicode/utf16"
)

// Attribute types.
const (
	StandardInformation = 0x10
	AttributeList       = 0x20
	FileName            = 0x30
	VolumeInformation   = 0x70
	Data                = 0x80
	IndexRoot           = 0x90
	IndexAllocation     = 0xA0
	Bitmap              = 0xB0
	ReparsePoint        = 0xC0
)

// Offsets in a record.
const (
	SequenceAt = 0x10
	FlagsAt    = 0x16
)

var le = binary.LittleEndian

// An Image is a volume's bytes.
type Image struct {
	Bytes                   []byte
	ClusterSize, RecordSize int
	mft                     []Run
}

// Open takes over b. Only the part of the $MFT that record 0 maps can be edited.
func Open(b []byte) *Image {
	m := &Image{Bytes: b, ClusterSize: int(le.Uint16(b[0x0B:])) * int(b[0x0D]), RecordSize: 1 << -b[0x40]}
	if b[0x0D] > 0x80 {
		m.ClusterSize = int(le.Uint16(b[0x0B:])) << -b[0x0D]
	}
	if int8(b[0x40]) > 0 {
		m.RecordSize = int(b[0x40]) * m.ClusterSize
	}
	m.mft = []Run{{int(le.Uint64(b[0x30:])), 8}}
	m.mft = m.Record(0).Attribute(Data, "").Runs()
	return m
}

// Offset returns where a byte of an attribute with these runs lies, or -1.
func (m *Image) Offset(runs []Run, at int) int {
	for _, r := range runs {
		if at < r.Count*m.ClusterSize {
			return r.Cluster*m.ClusterSize + at
		}
		at -= r.Count * m.ClusterSize
	}
	return -1
}

// RecordOffset returns where a record starts, or -1.
func (m *Image) RecordOffset(number int) int { return m.Offset(m.mft, number*m.RecordSize) }

func (m *Image) recordSector(number, i int) []byte {
	return m.Bytes[m.Offset(m.mft, number*m.RecordSize+i*512):][:512]
}

// Record returns a copy of a record, with its fix-ups undone.
func (m *Image) Record(number int) Record {
	var r Record
	for i := range m.RecordSize / 512 {
		r = append(r, m.recordSector(number, i)...)
	}
	for i := 1; i <= len(r)/512; i++ {
		copy(r[i*512-2:i*512], r[int(le.Uint16(r[4:]))+2*i:])
	}
	return r
}

// Edit lets change alter a record, and writes it back with its fix-ups.
func (m *Image) Edit(number int, change func(Record)) {
	r := m.Record(number)
	table := r[le.Uint16(r[4:]):]
	change(r)
	for i := range len(r) / 512 {
		tail := r[i*512+510 : i*512+512]
		copy(table[2*i+2:], tail)
		copy(tail, table)
	}
	for i := range len(r) / 512 {
		copy(m.recordSector(number, i), r[i*512:])
	}
}

// Units returns a name in UTF-16.
func Units(name string) []byte {
	units, _ := binary.Append(nil, le, utf16.Encode([]rune(name)))
	return units
}

// Find returns the first record, live or not, that has this name.
func (m *Image) Find(name string) int {
	for number := 0; m.RecordOffset(number) >= 0; number++ {
		if string(m.recordSector(number, 0)[:4]) != "FILE" {
			continue
		}
		for _, a := range m.Record(number).Attributes() {
			if a.Type() == FileName && bytes.Equal(a.Value()[0x42:], Units(name)) {
				return number
			}
		}
	}
	panic(fmt.Sprintf("no record is named %q", name))
}

// Runs returns the runs of a named file's attribute.
func (m *Image) Runs(file string, kind uint32, name string) []Run {
	return m.Record(m.Find(file)).Attribute(kind, name).Runs()
}

// Stored returns the image from a byte of a named file's data stream on.
func (m *Image) Stored(file, stream string, at int) []byte {
	return m.Bytes[m.Offset(m.Runs(file, Data, stream), at):]
}

// Rename gives a file another name of the same length. Its folder's index must
// fit the folder's record, and the order of the names must not change.
func (m *Image) Rename(from, to string) {
	number := m.Find(from)
	parent := le.Uint32(m.Record(number).Attribute(FileName, "").Value())
	for _, n := range []int{number, int(parent)} {
		m.Edit(n, func(r Record) { copy(r, bytes.Replace(r, Units(from), Units(to), 1)) })
	}
}

// SetAllocated marks clusters in $Bitmap.
func (m *Image) SetAllocated(runs []Run, allocated bool) {
	bitmap := m.Record(6).Attribute(Data, "").Runs()
	for _, r := range runs {
		for cluster := r.Cluster; cluster != Hole && cluster < r.Cluster+r.Count; cluster++ {
			b := &m.Bytes[m.Offset(bitmap, cluster/8)]
			if *b &^= 1 << (cluster % 8); allocated {
				*b |= 1 << (cluster % 8)
			}
		}
	}
}

// Clone returns a copy that can be edited apart.
func (m *Image) Clone() *Image { return Open(slices.Clone(m.Bytes)) }
