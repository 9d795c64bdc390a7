package ntfs

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"sync"
)

func (v *Volume) buildCatalog() *Catalog {
	c := &Catalog{vol: v, folders: map[uint64]*folder{}, damage: map[*node]error{}, remnants: map[reference]*node{}}
	c.disputed = sync.OnceValue(c.findDisputed)
	root, orphans := v.rootEntry(), v.orphanEntry()
	c.folders[RootRecord] = &folder{node: &node{Metadata: root.Metadata}}
	var lost []lostRecords
	// Records in use past the $MFT's end mean that its size is wrong.
	suspect := v.mftBitmap != nil && !v.recordsAreFree(v.records, uint64(min(v.mftBitmap.size, maxAttributeList))*8)
	batches := v.scanCatalog()
	for _, batch := range batches {
		for i := range batch.nodes {
			if n := &batch.nodes[i]; n.Type == TypeFolder {
				c.folders[n.Record] = &folder{node: n}
			}
		}
		for i := range batch.remnants {
			c.remnants[batch.remnants[i].base] = &batch.remnants[i].node
		}
		lost, suspect = append(lost, batch.lost...), suspect || batch.suspect
	}
	lost = append(lost, v.unscanned()...)
	damaged := damagedNodes{Catalog: c, named: map[uint64]bool{RootRecord: true}}
	if suspect || slices.ContainsFunc(lost, func(r lostRecords) bool { return !r.free }) {
		damaged.nameFromIndexes(batches)
	}
	damaged.nameFromRemains(batches)
	damaged.nameByNumber(lost)
	orphanage := &node{name: orphans.Name, parent: RootRecord, Metadata: orphans.Metadata}
	c.folders[orphans.Record] = &folder{node: orphanage}
	c.attach(orphanage)
	for _, batch := range batches {
		for i := range batch.nodes {
			c.attach(&batch.nodes[i])
		}
	}
	for _, n := range damaged.nodes {
		c.attach(n)
	}
	c.breakLoops()
	v.hasCatalog.Store(true)
	return c
}

// attach puts a node in its folder, if that is still the one it was made in.
func (c *Catalog) attach(n *node) {
	// The folders that only an extension record names are added as they are needed.
	for n != nil {
		f, next := c.folderOf(n.parent, n.Deleted), (*node)(nil)
		if r := c.remnants[n.parent]; f == nil && r != nil && n.Deleted {
			f, next = &folder{node: r}, r
			c.folders[r.Record] = f
		}
		f = cmp.Or(f, c.folders[c.vol.orphanRecord()])
		n.parent = reference(f.Record)
		f.children = append(f.children, n)
		n = next
	}
}

// folderOf returns the folder that a live or a deleted name was made in, or nil.
func (c *Catalog) folderOf(parent reference, deleted bool) *folder {
	f := c.folders[parent.record()]
	// The root keeps its files even if its record is damaged.
	if f != nil && (f.Record == RootRecord || parent.refersTo(f.Sequence, f.Deleted) && (deleted || !f.Deleted)) {
		return f
	}
	if r := c.remnants[parent]; r != nil && deleted {
		return c.folders[r.Record]
	}
	return nil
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
