package patch

import (
	"bytes"
	"fmt"
	"slices"
)

// A Record is a file record with its fix-ups undone.
type Record []byte

// An Attribute is a part of a Record.
type Attribute []byte

// Offsets in a non-resident attribute.
const (
	AttributeFlagsAt = 0x0C
	SizeAt           = 0x30
	InitialisedAt    = 0x38
)

// Attributes returns all the record's attributes.
func (r Record) Attributes() (all []Attribute) {
	for rest := r[le.Uint16(r[0x14:]):]; le.Uint32(rest) != 0xFFFFFFFF; rest = rest[le.Uint32(rest[4:]):] {
		all = append(all, Attribute(rest[:le.Uint32(rest[4:])]))
	}
	return all
}

// Attribute returns the first attribute of that type and name.
func (r Record) Attribute(kind uint32, name string) Attribute {
	for _, a := range r.Attributes() {
		if a.Type() == kind && bytes.Equal(a[le.Uint16(a[10:]):][:2*int(a[9])], Units(name)) {
			return a
		}
	}
	panic(fmt.Sprintf("no attribute %#x named %q", kind, name))
}

// Type returns the attribute's type.
func (a Attribute) Type() uint32 { return le.Uint32(a) }

// Value returns a resident attribute's value.
func (a Attribute) Value() []byte { return a[le.Uint16(a[20:]):][:le.Uint32(a[16:])] }

// Pairs returns a non-resident attribute's mapping pairs.
func (a Attribute) Pairs() []byte { return a[le.Uint16(a[0x20:]):] }

// Hole is the Cluster of a run that has none.
const Hole = -1

// A Run is a range of clusters.
type Run struct{ Cluster, Count int }

// Runs decodes a non-resident attribute's mapping pairs.
func (a Attribute) Runs() (runs []Run) {
	number := func(b []byte) (n int) {
		for i, c := range b {
			n |= int(c) << (8 * i)
		}
		return n << (64 - 8*len(b)) >> (64 - 8*len(b))
	}
	cluster := 0
	for pairs := a.Pairs(); pairs[0] != 0; {
		countEnd := 1 + pairs[0]&15
		end := countEnd + pairs[0]>>4
		cluster += number(pairs[countEnd:end])
		runs = append(runs, Run{cluster, number(pairs[1:countEnd])})
		if end == countEnd {
			runs[len(runs)-1].Cluster = Hole
		}
		pairs = pairs[end:]
	}
	return runs
}

// Flags of an attribute.
const (
	Compressed = 0x0001
	Encrypted  = 0x4000
	Sparse     = 0x8000
)

// A Layout describes an unnamed $DATA attribute with 16-cluster units.
type Layout struct {
	Runs              []Run
	Size, Initialised int
	Flags             uint16
}

// SetData replaces a record's unnamed $DATA attribute.
func (m *Image) SetData(number int, l Layout) {
	a := make([]byte, 0x48)
	clusters, stored, previous := 0, 0, 0
	for _, r := range l.Runs {
		if clusters += r.Count; r.Cluster == Hole {
			a = le.AppendUint32(append(a, 0x04), uint32(r.Count))
			continue
		}
		a = le.AppendUint32(le.AppendUint32(append(a, 0x44), uint32(r.Count)), uint32(r.Cluster-previous))
		stored, previous = stored+r.Count, r.Cluster
	}
	a = append(a, make([]byte, 8-len(a)%8)...)
	a[0], a[8], a[10], a[0x20], a[0x22] = Data, 1, 0x48, 0x48, 4
	le.PutUint32(a[4:], uint32(len(a)))
	le.PutUint16(a[AttributeFlagsAt:], l.Flags)
	for at, value := range map[int]int{
		0x18: clusters - 1, 0x28: clusters * m.ClusterSize, SizeAt: l.Size, InitialisedAt: l.Initialised, 0x40: stored * m.ClusterSize,
	} {
		le.PutUint64(a[at:], uint64(value))
	}
	m.Edit(number, func(r Record) {
		old := r.Attribute(Data, "")
		start, used := cap(r)-cap(old), int(le.Uint32(r[0x18:]))
		copy(a[14:16], old[14:]) // its id
		copy(r[start:], slices.Concat(a, r[start+len(old):used]))
		le.PutUint32(r[0x18:], uint32(used+len(a)-len(old)))
	})
}

// AddFileAttributes sets bits of $STANDARD_INFORMATION's flags.
func (r Record) AddFileAttributes(bits uint32) {
	flags := r.Attribute(StandardInformation, "").Value()[0x20:]
	le.PutUint32(flags, le.Uint32(flags)|bits)
}

// Free marks the record as Windows does when it deletes the file.
func (r Record) Free() {
	r[FlagsAt] &^= 1
	le.PutUint16(r[SequenceAt:], le.Uint16(r[SequenceAt:])+1)
}
