// Package journaltest writes change journals as Microsoft documents their
// records. It shares no code with the reader.
package journaltest

import (
	"encoding/binary"
	"slices"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

// Reasons.
const (
	Overwrite = 0x1
	Create    = 0x100
	Delete    = 0x200
	OldName   = 0x1000
	NewName   = 0x2000
	Close     = 0x80000000
)

// FirstTime is that of USN 0: 2020-01-01T00:00:00Z. Each record is a second after the last.
const FirstTime = 132_223_104_000_000_000

// Root is the root folder's reference.
const Root = 5<<48 | 5

var le = binary.LittleEndian

// Ref joins a record's number and its sequence number.
func Ref(record, sequence int) uint64 { return uint64(sequence)<<48 | uint64(record) }

// An Event is one record.
type Event struct {
	File, Parent uint64
	Name         string
	Reasons      uint32
	Folder       bool
	Version      uint16      // 0 means 2
	Written      [][2]uint64 // version 4
}

// A Journal is the bytes of $J from the USN First on.
type Journal struct {
	First int
	Bytes []byte
	count uint64
}

// Add appends records, and returns the offset of the first in Bytes.
func (j *Journal) Add(events ...Event) (first int) {
	for i, e := range events {
		size := len(e.record(0, 0))
		if room := 4096 - (j.First+len(j.Bytes))%4096; size > room {
			j.Bytes = append(j.Bytes, make([]byte, room)...)
		}
		if i == 0 {
			first = len(j.Bytes)
		}
		j.Bytes = append(j.Bytes, e.record(uint64(j.First+len(j.Bytes)), FirstTime+j.count*10_000_000)...)
		j.count++
	}
	return first
}

func (e Event) record(usn, time uint64) []byte {
	version := max(e.Version, 2)
	b := le.AppendUint32(make([]byte, 4, 128), uint32(version))
	for _, ref := range []uint64{e.File, e.Parent} {
		if b = le.AppendUint64(b, ref); version > 2 {
			b = le.AppendUint64(b, 0)
		}
	}
	b = le.AppendUint64(b, usn)
	if version == 4 {
		b = le.AppendUint16(le.AppendUint16(le.AppendUint32(le.AppendUint64(b, uint64(e.Reasons)), 0), uint16(len(e.Written))), 16)
		for _, r := range e.Written {
			b = le.AppendUint64(le.AppendUint64(b, r[0]), r[1])
		}
	} else {
		attributes, name := uint32(0x20), patch.Units(e.Name)
		if e.Folder {
			attributes = 0x10
		}
		b = le.AppendUint32(le.AppendUint32(le.AppendUint64(le.AppendUint64(b, time), uint64(e.Reasons)), 0), attributes)
		b = le.AppendUint16(b, uint16(len(name)))
		b = slices.Concat(le.AppendUint16(b, uint16(len(b)+2)), name)
	}
	b = append(b, make([]byte, -len(b)&7)...)
	le.PutUint32(b, uint32(len(b)))
	return b
}
