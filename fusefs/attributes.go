//go:build linux || darwin

package fusefs

import (
	"io/fs"
	"os"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/ntfs"
)

// ownership is whose every file is, and what they may do.
type ownership struct {
	fuse.Owner
	fileMode, folderMode fs.FileMode
}

func newOwnership(opts Options) ownership {
	return ownership{
		fuse.Owner{Uid: valueOr(opts.UID, uint32(os.Geteuid())), Gid: valueOr(opts.GID, uint32(os.Getegid()))},
		valueOr(opts.FileMode, 0o444).Perm(), valueOr(opts.FolderMode, 0o555).Perm(),
	}
}

func valueOr[T any](p *T, otherwise T) T {
	if p == nil {
		return otherwise
	}
	return *p
}

// inode is the record number where that is enough. Many programs take 0 for no
// file, and a second folder with one number for a loop.
func (n *node) inode() uint64 {
	const recordBits = 48
	switch {
	case n.isStream && n.variant == 0:
		return n.Record | 1<<(recordBits-2)
	case n.isStream:
		return n.Record | uint64(n.variant)<<recordBits
	case n.inDeleted && !n.Deleted:
		return n.Record | 1<<(recordBits-1)
	case n.Record == 0:
		return 1<<recordBits - 1
	}
	return n.Record
}

func (f *fileSystem) mode(n *node) uint32 {
	switch n.Type {
	case ntfs.TypeFolder:
		return syscall.S_IFDIR | uint32(f.owner.folderMode)
	case ntfs.TypeLink:
		return syscall.S_IFLNK | 0o777
	}
	return syscall.S_IFREG | uint32(f.owner.fileMode)
}

func (f *fileSystem) fillAttr(attr *fuse.Attr, n *node) {
	// A folder's link count of 1 tells find that subfolders are not counted.
	*attr = fuse.Attr{
		Ino: n.inode(), Mode: f.mode(n), Nlink: uint32(max(n.Links, 1)), Owner: f.owner.Owner,
		Size: uint64(n.Size), Blocks: uint64(f.bytesUsed(n)+511) / 512,
	}
	if n.Type == ntfs.TypeLink {
		target, _ := f.vol.LinkTarget(n.Entry) // Readlink gives the error
		attr.Size = uint64(len(target))
	}
	attr.Atime, attr.Atimensec = timespec(n.Times.Accessed)
	attr.Mtime, attr.Mtimensec = timespec(n.Times.Modified)
	attr.Ctime, attr.Ctimensec = timespec(n.Times.Changed)
	setPlatformAttr(attr, n)
}

// bytesUsed is 0 only for a file that is all hole, since tar --sparse takes a
// file with no blocks for that, and never reads it. Content that is not in the
// file's own clusters counts in full.
func (f *fileSystem) bytesUsed(n *node) int64 {
	const offlineOrRecalled = 0x1000 | 0x400000
	switch {
	case n.Type != ntfs.TypeFile || n.Size <= n.Stored:
	case n.Resident:
		return 1
	case n.Stored == 0 || n.Attributes&offlineOrRecalled != 0:
		if s, err := f.content(n); err != nil || s.Elsewhere() {
			return n.Size
		}
	}
	return n.Stored
}

// timespec gives times before 1970 as negative seconds, as the kernel takes them.
func timespec(t ntfs.Time) (seconds uint64, nanoseconds uint32) {
	return uint64(t.Time().Unix()), uint32(t.Time().Nanosecond())
}

func (f *fileSystem) GetAttr(_ <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	n, err := f.node(in.NodeId)
	if err != nil {
		return f.fail(err)
	}
	out.AttrValid = forever
	f.fillAttr(&out.Attr, n)
	return fuse.OK
}

// Statx adds the creation time.
func (f *fileSystem) Statx(_ <-chan struct{}, in *fuse.StatxIn, out *fuse.StatxOut) fuse.Status {
	const basicFieldsAndBirthTime = 0xFFF
	n, err := f.node(in.NodeId)
	if err != nil {
		return f.fail(err)
	}
	var a fuse.Attr
	f.fillAttr(&a, n)
	sxTime := func(t ntfs.Time) (s fuse.SxTime) {
		s.Sec, s.Nsec = timespec(t)
		return s
	}
	out.AttrValid = forever
	out.Statx = fuse.Statx{
		Mask: basicFieldsAndBirthTime, Blksize: a.Blksize, Nlink: a.Nlink, Uid: a.Uid, Gid: a.Gid,
		Mode: uint16(a.Mode), Ino: a.Ino, Size: a.Size, Blocks: a.Blocks,
		Atime: sxTime(n.Times.Accessed), Btime: sxTime(n.Times.Created),
		Ctime: sxTime(n.Times.Changed), Mtime: sxTime(n.Times.Modified),
	}
	return fuse.OK
}
