package ntfs

import (
	"fmt"
	"slices"
	"strings"
)

// orphanName is the folder, not on the volume, of files whose own is gone.
const orphanName = "$OrphanFiles"

// A Catalog is the tree of every name on a volume, built from the files' own
// $FILE_NAME attributes in one pass over the $MFT. It needs no folder index, so
// it holds deleted files too. Files whose folder is gone or reused are under
// /$OrphanFiles, whose record number is one past the $MFT's last.
type Catalog struct {
	vol     *Volume
	folders map[uint64]*folder
	damage  map[*node]error
}

// A node is one name. There is one for every file, so it is kept small.
type node struct {
	name   string
	parent reference
	Metadata
}

type folder struct {
	*node
	children     []*node
	reached      bool
	holdsDeleted bool // somewhere below
}

// Catalog returns the volume's catalog, which the first call builds.
func (v *Volume) Catalog() *Catalog { return v.catalog() }

func (v *Volume) orphanRecord() uint64 { return v.records }

func (v *Volume) orphanEntry() Entry {
	return Entry{Name: orphanName, ExactName: orphanName, Parent: RootRecord,
		Metadata: Metadata{Record: v.orphanRecord(), Type: TypeFolder, Links: 1}}
}

// Entries returns a folder's live entries, sorted by name.
func (c *Catalog) Entries(folder uint64) []Entry {
	return c.entries(folder, func(n *node) bool {
		return !n.Deleted && (n != c.folders[c.vol.orphanRecord()].node || c.holdsLiveOrphans())
	})
}

func (c *Catalog) holdsLiveOrphans() bool {
	return slices.ContainsFunc(c.folders[c.vol.orphanRecord()].children, func(n *node) bool { return !n.Deleted })
}

// Deleted returns a folder's deleted entries, and its live folders that have
// deleted entries somewhere below them, sorted by name.
func (c *Catalog) Deleted(folder uint64) []Entry {
	return c.entries(folder, func(n *node) bool {
		return n.Deleted || n.Type == TypeFolder && c.folders[n.Record].holdsDeleted
	})
}

func (c *Catalog) entries(record uint64, wanted func(*node) bool) []Entry {
	f := c.folders[record]
	if f == nil {
		return nil
	}
	var entries []Entry
	for i, n := range f.children {
		if wanted(n) {
			if entries == nil {
				entries = make([]Entry, 0, len(f.children)-i)
			}
			entries = append(entries, Entry{ExactName: n.name, Parent: record, Metadata: n.Metadata, Err: c.damage[n]})
		}
	}
	assignNames(entries)
	return entries
}

// CheckIndex reads a live folder's whole index. It returns the first damage in
// it, or else the names in it that the catalog does not have there.
func (c *Catalog) CheckIndex(folder uint64) error {
	if c.vol.usesCatalog(folder) || c.folders[folder] == nil {
		return nil
	}
	x, err := c.vol.index(folder)
	if err != nil {
		return err
	}
	known := map[uint64]bool{RootRecord: true}
	for _, n := range c.folders[folder].children {
		known[n.Record] = known[n.Record] || !n.Deleted
	}
	var strays []string
	err = x.all(func(e indexEntry) {
		if !known[e.file.record()] && !e.key.isShort() {
			strays = append(strays, fmt.Sprintf("%q (record %d)", e.key, e.file.record()))
		}
	})
	if err == nil && strays != nil {
		return corruptf("folder: its index lists %d more than their records place here: %s", len(strays), strings.Join(strays[:min(len(strays), 10)], ", "))
	}
	return err
}

// path returns the path of a record's first name.
func (c *Catalog) path(record uint64) string {
	var parts []string
	for n := c.nodeOf(record); n != nil && n.Record != RootRecord; n = c.folders[n.parent.record()].node {
		entries := c.Entries
		if n.Deleted || n.Record == c.vol.orphanRecord() && !c.holdsLiveOrphans() {
			entries = c.Deleted
		}
		for _, e := range entries(n.parent.record()) {
			if e.Record == n.Record && e.ExactName == n.name {
				parts = append(parts, e.Name)
				break
			}
		}
	}
	if parts == nil && record != RootRecord {
		parts = []string{nameless(record), orphanName}
	}
	slices.Reverse(parts)
	return "/" + strings.Join(parts, "/")
}

func (c *Catalog) nodeOf(record uint64) *node {
	if f := c.folders[record]; f != nil {
		return f.node
	}
	file, err := c.vol.File(record)
	if err != nil {
		return nil
	}
	candidates := []uint64{c.vol.orphanRecord()}
	if len(file.links) > 0 {
		candidates = slices.Insert(candidates, 0, file.links[0].parent().record())
	}
	for _, candidate := range candidates {
		if f := c.folders[candidate]; f != nil {
			if i := slices.IndexFunc(f.children, func(n *node) bool { return n.Record == record }); i >= 0 {
				return f.children[i]
			}
		}
	}
	return nil
}
