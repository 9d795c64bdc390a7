package ntfs

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// namesShown is how many of the names that differ an error gives.
const namesShown = 10

// CheckIndex reads a live folder's whole index. It returns the first damage in
// it, or else how it differs from the records: the names that it lacks, and
// those in it that no record places there.
func (c *Catalog) CheckIndex(folder uint64) error {
	if c.vol.usesCatalog(folder) || c.folders[folder] == nil {
		return nil
	}
	x, err := c.vol.index(folder)
	if err != nil {
		return err
	}
	difference, err := c.compare(x)
	return cmp.Or(err, difference.err(), x.fault)
}

// An indexDifference is where a folder's index and the records disagree.
type indexDifference struct {
	lacking []*node      // live names that the index does not have
	strays  []indexEntry // names that only the index has
}

func (c *Catalog) compare(x *index) (d indexDifference, err error) {
	type link struct {
		record uint64
		name   string
	}
	var children []*node
	if f := c.folders[x.record]; f != nil {
		children = f.sorted()
	}
	unmatched := make(map[link]*node, len(children))
	for _, n := range children {
		if !n.Deleted && n.Record != c.vol.orphanRecord() {
			unmatched[link{n.Record, n.name}] = n
		}
	}
	err = x.allInOrder(c.vol.upcase(), func(e indexEntry) {
		key := link{e.file.record(), e.key.String()}
		if n := unmatched[key]; n != nil && (e.file.refersTo(n.Sequence, false) || c.damage[n] != nil) {
			delete(unmatched, key)
		} else if !e.key.isShort() && key.record != RootRecord {
			d.strays = append(d.strays, e)
		}
	})
	for _, n := range children {
		if len(unmatched) > 0 && unmatched[link{n.Record, n.name}] == n {
			d.lacking = append(d.lacking, n)
		}
	}
	return d, err
}

// unlisted returns the strays, less those that have lost their name to another file, which need no second row.
func (d indexDifference) unlisted() []indexEntry {
	lacking := map[string]bool{}
	for _, n := range d.lacking {
		lacking[n.name] = true
	}
	return slices.DeleteFunc(slices.Clone(d.strays), func(e indexEntry) bool { return lacking[e.key.String()] })
}

func (d indexDifference) err() error {
	var faults []string
	add := func(format string, count int, name func(int) (string, uint64)) {
		shown := make([]string, min(count, namesShown))
		for i := range shown {
			text, record := name(i)
			shown[i] = fmt.Sprintf("%q (record %d)", text, record)
		}
		if count > 0 {
			faults = append(faults, fmt.Sprintf(format, count, strings.Join(shown, ", ")))
		}
	}
	add("lacks %d that their records place here: %s", len(d.lacking), func(i int) (string, uint64) {
		return d.lacking[i].name, d.lacking[i].Record
	})
	add("lists %d more than their records place here: %s", len(d.strays), func(i int) (string, uint64) {
		return d.strays[i].key.String(), d.strays[i].file.record()
	})
	if faults == nil {
		return nil
	}
	return corruptf("folder: its index %s", strings.Join(faults, "; and it "))
}

// allInOrder is all, with a name out of order as an error: a search would miss it.
func (x *index) allInOrder(upcase *upcaseTable, visit func(indexEntry)) error {
	var previous fileName
	var disorder error
	err := x.all(func(e indexEntry) {
		if previous != nil && disorder == nil && upcase.own && upcase.compare(previous.units(), e.key.units()) > 0 {
			disorder = corruptf("folder: its index is out of order: %q comes before %q", previous, e.key)
		}
		previous = e.key
		visit(e)
	})
	return cmp.Or(err, disorder)
}

// checksIndexes reports whether indexes are checked against the records: where
// they may lag behind them, and wherever the pass over the $MFT is paid for.
func (v *Volume) checksIndexes() bool {
	return v.dirty || v.unclean || v.hibernated || v.hasCatalog.Load()
}

// indexFault is CheckIndex, remembered so that a miss stays quick.
func (v *Volume) indexFault(folder uint64) error {
	err, found := v.indexFaults.Get(folder)
	if !found {
		err = v.Catalog().CheckIndex(folder)
		v.indexFaults.Add(folder, err)
	}
	return err
}
