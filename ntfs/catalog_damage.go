package ntfs

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// damagedNodes names the records that cannot be read: by an index, or else by
// what is left of them, or else by number, among the orphans.
type damagedNodes struct {
	*Catalog
	nodes []*node
	named map[uint64]bool
}

func (d *damagedNodes) add(n *node, cause error) {
	if n.Type == TypeFolder && (d.folders[n.Record] != nil || n.Record >= d.vol.records) {
		n.Type = TypeFile
	} else if n.Type == TypeFolder {
		d.folders[n.Record] = &folder{node: n}
	}
	d.nodes = append(d.nodes, n)
	if cause != nil {
		d.damage[n] = cause
	}
}

// nameFromIndexes reads the folders' indexes for names that no record gave.
func (d *damagedNodes) nameFromIndexes(batches []scanned) {
	v := d.vol
	live := map[uint64]bool{RootRecord: true}
	for _, batch := range batches {
		for i := range batch.nodes {
			if n := &batch.nodes[i]; !n.Deleted && n.parent != reference(v.orphanRecord()) {
				live[n.Record] = true
			}
		}
	}
	for _, record := range d.foldersListing(func(_ *folder, e indexEntry) bool { return !live[e.file.record()] }) {
		x, err := v.index(record)
		if err != nil {
			continue
		}
		// Damage to an index is for CheckIndex to report.
		_ = x.all(func(listed indexEntry) {
			if number := listed.file.record(); !listed.key.isShort() && !live[number] {
				f, err := v.File(number)
				e := x.resolve(listed, f, err)
				d.named[number] = true
				d.add(&node{e.ExactName, reference(record), e.Metadata}, e.Err)
			}
		})
	}
}

func (d *damagedNodes) nameFromRemains(batches []scanned) {
	for _, batch := range batches {
		for _, r := range batch.broken {
			for i := range r.nodes {
				if n := &r.nodes[i]; n.Deleted || !d.named[n.Record] {
					d.add(n, r.cause)
				}
			}
		}
	}
}

func (d *damagedNodes) nameByNumber(lost []lostRecords) {
	named := slices.Sorted(maps.Keys(d.named))
	for _, r := range lost {
		for first := r.first; first < r.end; {
			end := r.end
			if i, _ := slices.BinarySearch(named, first); i < len(named) {
				end = min(end, named[i])
			}
			if end > first {
				_, cause := d.vol.File(first)
				d.add(d.lostNode(first, end, r.free), cmp.Or(cause, r.cause))
			}
			first = end + 1
		}
	}
}

func (c *Catalog) lostNode(first, end uint64, free bool) *node {
	n := &node{nameless(first), reference(c.vol.orphanRecord()), Metadata{Record: first, Links: 1, Deleted: free}}
	if end > first+1 {
		n.name = fmt.Sprintf("records-%d-to-%d", first, end-1)
	}
	if first < firstUserRecord && end > firstUserRecord {
		n.Record = firstUserRecord // so that it is not hidden as a system file
	}
	return n
}
