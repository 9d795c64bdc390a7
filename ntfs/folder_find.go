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
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/ntfsz/ntfsz/internal/names"
)

// Find returns the live entry of a folder with that name: safe, exact or
// short, in any letter case. An exact match wins. If there is none, the error
// is [fs.ErrNotExist]. It finds what [Volume.Entries] lists, so on a clean
// volume a miss costs no more than a search of the index.
func (v *Volume) Find(folder uint64, name string) (Entry, error) {
	e, err := v.findInIndex(folder, name)
	missed := err == fs.ErrNotExist //nolint:errorlint // Only the index's own answer is final.
	switch {
	case errors.Is(err, syscall.ENOTDIR):
		return e, err
	case (missed || e.Err != nil) && v.checksIndexes() && v.indexFault(folder) != nil:
	case err == nil && e.ExactName == name && (names.Host{}).Holds(name):
		e.Name = name
		return e, nil
	case names.MayBeEscaped(name):
	case err == nil && v.hasCatalog.Load() && v.indexFault(folder) != nil: // the exact match may be the one that it lacks
	case err == nil && (names.Host{}).Holds(e.ExactName):
		e.Name = e.ExactName
		return e, nil
	case missed && name != orphanName && v.upcase().own:
		return e, err
	}
	return v.findInListing(folder, name, e)
}

// findThoroughly is Find for a name that a person gave, where a miss may cost
// a pass over the $MFT. The name may be in either Unicode form.
func (v *Volume) findThoroughly(folder uint64, name string) (Entry, error) {
	e, err := v.Find(folder, name)
	if errors.Is(err, fs.ErrNotExist) && !isASCII(name) {
		if other, found := v.findInOtherForm(folder, name); found {
			return other, nil
		}
	}
	if (errors.Is(err, fs.ErrNotExist) || e.Err != nil) && !v.hasCatalog.Load() {
		v.Catalog()
		return v.findThoroughly(folder, name)
	}
	return e, err
}

func isASCII(name string) bool {
	return !strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII })
}

func (v *Volume) findInOtherForm(folder uint64, name string) (Entry, bool) {
	entries := v.listing(folder)
	i := indexInOtherForm(v, entries, name, func(e Entry) string { return e.ExactName })
	if i < 0 {
		return Entry{}, false
	}
	return entries[i], true
}

// indexInOtherForm finds a name whether its accents are composed or not, as
// macOS and Windows differ. The right letter case wins.
func indexInOtherForm[T any](v *Volume, list []T, name string, nameOf func(T) string) int {
	name = norm.NFC.String(name)
	best := -1
	for i := range list {
		if other := nameOf(list[i]); !isASCII(other) {
			if other = norm.NFC.String(other); other == name {
				return i
			} else if best < 0 && v.upcase().equal(other, name) {
				best = i
			}
		}
	}
	return best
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
	entries := v.listing(folder)
	if i, found := slices.BinarySearchFunc(entries, name, func(e Entry, name string) int { return strings.Compare(e.Name, name) }); found {
		return entries[i], nil
	}
	for _, matches := range []func(Entry) bool{
		func(e Entry) bool { return e.ExactName == name },
		func(e Entry) bool { return e.ExactName == indexed.ExactName && e.Record == indexed.Record },
		func(e Entry) bool { return v.upcase().equal(e.Name, name) },
		func(e Entry) bool { return mayBeShort(name) && v.hasShortName(e, name) },
	} {
		if i := slices.IndexFunc(entries, matches); i >= 0 {
			return entries[i], nil
		}
	}
	return Entry{}, fs.ErrNotExist
}

type listingKey struct {
	folder  uint64
	checked bool
}

// listing is Entries for searches, which must not change it.
func (v *Volume) listing(folder uint64) []Entry {
	key := listingKey{folder, v.checksIndexes()}
	entries, found := v.listings.Get(key)
	if !found {
		entries, _ = v.Entries(folder) // a lost index is made up for
		v.listings.Add(key, entries)
	}
	return entries
}

// mayBeShort reports whether name looks like the aliases that Windows makes.
func mayBeShort(name string) bool {
	return strings.Contains(name, "~") && utf8.RuneCountInString(name) <= len("12345678.123")
}

// hasShortName reads the entry's record, since the catalog keeps no aliases.
func (v *Volume) hasShortName(e Entry, name string) bool {
	f, err := v.File(e.Record)
	return err == nil && slices.ContainsFunc(f.Names(), func(n Name) bool {
		return n.Short && (n.Parent == e.Parent || f.Links == 1) && v.upcase().equal(n.ExactName, name)
	})
}

// entryOf returns the entry for one of a live file's names.
func (v *Volume) entryOf(f *File, link fileName) (Entry, error) {
	e, err := v.Find(link.parent().record(), link.String())
	if err == nil && e.Record != f.Record {
		err = fmt.Errorf("record %d has a twin: %w", f.Record, fs.ErrExist)
	}
	return e, err
}
