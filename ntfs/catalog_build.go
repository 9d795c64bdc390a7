package ntfs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// scanned is what one batch of records gave.
type scanned struct {
	nodes []node
	lost  []lostRecords
	// suspect means that a folder's index may name a file that the batch lacks.
	suspect bool
}

// lostRecords are neighbouring records that should hold files but cannot be read.
type lostRecords struct {
	first, end uint64
	cause      error // of the first
}

func nameless(record uint64) string { return fmt.Sprintf("record-%d", record) }

func (v *Volume) buildCatalog() *Catalog {
	c := &Catalog{vol: v, folders: map[uint64]*folder{}, damage: map[*node]error{}}
	root, orphans := v.rootEntry(), v.orphanEntry()
	c.folders[RootRecord] = &folder{node: &node{Metadata: root.Metadata}}
	var nodes []*node
	var lost []lostRecords
	// Records in use past the $MFT's end mean that its size is wrong.
	suspect := v.mftBitmap != nil && !v.recordsAreFree(v.records, uint64(min(v.mftBitmap.size, maxAttributeList))*8)
	batches := scanMFT(v, v.scanRecords)
	for _, batch := range batches {
		for i := range batch.nodes {
			if n := &batch.nodes[i]; n.Type == TypeFolder {
				c.folders[n.Record] = &folder{node: n}
			}
		}
		lost, suspect = append(lost, batch.lost...), suspect || batch.suspect
	}
	lost = append(lost, v.unscanned()...)
	if suspect || lost != nil {
		nodes = c.nameLostRecords(batches, lost)
	}
	orphanage := &node{name: orphans.Name, parent: RootRecord, Metadata: orphans.Metadata}
	c.folders[orphans.Record] = &folder{node: orphanage}
	c.attach(orphanage)
	for _, batch := range batches {
		for i := range batch.nodes {
			c.attach(&batch.nodes[i])
		}
	}
	for _, n := range nodes {
		c.attach(n)
	}
	c.breakLoops()
	return c
}

func (v *Volume) scanRecords(b *recordBatch, end uint64) (s scanned) {
	inUse := v.recordsInUse(b.first, end)
	s.nodes, s.suspect = make([]node, 0, end-b.first), inUse == nil && !v.bare
	f := File{vol: v}
	for n := b.first; n < end; n++ {
		marked := bitIsSet(inUse, int64(n-b.first))
		raw, readErr := b.raw(n)
		if readErr == nil && !marked && u32(raw, 0) == 0 {
			continue // never used
		}
		header, err := b.header(n)
		if err == nil && header.base == 0 {
			err = f.load(n, header)
		}
		switch {
		case err != nil && (marked || inUse == nil && (header.attributes == nil || !header.deleted())):
			s.lost = addLost(s.lost, lostRecords{n, n + 1, err})
		case err != nil:
			s.suspect = s.suspect || header.attributes == nil || !header.deleted()
		case header.base != 0:
			// Only a base record starts with $STANDARD_INFORMATION.
			s.suspect = s.suspect || len(header.attributes) >= 4 && attributeType(u32(header.attributes, 0)) == typeStandardInformation
		case n != RootRecord:
			s.suspect = s.suspect || marked && f.Deleted || !f.Deleted && n >= firstUserRecord && len(f.links) == 0
			s.nodes = appendNodes(s.nodes, &f)
		}
	}
	if len(s.nodes) < cap(s.nodes)/2 {
		s.nodes = slices.Clone(s.nodes)
	}
	return s
}

func appendNodes(nodes []node, f *File) []node {
	for _, link := range f.links {
		nodes = append(nodes, node{link.String(), link.parent(), f.Metadata})
	}
	// Some drivers strip the name from a record that they free.
	if len(f.links) == 0 && f.Record >= firstUserRecord && (f.Size > 0 || f.Type == TypeFolder) {
		nodes = append(nodes, node{nameless(f.Record), reference(f.vol.orphanRecord()), f.Metadata})
	}
	return nodes
}

func addLost(lost []lostRecords, next lostRecords) []lostRecords {
	if n := len(lost); n > 0 && lost[n-1].end == next.first {
		lost[n-1].end = next.end
		return lost
	}
	return append(lost, next)
}

// recordsInUse returns the $MFT's bitmap from first, a multiple of 8, or nil.
func (v *Volume) recordsInUse(first, end uint64) []byte {
	bits := make([]byte, (end-first+7)/8)
	if v.mftBitmap == nil || first%8 != 0 || v.mftBitmap.readFull(bits, int64(first/8)) != nil {
		return nil
	}
	return bits
}

// unscanned returns the records that scanMFT skips, less those known to be free.
func (v *Volume) unscanned() (lost []lostRecords) {
	step, next := uint64(scanBatch/v.boot.recordSize), uint64(0)
	for _, r := range append(v.scannable(), [2]uint64{v.records + step, v.records}) {
		if end := min(r[0]/step*step, v.records); next < end && !v.recordsAreFree(next, end) {
			_, cause := v.readRecord(next)
			lost = append(lost, lostRecords{next, end, cmp.Or(cause, ErrCorrupt)})
		}
		next = max(next, (r[1]+step-1)/step*step)
	}
	return lost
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

// nameLostRecords reads the folders' indexes for names that no record gave.
// Lost records that no index names are listed by number among the orphans.
func (c *Catalog) nameLostRecords(batches []scanned, lost []lostRecords) (nodes []*node) {
	v := c.vol
	add := func(n *node, cause error) {
		nodes = append(nodes, n)
		if cause != nil {
			c.damage[n] = cause
		}
	}
	live := map[uint64]bool{RootRecord: true}
	for _, batch := range batches {
		for i := range batch.nodes {
			if n := &batch.nodes[i]; !n.Deleted && n.parent != reference(v.orphanRecord()) {
				live[n.Record] = true
			}
		}
	}
	named := []uint64{RootRecord}
	for _, record := range slices.Sorted(maps.Keys(c.folders)) {
		x, err := v.index(record)
		if err != nil || c.folders[record].Deleted {
			continue
		}
		// Damage to an index is for CheckIndex to report.
		_ = x.all(func(listed indexEntry) {
			number := listed.file.record()
			if listed.key.isShort() || live[number] {
				return
			}
			f, err := v.File(number)
			e := x.resolve(listed, f, err)
			n := &node{e.ExactName, reference(record), e.Metadata}
			if n.Type == TypeFolder && (c.folders[number] != nil || number >= v.records) {
				n.Type = TypeFile
			} else if n.Type == TypeFolder {
				c.folders[number] = &folder{node: n}
			}
			named = append(named, number)
			add(n, e.Err)
		})
	}
	slices.Sort(named)
	for _, r := range lost {
		for first := r.first; first < r.end; {
			end := r.end
			if i, _ := slices.BinarySearch(named, first); i < len(named) {
				end = min(end, named[i])
			}
			if end > first {
				add(c.lostNode(first, end, r.cause))
			}
			first = end + 1
		}
	}
	return nodes
}

func (c *Catalog) lostNode(first, end uint64, fallback error) (*node, error) {
	n := &node{nameless(first), reference(c.vol.orphanRecord()), Metadata{Record: first, Links: 1}}
	if end > first+1 {
		n.name = fmt.Sprintf("records-%d-to-%d", first, end-1)
	}
	if first < firstUserRecord && end > firstUserRecord {
		n.Record = firstUserRecord // so that it is not hidden as a system file
	}
	_, cause := c.vol.File(first)
	return n, cmp.Or(cause, fallback)
}

// attach puts a node in its folder, if that is still the one it was made in.
func (c *Catalog) attach(n *node) {
	f := c.folders[n.parent.record()]
	// The root keeps its files even if its record is damaged.
	if f == nil || f.Record != RootRecord && (!n.parent.refersTo(f.Sequence, f.Deleted) || f.Deleted && !n.Deleted) {
		f = c.folders[c.vol.orphanRecord()]
	}
	n.parent = reference(f.Record)
	f.children = append(f.children, n)
}

var errTooDeep = errors.New("its path is more than 2048 folders deep, so it is listed here")

// breakLoops moves folders that the root does not reach to the orphans: those
// in a loop, and those too deep.
func (c *Catalog) breakLoops() {
	c.reach(c.folders[RootRecord], 0)
	for _, record := range slices.Sorted(maps.Keys(c.folders)) {
		f := c.folders[record]
		for !f.reached {
			// Climb to the loop, so that the folders below it keep their places.
			top := f
			for seen := map[*folder]bool{}; !seen[top] && !c.folders[top.parent.record()].reached; {
				seen[top] = true
				top = c.folders[top.parent.record()]
			}
			c.orphan(top, corruptf("folder: record %d is its own ancestor", top.Record))
		}
	}
}

func (c *Catalog) orphan(f *folder, loop error) {
	parent, orphans := c.folders[f.parent.record()], c.folders[c.vol.orphanRecord()]
	if parent.reached {
		loop = errTooDeep
	}
	if !f.Deleted {
		c.damage[f.node] = loop
	}
	parent.children = slices.DeleteFunc(parent.children, func(n *node) bool { return n == f.node })
	f.parent = reference(orphans.Record)
	orphans.children = append(orphans.children, f.node)
	if c.reach(f, 2) || f.Deleted {
		orphans.holdsDeleted, c.folders[RootRecord].holdsDeleted = true, true
	}
}

// reach marks the folders below f, and reports whether any entry there is deleted.
func (c *Catalog) reach(f *folder, depth int) bool {
	f.reached = true
	for _, n := range f.children {
		below := n.Type == TypeFolder && depth < maxFolderDepth && c.reach(c.folders[n.Record], depth+1)
		f.holdsDeleted = f.holdsDeleted || below || n.Deleted
	}
	return f.holdsDeleted
}
