package ntfs

import (
	"cmp"
	"maps"
	"slices"
)

// singleChecks is how many indexes a walk reads as it comes to them. One that
// goes further gains by reading them all in the order of the disk.
func (c *Catalog) singleChecks() int64 { return max(64, int64(len(c.folders))/8) }

// ExpectWholeWalk says that the entries of most folders will be asked for. It
// changes only the order in which the disk is read.
func (c *Catalog) ExpectWholeWalk() { c.foldersChecked.Add(c.singleChecks()) }

// indexOnly returns the names in a folder's index that no record places there,
// if the volume was in use: Windows writes the two at different moments.
func (c *Catalog) indexOnly(folder uint64) []Entry {
	v, f := c.vol, c.folders[folder]
	if !v.mayHaveBeenInUse() || v.usesCatalog(folder) || f == nil || f.Deleted {
		return nil
	}
	if c.foldersChecked.Add(1) > c.singleChecks() {
		if _, found := slices.BinarySearch(c.disputed(), folder); !found {
			return nil
		}
	}
	x, err := v.index(folder)
	if err != nil {
		return nil
	}
	difference, _ := c.compare(x) // damage to an index is for CheckIndex to report
	entries := v.resolveAll(x, difference.unlisted())
	// None is a folder, whose entries would then be in two places.
	for i, e := range entries {
		entries[i].Metadata = Metadata{Record: e.Record, Sequence: e.Sequence, Links: 1}
		entries[i].Err = cmp.Or(e.Err, corruptf("index entry: record %d does not place this name in this folder", e.Record))
	}
	return entries
}

func (v *Volume) mayHaveBeenInUse() bool {
	return v.dirty || v.unclean || v.hibernated || v.stateUnknown
}

func (c *Catalog) findDisputed() []uint64 {
	return c.foldersListing(func(f *folder, e indexEntry) bool {
		return !slices.ContainsFunc(f.named(e.key.String()), func(n *node) bool {
			return !n.Deleted && n.Record == e.file.record() && e.file.refersTo(n.Sequence, false)
		})
	})
}

// foldersListing returns, sorted, the live folders whose index may have a long
// name that is sought. It reads the blocks of all indexes in the order of the
// disk and not by their trees, so a walk of the tree has the last word.
func (c *Catalog) foldersListing(sought func(*folder, indexEntry) bool) []uint64 {
	type piece struct {
		run
		x *index
	}
	v, found := c.vol, map[uint64]bool{}
	examine := func(x *index, entries []byte) {
		s := search{index: x, flat: true, order: func(fileName) int { return 0 }, visit: func(e indexEntry) {
			if !e.key.isShort() && e.file.record() != RootRecord && sought(c.folders[x.record], e) {
				found[x.record] = true
			}
		}}
		_ = s.node(entries, 0) // the tree's walk gets no further in this node
	}
	var pieces []piece
	for _, record := range slices.Sorted(maps.Keys(c.folders)) {
		if c.folders[record].Deleted {
			continue
		}
		x, err := v.index(record)
		if err != nil {
			continue
		}
		if examine(x, x.root); x.blocks == nil {
			continue
		}
		size := x.blocks.size
		if x.inUse != nil {
			size = min(size, int64(len(x.inUse))*8*x.blockSize)
		}
		for r := range x.blocks.runs.within(0, size) {
			pieces = append(pieces, piece{r, x})
		}
	}
	slices.SortFunc(pieces, func(a, b piece) int { return cmp.Compare(a.place, b.place) })
	for _, p := range pieces {
		x := p.x
		for off := roundUp(p.start, x.blockSize); off < p.end() && !found[x.record]; off += x.blockSize {
			if x.inUse != nil && !bitIsSet(x.inUse, off/x.blockSize) {
				continue
			}
			if entries, err := x.readBlock(uint64(off / x.vcnSize)); err != nil {
				found[x.record] = true // which bounds the work on a corrupt size
			} else {
				examine(x, entries)
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}
