package ntfs

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"syscall"
)

// index returns a folder's index, or ENOTDIR.
func (v *Volume) index(folder uint64) (*index, error) {
	if x, found := v.indexes.Get(folder); found {
		return x, nil
	}
	f, err := v.File(folder)
	if err != nil {
		return nil, err
	}
	if f.Type != TypeFolder && folder != RootRecord {
		return nil, syscall.ENOTDIR
	}
	x, err := f.openIndex()
	if err == nil {
		v.indexes.Add(folder, x)
	}
	return x, err
}

// usesCatalog reports whether a folder has no index to go by.
func (v *Volume) usesCatalog(folder uint64) bool { return v.bare || folder == v.orphanRecord() }

// Entries returns the live entries of a folder, sorted by name, system files
// included. If the folder's index is damaged, it returns that error along with
// the entries that the files' own names give.
//
// A file that the index lacks is found, and named in an error, only where the
// [Catalog] is at hand: on a volume that is dirty, unclean or hibernated, for
// which it is built when first needed, and once [Volume.Catalog] has been called.
func (v *Volume) Entries(folder uint64) ([]Entry, error) {
	if v.usesCatalog(folder) {
		return v.Catalog().recorded(folder), nil
	}
	x, err := v.index(folder)
	if errors.Is(err, syscall.ENOTDIR) {
		return nil, err
	}
	if err == nil && v.checksIndexes() {
		return v.Catalog().checkedEntries(x)
	}
	var listed []indexEntry
	if err == nil {
		err = x.allInOrder(v.upcase(), func(e indexEntry) {
			if !e.key.isShort() && e.file.record() != RootRecord {
				listed = append(listed, e)
			}
		})
	}
	if err != nil {
		return v.Catalog().recorded(folder), err
	}
	entries := v.resolveAll(x, listed)
	assignNames(entries)
	return entries, nil
}

// checkedEntries returns the names that either the records or the index place in a folder.
func (c *Catalog) checkedEntries(x *index) ([]Entry, error) {
	difference, err := c.compare(x)
	entries := c.recorded(x.record)
	if err != nil || len(difference.strays) == 0 {
		return entries, cmp.Or(err, difference.err())
	}
	entries = append(entries, c.vol.resolveAll(x, difference.unlisted())...)
	assignNames(entries)
	return entries, difference.err()
}

// resolveAll reads the records of index entries in the order of the $MFT,
// neighbours in one call.
func (v *Volume) resolveAll(x *index, listed []indexEntry) []Entry {
	const reach = 64 // records that one read may span
	order := make([]int32, len(listed))
	for i := range order {
		order[i] = int32(i)
	}
	recordOf := func(i int32) uint64 { return listed[i].file.record() }
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(recordOf(a), recordOf(b)) })
	entries := make([]Entry, len(listed))
	var batch recordBatch
	f := File{vol: v}
	for len(order) > 0 {
		first, n := recordOf(order[0]), 1
		// A record is fixed up in place, so a second link to it starts a new batch.
		for n < len(order) && recordOf(order[n]) < first+reach && recordOf(order[n])-recordOf(order[n-1])-1 < 8 {
			n++
		}
		batch.read(v, first, recordOf(order[n-1])+1-first)
		for _, i := range order[:n] {
			header, err := batch.header(recordOf(i))
			if err == nil {
				err = f.load(recordOf(i), header)
			}
			entries[i] = v.placed(x.resolve(listed[i], &f, err))
		}
		order = order[n:]
	}
	return entries
}

// resolve makes an entry, yet without its safe name, of an index entry and the
// result of loading its record. A short alias gives the long name.
func (x *index) resolve(e indexEntry, f *File, err error) Entry {
	if err == nil {
		inFolder := func(n fileName) bool { return n.parent().record() == x.record }
		i := slices.IndexFunc(f.links, func(n fileName) bool { return inFolder(n) && bytes.Equal(n.units(), e.key.units()) })
		if i < 0 && e.key.isShort() {
			i = slices.IndexFunc(f.links, inFolder)
		}
		switch {
		case f.Deleted || !e.file.refersTo(f.Sequence, false):
			err = corruptf("index entry: record %d was freed or reused", f.Record)
		case i >= 0:
			return Entry{ExactName: f.links[i].String(), Parent: x.record, Metadata: f.Metadata}
		// The name may have been in an extension record that is lost.
		case f.Type == TypeFile && (f.incomplete != nil || slices.ContainsFunc(f.links, inFolder)):
			return Entry{ExactName: e.key.String(), Parent: x.record, Metadata: f.Metadata}
		default:
			err = corruptf("index entry: record %d has no such name in this folder", f.Record)
		}
		// Its entries, if it has any, belong to another folder.
		return Entry{ExactName: e.key.String(), Parent: x.record, Metadata: e.metadata(false), Err: err}
	}
	return Entry{ExactName: e.key.String(), Parent: x.record, Metadata: e.metadata(e.key.isFolder()), Err: err}
}

// placed lets a folder whose record is lost be a folder in one place only, so
// that no index can lead back to it from below.
func (v *Volume) placed(e Entry) Entry {
	if e.Err != nil && e.Type == TypeFolder {
		if f := v.Catalog().folders[e.Record]; f == nil || f.parent.record() != e.Parent || f.name != e.ExactName {
			e.Type = TypeFile
		}
	}
	return e
}

func (e indexEntry) metadata(isFolder bool) Metadata {
	m := Metadata{Record: e.file.record(), Sequence: e.file.sequence(), Links: 1}
	if isFolder {
		m.Type = TypeFolder
	}
	return m
}
