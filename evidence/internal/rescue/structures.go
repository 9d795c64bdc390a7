package rescue

import (
	"hash/crc32"
	"iter"
)

// This file reads as much of records and index blocks as placing them takes,
// with no volume around them. Package ntfs explains the layouts.

const (
	recordMFT       = 0
	recordMirror    = 1
	recordRoot      = 5
	recordBadClus   = 8
	recordUpcase    = 10
	firstUserRecord = 16
	// firstFileRecord is past the records that a format fills.
	firstFileRecord = 27

	typeStandardInformation = 0x10
	typeAttributeList       = 0x20
	typeFileName            = 0x30
	typeData                = 0x80
	typeIndexRoot           = 0x90
	typeIndexAllocation     = 0xA0

	fileNameHeader = 0x42
	second         = 10_000_000 // in NTFS's times
)

// A reference is a record's number, with its sequence number in the top 16 bits.
type reference uint64

func (r reference) number() int64    { return int64(r & (1<<48 - 1)) }
func (r reference) sequence() uint16 { return uint16(r >> 48) }

// protectedSize returns the size that the fix-ups of a structure's first sector give, or 0.
func protectedSize(b []byte, magic string, limit int64) int64 {
	table, count := int(le.Uint16(b[4:])), int(le.Uint16(b[6:]))
	size := int64(count-1) * sector
	if string(b[:4]) != magic || !isSectorsUpTo(size, limit) || table < 8 || table+2*count > sector-2 ||
		le.Uint16(b[table:]) != le.Uint16(b[sector-2:]) {
		return 0
	}
	return size
}

// unprotect undoes the fix-ups in place, and returns the sectors before any tear.
func unprotect(b []byte, magic string) []byte {
	size, table := int(protectedSize(b, magic, int64(len(b)))), int(le.Uint16(b[4:]))
	for end := sector; end <= size; end += sector {
		if le.Uint16(b[end-2:]) != le.Uint16(b[table:]) {
			return b[:end-sector]
		}
		copy(b[end-2:end], b[table+2*end/sector:])
	}
	return b[:size]
}

// A record is at least a sector long.
type record []byte

// isNumbered is false before NTFS 3.1, where the fix-ups take the number's place.
func (r record) isNumbered() bool { return le.Uint16(r[4:]) >= 0x30 }
func (r record) number() int64    { return int64(le.Uint32(r[0x2C:])) }
func (r record) sequence() uint16 { return le.Uint16(r[0x10:]) }
func (r record) inUse() bool      { return r[0x16]&1 != 0 }
func (r record) base() reference  { return reference(le.Uint64(r[0x20:])) }

func (r record) isEmpty() bool {
	first := int(le.Uint16(r[0x14:]))
	return first > sector-8 || le.Uint32(r[first:]) == 0xFFFFFFFF
}

func (r record) attributes() iter.Seq[attribute] {
	return func(yield func(attribute) bool) {
		for b := r[min(int(le.Uint16(r[0x14:])), len(r)):]; len(b) >= 24 && le.Uint32(b) != 0xFFFFFFFF; {
			length := int64(le.Uint32(b[4:]))
			if length < 24 || length > int64(len(b)) || !yield(attribute(b[:length])) {
				return
			}
			b = b[length:]
		}
	}
}

// An attribute is at least 24 bytes long, and 64 if isExtent.
type attribute []byte

func (a attribute) kind() uint32   { return le.Uint32(a) }
func (a attribute) isExtent() bool { return a[8] == 1 && len(a) >= 64 }

// value is nil unless the attribute is resident and holds at least that many bytes.
func (a attribute) value(least int) []byte {
	at, size := int64(le.Uint16(a[20:])), int64(le.Uint32(a[16:]))
	if a[8] != 0 || size < int64(least) || at+size > int64(len(a)) {
		return nil
	}
	return a[at : at+size]
}

func (a attribute) isFirst() bool      { return le.Uint64(a[16:]) == 0 }
func (a attribute) isCompressed() bool { return a[12] != 0 }
func (a attribute) allocated() int64   { return int64(le.Uint64(a[40:]) % maxOffset) }
func (a attribute) initialised() int64 { return int64(le.Uint64(a[56:]) % maxOffset) }

// clusterSize is 0 if the extent does not say. It is wrong for the first of several.
func (a attribute) clusterSize() int64 {
	clusters := int64(le.Uint64(a[24:])%maxOffset) + 1
	if size := a.allocated() / clusters; a.isFirst() && size*clusters == a.allocated() && isSectorsUpTo(size, maxClusterSize) {
		return size
	}
	return 0
}

// A run is count clusters from cluster on, at vcn from its extent's start.
type run struct{ vcn, cluster, count int64 }

// runs leaves out holes, and stops at whatever makes no sense.
func (a attribute) runs() iter.Seq[run] {
	number := func(b []byte) (n int64) {
		for i, c := range b {
			n |= int64(c) << (8 * i)
		}
		return n
	}
	return func(yield func(run) bool) {
		var r run
		for b := a[min(int(le.Uint16(a[32:])), len(a)):]; len(b) > 0; r.vcn += r.count {
			countEnd := 1 + int(b[0]&15)
			end := countEnd + int(b[0]>>4)
			if countEnd == 1 || countEnd > 9 || end > min(len(b), countEnd+8) {
				return
			}
			unused := 64 - 8*(end-countEnd)
			r.count = number(b[1:countEnd])
			r.cluster += number(b[countEnd:end]) << unused >> unused
			if r.count <= 0 || max(r.count, r.vcn, r.cluster) > maxCluster || r.cluster < 0 || end > countEnd && !yield(r) {
				return
			}
			b = b[end:]
		}
	}
}

func (a attribute) firstRun() (r run, found bool) {
	for r := range a.runs() {
		return r, a.isFirst() && r.vcn == 0
	}
	return r, false
}

// A fileName is a $FILE_NAME that holds its whole name.
type fileName []byte

func asFileName(b []byte) (fileName, bool) {
	return b, len(b) >= fileNameHeader && fileNameHeader+2*int(b[0x40]) <= len(b)
}

func (n fileName) parent() reference { return reference(le.Uint64(n)) }
func (n fileName) created() int64    { return int64(le.Uint64(n[8:])) }
func (n fileName) units() []byte     { return n[fileNameHeader:][:2*int(n[0x40])] }

// namesFolder leaves out short aliases.
func (n fileName) namesFolder() bool { return le.Uint32(n[0x38:])&0x10000000 != 0 && n[0x41] != 2 }

// id is the same in a file's record and in its folder's index.
func (n fileName) id(number int64) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(n[:8])^uint32(number), crc32.IEEETable, n.units())
}

// indexEntries yields the entries of the node whose header starts b.
func indexEntries(b []byte) iter.Seq2[reference, fileName] {
	return func(yield func(reference, fileName) bool) {
		if len(b) < 16 {
			return
		}
		end := min(int64(le.Uint32(b[4:])), int64(len(b)))
		for b := b[min(int64(le.Uint32(b)), end):end]; len(b) >= 16 && b[12]&2 == 0; {
			length := int(le.Uint16(b[8:]))
			name, ok := asFileName(b[16:max(16, min(length, len(b)))])
			if !ok || length > len(b) || !yield(reference(le.Uint64(b)), name) {
				return
			}
			b = b[length:]
		}
	}
}

func rootEntries(a attribute) iter.Seq2[reference, fileName] {
	value := a.value(32)
	if value == nil || le.Uint32(value) != typeFileName {
		return indexEntries(nil)
	}
	return indexEntries(value[16:])
}

// blockEntries undoes the fix-ups of the index block that starts b.
func blockEntries(b []byte) iter.Seq2[reference, fileName] {
	b = unprotect(b, "INDX")
	return indexEntries(b[min(24, len(b)):])
}

func isFirstBlock(b []byte) bool { return le.Uint64(b[16:]) == 0 }
