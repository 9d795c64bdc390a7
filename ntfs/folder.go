package ntfs

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"syscall"

	"github.com/ntfsz/ntfsz/internal/names"
)

// An Entry is one name in a folder.
type Entry struct {
	Name      string // safe, and unique in the folder
	ExactName string
	Parent    uint64 // the folder's record
	Metadata
	// Err says why the record cannot be read. Of Metadata, only Record,
	// Sequence and Type are then known. A folder can still be listed.
	Err error
}

// IsSystem reports whether the entry is one of NTFS's own files, such as $MFT,
// or the folder $Extend, which holds the rest of them.
func (e *Entry) IsSystem() bool { return e.Record < firstUserRecord && e.Record != RootRecord }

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
func (v *Volume) Entries(folder uint64) ([]Entry, error) {
	if v.usesCatalog(folder) {
		return v.Catalog().Entries(folder), nil
	}
	x, err := v.index(folder)
	if errors.Is(err, syscall.ENOTDIR) {
		return nil, err
	}
	var listed []indexEntry
	if err == nil {
		err = x.all(func(e indexEntry) {
			if !e.key.isShort() && e.file.record() != RootRecord {
				listed = append(listed, e)
			}
		})
	}
	if err != nil {
		return v.Catalog().Entries(folder), err
	}
	entries := v.resolveAll(x, listed)
	assignNames(entries)
	return entries, nil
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

// assignNames gives each entry its safe name, and sorts them by it. Of twins,
// a live one keeps the name, and else the lowest record.
func assignNames(entries []Entry) {
	slices.SortFunc(entries, func(a, b Entry) int {
		if order := strings.Compare(a.ExactName, b.ExactName); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(rank(a.Deleted), rank(b.Deleted)), cmp.Compare(a.Record, b.Record))
	})
	ordinary := true
	for i := range entries {
		e := &entries[i]
		e.Name = ""
		if (names.Host{}).Holds(e.ExactName) && (i == 0 || entries[i-1].ExactName != e.ExactName) {
			e.Name = e.ExactName
		} else {
			ordinary = false
		}
	}
	if ordinary {
		return
	}
	var folder names.Folder
	for i := range entries {
		folder.Keep(entries[i].Name)
	}
	for _, deleted := range []bool{false, true} {
		for i := range entries {
			if e := &entries[i]; e.Name == "" && e.Deleted == deleted {
				e.Name = folder.Escape(e.ExactName, e.Record)
			}
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
}

func rank(later bool) int {
	if later {
		return 1
	}
	return 0
}

// Find returns the live entry of a folder with that name: safe, exact or
// short, in any letter case. An exact match wins. If there is none, the error
// is [fs.ErrNotExist].
func (v *Volume) Find(folder uint64, name string) (Entry, error) {
	e, err := v.findInIndex(folder, name)
	switch {
	case errors.Is(err, syscall.ENOTDIR):
		return e, err
	case err == nil && e.ExactName == name && (names.Host{}).Holds(name):
		e.Name = name
		return e, nil
	case names.MayBeEscaped(name):
	case err == nil && (names.Host{}).Holds(e.ExactName):
		e.Name = e.ExactName
		return e, nil
	case err == fs.ErrNotExist && name != orphanName && v.upcase().own: //nolint:errorlint // Only the index's own answer is final.
		return e, err
	}
	return v.findInListing(folder, name, e)
}

func (v *Volume) findInIndex(folder uint64, name string) (Entry, error) {
	if v.usesCatalog(folder) {
		return Entry{}, errors.ErrUnsupported
	}
	x, err := v.index(folder)
	if err != nil {
		return Entry{}, err
	}
	units, upcase := names.ToUTF16(name), v.upcase()
	var best indexEntry
	inexact := func(e indexEntry) int { return 2*rank(!bytes.Equal(e.key.units(), units)) + rank(e.key.isShort()) }
	err = x.search(func(key fileName) int { return upcase.compare(units, key.units()) }, func(e indexEntry) {
		if e.file.record() != RootRecord &&
			(best.key == nil || cmp.Or(inexact(e)-inexact(best), cmp.Compare(e.file.record(), best.file.record())) < 0) {
			best = e
		}
	})
	if err != nil || best.key == nil {
		return Entry{}, cmp.Or(err, fs.ErrNotExist)
	}
	f, err := v.File(best.file.record())
	return v.placed(x.resolve(best, f, err)), nil
}

// findInListing is the slow way, for escaped names and lost indexes. indexed is
// what the index gave, if anything.
func (v *Volume) findInListing(folder uint64, name string, indexed Entry) (Entry, error) {
	if folder == RootRecord && name == orphanName && indexed.ExactName == "" {
		return v.orphanEntry(), nil
	}
	entries, found := v.listings.Get(folder)
	if !found {
		entries, _ = v.Entries(folder) // a lost index is made up for
		v.listings.Add(folder, entries)
	}
	if i, found := slices.BinarySearchFunc(entries, name, func(e Entry, name string) int { return strings.Compare(e.Name, name) }); found {
		return entries[i], nil
	}
	for _, matches := range []func(Entry) bool{
		func(e Entry) bool { return e.ExactName == name },
		func(e Entry) bool { return e.ExactName == indexed.ExactName && e.Record == indexed.Record },
		func(e Entry) bool { return v.upcase().equal(e.Name, name) },
	} {
		if i := slices.IndexFunc(entries, matches); i >= 0 {
			return entries[i], nil
		}
	}
	return Entry{}, fs.ErrNotExist
}

// entryOf returns the entry for one of a live file's names.
func (v *Volume) entryOf(f *File, link fileName) (Entry, error) {
	e, err := v.Find(link.parent().record(), link.String())
	if err == nil && e.Record != f.Record {
		err = fmt.Errorf("record %d has a twin: %w", f.Record, fs.ErrExist)
	}
	return e, err
}
