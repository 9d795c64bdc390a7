//go:build linux || darwin

package fusefs

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/ntfs"
)

// Lookup is asked for "." and ".." when a file handle names a node that the kernel has dropped.
func (f *fileSystem) Lookup(_ <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	from, err := f.node(in.NodeId)
	if err != nil {
		return f.fail(err)
	}
	n := from
	switch name {
	case ".":
	case "..":
		n, err = f.parent(from)
	default:
		n, err = f.find(from, name)
	}
	switch {
	case errors.Is(err, syscall.ENOTDIR):
		return fuse.ENOTDIR
	case errors.Is(err, fs.ErrNotExist):
		// An entry with no node makes the kernel remember the miss.
		*out = fuse.EntryOut{EntryValid: forever}
		return fuse.OK
	case err == nil:
		err = f.whyUnusable(n)
	}
	if err != nil {
		return f.failAt(from.Record, name, err)
	}
	f.fillEntry(out, n)
	return fuse.OK
}

func (f *fileSystem) fillEntry(out *fuse.EntryOut, n *node) {
	out.NodeId, out.EntryValid, out.AttrValid = fuse.FUSE_ROOT_ID, forever, forever
	if n != f.root {
		out.NodeId, out.Generation = uint64(f.idOf(n)), f.generation(n)
	}
	f.fillAttr(&out.Attr, n)
}

// find takes FILE, FILE:STREAM and FILE:STREAM:$DATA. With no FILE, the stream is the folder's.
func (f *fileSystem) find(folder *node, name string) (n *node, err error) {
	file, stream, hasStream := strings.Cut(name, ":")
	stream, kind, hasKind := strings.Cut(stream, ":")
	if hasKind && !strings.EqualFold(kind, "$DATA") || hasStream && !hasKind && stream == "" {
		return nil, fs.ErrNotExist
	}
	if n = folder; file != "" {
		if n, err = f.findEntry(folder, file); err != nil {
			return nil, err
		}
	}
	switch {
	case !hasStream:
		return n, nil
	case n.Err != nil:
		return nil, n.Err
	}
	return f.findStream(n, stream)
}

func (f *fileSystem) findEntry(folder *node, name string) (*node, error) {
	var n node
	switch {
	case folder.inDeleted:
		e, found := findListed(f.listing(folder).entries, name)
		if !found {
			return nil, fs.ErrNotExist
		}
		n = folder.child(e)
	case folder == f.root && f.deleted != nil && strings.EqualFold(name, f.deleted.Name):
		n = *f.deleted
	default:
		e, err := f.vol.Find(folder.Record, name)
		if errors.Is(err, fs.ErrNotExist) && f.catalog() != nil {
			e, err = f.vol.Find(folder.Record, name)
		}
		if err != nil {
			return nil, err
		}
		n = folder.child(e)
	}
	if n.Type == ntfs.TypeFolder && n.Name != name {
		n.variant = respell(folder.variant, name)
	}
	return &n, nil
}

// child returns the node of one of the folder's entries, by its listed name.
func (n *node) child(e ntfs.Entry) node {
	child := node{Entry: e, inDeleted: n.inDeleted}
	if e.Type == ntfs.TypeFolder {
		child.variant = n.variant
	}
	return child
}

func compareName(e ntfs.Entry, name string) int { return strings.Compare(e.Name, name) }

// findListed looks in entries that are sorted by name. An exact match wins.
func findListed(entries []ntfs.Entry, name string) (ntfs.Entry, bool) {
	i, found := slices.BinarySearchFunc(entries, name, compareName)
	if !found {
		i = slices.IndexFunc(entries, func(e ntfs.Entry) bool { return strings.EqualFold(e.Name, name) })
	}
	if i < 0 {
		return ntfs.Entry{}, false
	}
	return entries[i], true
}

// parentRecord returns the folder that n's record says it is in.
func (n *node) parentRecord() uint64 {
	if n.stream != nil {
		for _, name := range n.stream.File().Names() {
			return name.Parent
		}
	}
	return n.Parent
}

// parent returns the folder that lists a folder. The kernel goes back down by
// the listed name, so it cannot come to a folder of another spelling.
func (f *fileSystem) parent(n *node) (*node, error) {
	switch {
	case n.variant != 0:
		return nil, errStale
	case n.Record == ntfs.RootRecord:
		return f.root, nil
	}
	if parent, err := f.folder(n.parentRecord(), n.inDeleted); err == nil && (!n.inDeleted || f.lists(parent, n.Record)) {
		return parent, nil
	}
	// What is left is a folder under one whose record is lost, or an orphan.
	if n.stream == nil {
		return nil, errStale
	}
	parent := f.root
	if n.inDeleted {
		parent = f.deleted
	}
	path := strings.Split(n.stream.File().Path(), "/")
	for _, name := range path[1 : len(path)-1] {
		var err error
		if parent, err = f.findEntry(parent, name); err != nil {
			return nil, errStale
		}
	}
	return parent, nil
}

// folder returns the node of a folder whose record is sound.
func (f *fileSystem) folder(record uint64, inDeleted bool) (*node, error) {
	if record == ntfs.RootRecord && !inDeleted {
		return f.root, nil
	}
	n, err := f.node(uint64(f.idOf(&node{Entry: ntfs.Entry{Metadata: ntfs.Metadata{Record: record}}, inDeleted: inDeleted})))
	if err == nil && n.Type != ntfs.TypeFolder {
		return nil, syscall.ENOTDIR
	}
	return n, err
}

func (f *fileSystem) lists(folder *node, record uint64) bool {
	return slices.ContainsFunc(f.listing(folder).entries, func(e ntfs.Entry) bool { return e.Record == record })
}
