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
