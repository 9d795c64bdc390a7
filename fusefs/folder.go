//go:build linux || darwin

package fusefs

import (
	"slices"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/ntfs"
)

func (f *fileSystem) OpenDir(_ <-chan struct{}, _ *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return f.opened(out, capNoOpenDir, fuse.FOPEN_KEEP_CACHE|fuse.FOPEN_CACHE_DIR)
}

func (f *fileSystem) ReadDir(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(in, func(n *node, _ bool) bool { return out.AddDirEntry(n.dirEntry()) })
}

func (f *fileSystem) ReadDirPlus(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.list(in, func(n *node, isDot bool) bool {
		entry := out.AddDirLookupEntry(n.dirEntry())
		// A name with no node is still listed, and Lookup then says what is wrong.
		if entry != nil && !isDot && f.whyUnusable(n) == nil {
			f.fillEntry(entry, n)
		}
		return entry != nil
	})
}

func (n *node) dirEntry() fuse.DirEntry {
	return fuse.DirEntry{Name: n.Name, Ino: n.inode(), Mode: n.mode()}
}

// list offers entries from in.Offset on until add has no room. Offsets count
// entries, so no state is kept between calls but the cached listing.
func (f *fileSystem) list(in *fuse.ReadIn, add func(n *node, isDot bool) bool) fuse.Status {
	const dots = 2
	folder, err := f.node(in.NodeId)
	if err != nil {
		return f.fail(err)
	}
	entries := f.listing(folder.Record)
	var n node
	for i := in.Offset; i < uint64(dots+len(entries)); i++ {
		if i < dots {
			n.Entry = ntfs.Entry{Name: ".."[:i+1], Metadata: folder.Metadata}
			if i == 1 {
				n.Record = folder.parent()
			}
		} else {
			n.Entry = entries[i-dots]
		}
		if !add(&n, i < dots) {
			break
		}
	}
	return fuse.OK
}

func (n *node) parent() uint64 {
	if n.stream != nil {
		for _, name := range n.stream.File().Names() {
			return name.Parent
		}
	}
	return n.Parent
}

func (f *fileSystem) listing(folder uint64) []ntfs.Entry {
	entries, found := f.listings.Get(folder)
	if found {
		return entries
	}
	entries, err := f.vol.Entries(folder)
	if err != nil {
		f.failAt(folder, "", err) // and serve what was found without the index
	}
	entries = slices.DeleteFunc(entries, func(e ntfs.Entry) bool { return e.IsSystem() })
	f.listings.Add(folder, entries)
	return entries
}
