package ntfs

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/internal/names"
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
	// remnants stand in for deleted folders whose base record is lost or reused.
	remnants map[reference]*node

	foldersChecked atomic.Int64
	disputed       func() []uint64 // the folders whose index may have more names, sorted
}

// A node is one name. There is one for every file, so it is kept small.
type node struct {
	name   string
	parent reference
	Metadata
}

type folder struct {
	*node
	children     []*node // once the catalog is built, to be read through sorted
	sortOnce     sync.Once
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

// Entries returns a folder's live entries, sorted by name. On a volume that is
// dirty, unclean or hibernated, a name that only the folder's index has is among
// them, with an error.
func (c *Catalog) Entries(folder uint64) []Entry {
	entries := c.recorded(folder)
	if more := c.indexOnly(folder); len(more) > 0 {
		entries = append(entries, more...)
		assignNames(entries)
	}
	return entries
}

// recorded is Entries with no look at the index.
func (c *Catalog) recorded(folder uint64) []Entry {
	orphans := c.folders[c.vol.orphanRecord()].node
	return c.entries(folder, func(n *node) bool {
		return !n.Deleted && (n != orphans || c.holdsLiveOrphans())
	})
}

func (c *Catalog) holdsLiveOrphans() bool {
	return slices.ContainsFunc(c.folders[c.vol.orphanRecord()].sorted(), func(n *node) bool { return !n.Deleted })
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
	for i, n := range f.sorted() {
		if wanted(n) {
			if entries == nil {
				entries = make([]Entry, 0, len(f.children)-i)
			}
			entries = append(entries, Entry{ExactName: n.name, Parent: record, Metadata: n.Metadata, Err: c.damage[n]})
		}
	}
	nameSorted(entries)
	return entries
}

// sorted returns the children in the order of their exact names, twins as nameSorted wants them.
func (f *folder) sorted() []*node {
	f.sortOnce.Do(func() { slices.SortFunc(f.children, compareNodes) })
	return f.children
}

func compareNodes(a, b *node) int {
	if order := strings.Compare(a.name, b.name); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(rank(a.Deleted), rank(b.Deleted)), cmp.Compare(a.Record, b.Record))
}

// named returns the children with that exact name.
func (f *folder) named(name string) []*node {
	first, _ := slices.BinarySearchFunc(f.sorted(), name, func(n *node, name string) int { return strings.Compare(n.name, name) })
	end := first
	for end < len(f.children) && f.children[end].name == name {
		end++
	}
	return f.children[first:end]
}

// path returns the path of a node, or of a record that has none.
func (c *Catalog) path(n *node, record uint64) string {
	if n == nil {
		return "/" + orphanName + "/" + nameless(record)
	}
	var parts []string
	for ; n.Record != RootRecord; n = c.folders[n.parent.record()].node {
		parts = append(parts, c.safeName(n))
	}
	slices.Reverse(parts)
	return "/" + strings.Join(parts, "/")
}

// folderPath returns the path of a folder's record.
func (c *Catalog) folderPath(record uint64) string {
	if f := c.folders[record]; f != nil {
		return c.path(f.node, record)
	}
	return c.path(nil, record)
}

func (c *Catalog) safeName(n *node) string {
	parent := n.parent.record()
	if (names.Host{}).Holds(n.name) && len(c.folders[parent].named(n.name)) == 1 {
		return n.name
	}
	entries := c.recorded
	if n.Deleted || n.Record == c.vol.orphanRecord() && !c.holdsLiveOrphans() {
		entries = c.Deleted
	}
	all := entries(parent)
	return all[slices.IndexFunc(all, func(e Entry) bool { return e.Record == n.Record && e.ExactName == n.name })].Name
}

// nodeOf returns the node of a file's first name, or nil.
func (c *Catalog) nodeOf(file *File) *node {
	if f := c.folders[file.Record]; f != nil {
		return f.node
	}
	name, home := nameless(file.Record), (*folder)(nil)
	if len(file.links) > 0 {
		name, home = file.links[0].String(), c.folderOf(file.links[0].parent(), file.Deleted)
	}
	for _, n := range cmp.Or(home, c.folders[c.vol.orphanRecord()]).named(name) {
		if n.Record == file.Record {
			return n
		}
	}
	return nil
}
