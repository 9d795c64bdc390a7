package rescue

import (
	"bytes"
	"io"

	"github.com/ntfsz/ntfsz/lznt1"
)

// A probe is something that a record says is at an offset of its volume, and
// that would hardly be there by chance.
type probe struct {
	offset int64
	// For a folder, its first index block is there.
	folder int64
	// For a stream, its last sector is, or its last unit in packed bytes. They
	// hold length bytes of it, and then zeros.
	length, packed, unit int
	// For $UpCase, this is.
	prefix string
}

// probes are an even sample of those that a fragment offers.
type probes struct {
	indexes, ends sample
	// common are those of system files, which lie alike in all volumes of one size.
	common []probe
}

type sample struct {
	kept         []probe
	seen, stride int
}

const sampleSize = 16

func (s *sample) add(p probe) {
	if s.seen++; (s.seen-1)%(1<<s.stride) != 0 {
		return
	}
	if s.kept = append(s.kept, p); len(s.kept) == sampleSize {
		for i := range sampleSize / 2 {
			s.kept[i] = s.kept[2*i]
		}
		s.kept, s.stride = s.kept[:sampleSize/2], s.stride+1
	}
}

// add takes an attribute that is in one extent, and so states its cluster size.
func (ps *probes) add(a attribute, number int64) {
	var p probe
	var found bool
	into := &ps.ends
	switch a.kind() {
	case typeIndexAllocation:
		var first run
		first, found = a.firstRun()
		p, into = probe{offset: first.cluster * a.clusterSize(), folder: number}, &ps.indexes
		found = found && (number == recordRoot || number >= firstFileRecord)
	case typeData:
		if p, found = endProbe(a); number == recordUpcase {
			var first run
			first, found = a.firstRun()
			p = probe{offset: first.cluster * a.clusterSize(), prefix: "\x00\x00\x01\x00\x02\x00\x03\x00"}
		}
	}
	switch {
	case !found:
	case number < firstFileRecord:
		ps.common = append(ps.common, p)
	default:
		into.add(p)
	}
}

func endProbe(a attribute) (p probe, found bool) {
	const leastZeros, unitClusters = 16, 16
	size, clusterSize := a.initialised(), a.clusterSize()
	unit := unitClusters * clusterSize
	for r := range a.runs() {
		from, to := r.vcn*clusterSize, (r.vcn+r.count)*clusterSize
		place := func(grain int64) int64 { return r.cluster*clusterSize + size/grain*grain - from }
		switch start := size / unit * unit; {
		case a.isCompressed() && from <= start && start < to && to < start+unit:
			return probe{offset: place(unit), length: int(size % unit), packed: int(to - start), unit: int(unit)}, size%unit > 0 && clusterSize <= 4096
		case from <= size && size < to && (!a.isCompressed() || from <= start && to >= start+unit):
			return probe{offset: place(sector), length: int(size % sector)}, size%sector > 0 && size%sector <= sector-leastZeros
		}
	}
	return p, false
}

// holds reports whether the probe of a fragment is right for a volume that starts there.
func (p probe) holds(r io.ReaderAt, f *fragment, start int64) bool {
	if p.folder != 0 {
		return p.findsIndex(read(r, start+p.offset, maxIndexBlock), f)
	}
	b := read(r, start+p.offset, max(p.packed, sector))
	if p.prefix != "" {
		return string(b[:len(p.prefix)]) == p.prefix
	}
	if p.packed > 0 {
		unit := make([]byte, p.unit)
		n, _ := lznt1.Decompress(unit, b) // stale bytes may follow the last chunk
		b = unit[:n]
	}
	return len(bytes.TrimRight(b, "\x00")) == p.length
}

// findsIndex wants the block's files to be the fragment's, where it has their numbers.
func (p probe) findsIndex(b []byte, f *fragment) bool {
	entries, strangers := 0, 0
	for file, name := range blockEntries(b) {
		if entries++; name.parent().number() != p.folder || !isFirstBlock(b) {
			return false
		}
		if s := f.find(file.number()); s != nil && s.number >= firstFileRecord {
			if s.id == name.id(file.number()) {
				return true
			}
			strangers++
		}
	}
	return entries > 0 && (strangers == 0 || p.folder == recordRoot)
}

// A fit is how well a start bears out a fragment's probes.
type fit struct {
	hits, tries int
	common      int // hits of system files
}

// fitAt passes over what a later volume has taken, which says nothing either way.
func (f *fragment) fitAt(r io.ReaderAt, start int64, taken extents) (result fit) {
	const enough = 4
	for _, list := range [][]probe{f.probes.indexes.kept, f.probes.ends.kept} {
		for _, p := range list {
			if result.hits < enough && !taken.contains(start+p.offset) {
				if result.tries++; p.holds(r, f, start) {
					result.hits++
				}
			}
		}
	}
	for _, p := range f.probes.common {
		result.common += count(!taken.contains(start+p.offset) && p.holds(r, f, start))
	}
	return result
}

// refutes reports whether so many probes failed that the start must be wrong.
func (f fit) refutes() bool { return f.hits == 0 && f.tries >= 3 }
