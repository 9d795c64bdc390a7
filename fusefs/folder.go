//go:build linux || darwin

package fusefs

import (
	"cmp"
	"slices"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/ntfs"
)

func (f *fileSystem) OpenDir(_ <-chan struct{}, _ *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return f.opened(out, capNoOpenDir, fuse.FOPEN_KEEP_CACHE|fuse.FOPEN_CACHE_DIR)
}

func (f *fileSystem) ReadDir(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(in, func(n *node, _ bool) bool { return out.AddDirEntry(f.dirEntry(n)) })
}

func (f *fileSystem) ReadDirPlus(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(in, func(n *node, isDot bool) bool {
		entry := out.AddDirLookupEntry(f.dirEntry(n))
		// A name with no node is still listed, and Lookup then says what is wrong.
		if entry != nil && !isDot && f.whyUnusable(n) == nil {
			f.fillEntry(entry, n)
		}
		return entry != nil
	})
}

func (f *fileSystem) dirEntry(n *node) fuse.DirEntry {
	return fuse.DirEntry{Name: n.Name, Ino: n.inode(), Mode: f.mode(n)}
}

// list offers entries from in.Offset on until add has no room. Offsets count
// entries, so no state is kept between calls but the cached listing.
func (f *fileSystem) list(in *fuse.ReadIn, add func(n *node, isDot bool) bool) fuse.Status {
	const dots = 2
	folder, err := f.node(in.NodeId)
	if err != nil {
		return f.fail(err)
	}
	l := f.listing(folder)
	entriesEnd := uint64(dots + len(l.entries))
	if in.Offset >= entriesEnd {
		f.ahead.listed(folder, l.entries)
	}
	var n node
	for i := in.Offset; i < entriesEnd+uint64(len(l.extras)); i++ {
		switch {
		case i < dots:
			n = folder.child(ntfs.Entry{Name: ".."[:i+1], Metadata: folder.Metadata})
			if i == 1 {
				n.Record, n.inDeleted = folder.parentRecord(), folder.inDeleted && folder.Record != ntfs.RootRecord
			}
		case i < entriesEnd:
			n = folder.child(l.entries[i-dots])
		default:
			n = l.extras[i-entriesEnd]
		}
		if !add(&n, i < dots) {
			break
		}
	}
	return fuse.OK
}

type folderKey struct {
	record    uint64
	inDeleted bool
}

type listing struct {
	entries []ntfs.Entry // sorted by name
	extras  []node       // streams, and folders that are not on the volume
}

func (f *fileSystem) listing(folder *node) *listing {
	l, _ := f.listings.Load(folderKey{folder.Record, folder.inDeleted}, func() (*listing, error) { return f.makeListing(folder), nil })
	return l
}

func (f *fileSystem) makeListing(folder *node) *listing {
	l := new(listing)
	if folder.inDeleted {
		l.entries = f.vol.Catalog().Deleted(folder.Record)
	} else {
		catalog := f.catalog()
		var err error
		if l.entries, err = f.vol.Entries(folder.Record); err != nil {
			f.failAt(folder.Record, "", err) // and serve what was found without the index
		}
		if folder == f.root && catalog != nil {
			l.extras = f.orphanFolder(catalog, l.entries)
		}
		if !f.opts.System {
			l.entries = slices.DeleteFunc(l.entries, func(e ntfs.Entry) bool { return e.IsSystem() })
		}
	}
	if folder == f.root && f.deleted != nil {
		l.extras = append(l.extras, *f.deleted)
	}
	if f.opts.Streams {
		if folder == f.root { // which no folder lists
			l.extras = f.appendStreams(l.extras, folder, ntfs.Entry{Metadata: folder.Metadata})
		}
		for _, e := range l.entries {
			if e.Deleted == folder.inDeleted {
				l.extras = f.appendStreams(l.extras, folder, e)
			}
		}
	}
	return l
}

// orphanFolder returns /$OrphanFiles if it holds live files, and the root's entries lack it.
func (f *fileSystem) orphanFolder(catalog *ntfs.Catalog, listed []ntfs.Entry) []node {
	isOrphans := func(e ntfs.Entry) bool { return e.Record == f.info.Records }
	entries := catalog.Entries(ntfs.RootRecord)
	if i := slices.IndexFunc(entries, isOrphans); i >= 0 && !slices.ContainsFunc(listed, isOrphans) {
		return []node{{Entry: entries[i]}}
	}
	return nil
}

// appendStreams appends the streams of e that reading it does not give.
func (f *fileSystem) appendStreams(nodes []node, folder *node, e ntfs.Entry) []node {
	hidesData := e.Type != ntfs.TypeFile && e.Size > 0
	if !e.HasStreams && !hidesData {
		return nodes
	}
	file, err := f.vol.File(e.Record)
	if err != nil {
		f.failAt(folder.Record, e.Name, err)
		return nodes
	}
	streams := append([]*ntfs.Stream{file.Content()}, file.Streams()...)
	for i, s := range streams {
		if i > 0 || hidesData {
			n := streamNode(streams, i)
			n.Name, n.inDeleted, n.stream = e.Name+":"+cmp.Or(s.Name(), ":$DATA"), folder.inDeleted, nil
			nodes = append(nodes, *n)
		}
	}
	return nodes
}
