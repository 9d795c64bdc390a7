package patch

import "slices"

// More attribute types.
const (
	SecurityDescriptor = 0x50
	ExtendedAttributes = 0xE0
)

// UsedAt is the offset of a record's count of used bytes.
const UsedAt = 0x18

func padded(a []byte) Attribute {
	a = append(a, make([]byte, -len(a)&7)...)
	le.PutUint32(a[4:], uint32(len(a)))
	return a
}

// Resident makes an attribute that holds its value.
func Resident(kind uint32, name string, value []byte) Attribute {
	a := padded(append(make([]byte, 24), Units(name)...))
	le.PutUint32(a, kind)
	a[9], a[10] = byte(len(Units(name))/2), 24
	le.PutUint32(a[16:], uint32(len(value)))
	le.PutUint16(a[20:], uint16(len(a)))
	return padded(append(a, value...))
}

// Extent makes a part of an unnamed attribute of size bytes, which starts at firstVCN.
func (m *Image) Extent(kind uint32, firstVCN int, runs []Run, size int) Attribute {
	a, next, previous := make([]byte, 0x40), firstVCN, 0
	for _, r := range runs {
		a = le.AppendUint32(le.AppendUint32(append(a, 0x44), uint32(r.Count)), uint32(r.Cluster-previous))
		next, previous = next+r.Count, r.Cluster
	}
	le.PutUint32(a, kind)
	a[8], a[10], a[0x20] = 1, 0x40, 0x40
	allocated := (size + m.ClusterSize - 1) / m.ClusterSize * m.ClusterSize
	for at, value := range map[int]int{0x10: firstVCN, 0x18: next - 1, 0x28: allocated, SizeAt: size, InitialisedAt: size} {
		le.PutUint64(a[at:], uint64(value))
	}
	return padded(append(a, 0))
}

// SetAttributes replaces all the record's attributes.
func (r Record) SetAttributes(all ...Attribute) {
	joined := append(slices.Concat(all...), 0xFF, 0xFF, 0xFF, 0xFF, 0, 0, 0, 0)
	first := int(le.Uint16(r[0x14:]))
	clear(r[first+copy(r[first:][:len(joined)], joined):])
	le.PutUint32(r[UsedAt:], uint32(first+len(joined)))
}

// Remove takes out the attributes of a type.
func (r Record) Remove(kind uint32) {
	r.SetAttributes(slices.DeleteFunc(r.Attributes(), func(a Attribute) bool { return a.Type() == kind })...)
}

// Add puts in an attribute, in the order of types.
func (r Record) Add(a Attribute) {
	all := append(r.Attributes(), a)
	slices.SortStableFunc(all, func(a, b Attribute) int { return int(a.Type()) - int(b.Type()) })
	r.SetAttributes(all...)
}

// Reference returns what points to a record's present file.
func (m *Image) Reference(number int) uint64 {
	return uint64(number) | uint64(le.Uint16(m.Record(number)[SequenceAt:]))<<48
}

// SetExtension makes a record an extension of base.
func (m *Image) SetExtension(number int, base uint64, inUse bool, all ...Attribute) {
	m.Edit(number, func(r Record) {
		le.PutUint64(r[0x20:], base)
		if r[FlagsAt] = 0; inUse {
			r[FlagsAt] = 1
		}
		r.SetAttributes(all...)
	})
}

// ListEntry makes an entry of an attribute list.
func ListEntry(kind uint32, firstVCN int, holder uint64) []byte {
	entry := le.AppendUint32(nil, kind)
	entry = le.AppendUint64(le.AppendUint64(append(entry, 32, 0, 0, 26), uint64(firstVCN)), holder)
	return append(entry, make([]byte, 8)...)
}
