package ntfs

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
)

// scanned is what one batch of records gave.
type scanned struct {
	nodes      []node
	broken     []brokenRecord
	lost       []lostRecords
	remnants   []remnant
	later      []putOff
	extensions []extension
	held       map[uint64]recordHeader
	// suspect means that a folder's index may name a file that the batch lacks.
	suspect bool
}

// A putOff is a record to load after the pass.
type putOff struct {
	record  uint64
	cluster int64
}

// A brokenRecord cannot be read, but still has its names.
type brokenRecord struct {
	nodes []node
	cause error
}

// lostRecords are neighbouring records that cannot be read or named.
type lostRecords struct {
	first, end uint64
	cause      error // of the first
	free       bool  // so they held deleted files, if any
}

// A remnant is a deleted folder's name, in a free extension record.
type remnant struct {
	node
	base reference
}

// A catalogPass is what the cores share as they scan.
type catalogPass struct {
	inUse inUseBits
	room  atomic.Int64 // for copies of records
}

// maxHeldBytes bounds the copies. Records past it are read again.
const maxHeldBytes = 24 << 20

// scanCatalog reads the $MFT from end to end with no seek between. Files that
// need more than their record come after, in the order of the disk, and from
// copies of their records and extensions.
func (v *Volume) scanCatalog() []scanned {
	pass := &catalogPass{inUse: v.recordsInUse()}
	pass.room.Store(maxHeldBytes)
	batches := scanMFT(v, func(b *recordBatch, end uint64) scanned {
		s := scanned{nodes: make([]node, 0, end-b.first)}
		f := File{vol: v}
		for n := b.first; n < end; n++ {
			s.scan(pass, b, n, &f)
		}
		if len(s.nodes) < cap(s.nodes)/2 {
			s.nodes = slices.Clone(s.nodes)
		}
		return s
	})
	var later []putOff
	f, extensions := File{vol: v, held: map[uint64]recordHeader{}}, map[uint64][]uint64{}
	for i := range batches {
		s := &batches[i]
		later = append(later, s.later...)
		for _, e := range s.extensions {
			extensions[e.base] = append(extensions[e.base], e.record)
		}
		maps.Copy(f.held, s.held)
		s.later, s.extensions, s.held = nil, nil, nil
	}
	v.extensionsSeen.Store(&extensions)
	slices.SortStableFunc(later, func(a, b putOff) int { return cmp.Compare(a.cluster, b.cluster) })
	last := scanned{nodes: make([]node, 0, len(later))}
	for _, p := range later {
		header, err := f.readRecord(p.record)
		if err == nil {
			err = f.load(p.record, header)
		}
		last.add(pass, p.record, header, &f, err)
	}
	return append(batches, last)
}

// scan takes in record n, which it loads as f.
func (s *scanned) scan(pass *catalogPass, b *recordBatch, n uint64, f *File) {
	if raw, err := b.raw(n); err == nil && u32(raw, 0) == 0 {
		if marked, known := pass.inUse.marks(n); !marked { // never used
			s.suspect = s.suspect || !known && !b.vol.bare
			return
		}
	}
	header, err := b.header(n)
	switch {
	case err != nil:
	case header.base != 0:
		s.extensions = append(s.extensions, extension{header.base.record(), n})
		s.hold(pass, n, header)
	default:
		whole := f.loadRecord(n, header)
		if cluster, reads := f.readsElsewhere(); reads {
			s.later = append(s.later, putOff{n, cluster})
			s.hold(pass, n, header)
			return
		}
		err = f.loadRest(header, whole)
	}
	s.add(pass, n, header, f, err)
}

func (s *scanned) hold(pass *catalogPass, n uint64, header recordHeader) {
	if pass.room.Add(-int64(len(header.body))) >= 0 {
		if s.held == nil {
			s.held = map[uint64]recordHeader{}
		}
		header.body = slices.Clone(header.body)
		s.held[n] = header
	}
}

// add takes what came of loading record n as f.
func (s *scanned) add(pass *catalogPass, n uint64, header recordHeader, f *File, err error) {
	v := f.vol
	marked, known := pass.inUse.marks(n)
	switch {
	case err != nil && header.body == nil:
		s.suspect, s.lost = true, addLost(s.lost, lostRecords{n, n + 1, err, known && !marked})
	case err != nil:
		s.suspect = s.suspect || marked || !header.deleted()
		s.addBroken(header.remains(v, n), header.base != 0, err)
	case header.base != 0:
		s.suspect = s.suspect || header.hasOwnInformation()
		if header.deleted() {
			s.addRemnant(header.remains(v, n), header.base)
		}
	case n != RootRecord:
		s.suspect = s.suspect || (marked || !known && !v.bare) && f.Deleted || !f.Deleted && n >= firstUserRecord && len(f.links) == 0
		s.nodes = appendNodes(s.nodes, f)
	}
}

// readsElsewhere reports whether f has an attribute list or a non-resident
// reparse point, and the cluster where that starts, if any.
func (f *File) readsElsewhere() (cluster int64, reads bool) {
	for i := range f.attributes {
		switch a := &f.attributes[i]; {
		case a.kind != typeAttributeList && a.kind != typeReparsePoint:
		case a.resident:
			reads = reads || a.kind == typeAttributeList
		default:
			for first := range mappingPairs(a.value) {
				return first.step, true
			}
		}
	}
	return 0, reads
}

func (s *scanned) addBroken(f *File, isExtension bool, cause error) {
	switch {
	case f.Record == RootRecord: // its entry tells of the damage
	case len(f.links) == 0 || isExtension:
		s.lost = addLost(s.lost, lostRecords{f.Record, f.Record + 1, cause, f.Deleted})
	default:
		s.broken = append(s.broken, brokenRecord{appendNodes(nil, f), cause})
	}
}

func (s *scanned) addRemnant(f *File, base reference) {
	if len(f.links) > 0 && f.links[0].isFolder() {
		folder := Metadata{Record: f.Record, Sequence: f.Sequence, Type: TypeFolder, Links: 1, Deleted: true}
		s.remnants = append(s.remnants, remnant{node{f.links[0].String(), f.links[0].parent(), folder}, base})
	}
}

func appendNodes(nodes []node, f *File) []node {
	for _, link := range f.links {
		nodes = append(nodes, node{link.String(), link.parent(), f.Metadata})
	}
	// Some drivers strip the name from a record that they free, and data can
	// be hidden in the reserved records, which have none.
	if len(f.links) == 0 && (f.Size > 0 || f.HasStreams || f.Type != TypeFile && f.Record >= firstUserRecord) {
		nodes = append(nodes, node{nameless(f.Record), reference(f.vol.orphanRecord()), f.Metadata})
	}
	return nodes
}

func addLost(lost []lostRecords, next lostRecords) []lostRecords {
	if n := len(lost); n > 0 && lost[n-1].end == next.first && lost[n-1].free == next.free {
		lost[n-1].end = next.end
		return lost
	}
	return append(lost, next)
}

// unscanned returns the records that scanMFT skips.
func (v *Volume) unscanned() (lost []lostRecords) {
	step, next := uint64(scanBatch/v.boot.recordSize), uint64(0)
	for _, r := range append(v.scannable(), [2]uint64{v.records + step, v.records}) {
		if end := min(r[0]/step*step, v.records); next < end {
			_, cause := v.readRecord(next)
			lost = append(lost, lostRecords{next, end, cmp.Or(cause, ErrCorrupt), v.recordsAreFree(next, end)})
		}
		next = max(next, (r[1]+step-1)/step*step)
	}
	return lost
}

func nameless(record uint64) string { return fmt.Sprintf("record-%d", record) }

// inUseBits are the $MFT's bitmap, as far as it can be read.
type inUseBits struct {
	bits []byte
	gaps []gap
}

func (v *Volume) recordsInUse() inUseBits {
	if v.mftBitmap == nil {
		return inUseBits{}
	}
	// A $MFT that claims more records than the image has room for is not believed.
	records := min(int64(v.records), v.device.size/v.boot.recordSize)
	r := v.mftBitmap.read(make([]byte, (records+7)/8), 0)
	return inUseBits{r.out, r.gaps}
}

func (b inUseBits) marks(record uint64) (inUse, known bool) {
	at := int(record / 8)
	return bitIsSet(b.bits, int64(record)), at < len(b.bits) && gapIn(b.gaps, at, at+1) == nil
}

func (v *Volume) recordsAreFree(first, end uint64) bool {
	if v.mftBitmap == nil {
		return false
	}
	for r := range v.mftBitmap.bitRuns(int64(first), int64(end)) {
		if r.set || r.err != nil {
			return false
		}
	}
	return true
}
