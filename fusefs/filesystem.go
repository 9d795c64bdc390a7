//go:build linux || darwin

package fusefs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/internal/lru"
	"github.com/ntfsz/ntfsz/ntfs"
)

// forever, in seconds, is how long the kernel may cache: an image never changes.
const forever = 1 << 31

// fileSystem answers the kernel. It uses go-fuse's raw interface, since the
// node interface keeps a tree of every file seen.
type fileSystem struct {
	fuse.RawFileSystem
	vol     *ntfs.Volume
	info    ntfs.Info
	salvage bool
	owner   fuse.Owner
	log     *faultLog

	root     *node
	table    nodeTable
	nodes    *lru.Cache[uint64, *node]
	listings *lru.Cache[uint64, []ntfs.Entry]

	kernelFlags  uint64
	freeClusters func() uint64
}

func newFileSystem(v *ntfs.Volume, opts Options) *fileSystem {
	root, _, _ := v.Lookup("/") // the root is always found
	f := &fileSystem{
		RawFileSystem: fuse.NewDefaultRawFileSystem(),
		vol:           v,
		info:          v.Info(),
		salvage:       opts.Salvage,
		owner:         fuse.Owner{Uid: uint32(os.Geteuid()), Gid: uint32(os.Getegid())},
		log:           newFaultLog(opts.Log),
		root:          &node{Entry: root},
		table:         nodeTable{ids: map[[2]uint64]uint64{}},
		nodes:         lru.New[uint64, *node](1024),
		listings:      lru.New[uint64, []ntfs.Entry](64),
	}
	f.freeClusters = sync.OnceValue(f.countFreeClusters)
	return f
}

func (f *fileSystem) String() string { return fsName }

func (f *fileSystem) Init(server *fuse.Server) { f.kernelFlags = server.KernelSettings().Flags64() }

// fail logs the cause, which EIO cannot carry.
func (f *fileSystem) fail(err error) fuse.Status {
	f.log.report(err)
	return fuse.EIO
}

// failAt is fail for a cause that does not name its file.
func (f *fileSystem) failAt(folder uint64, name string, err error) fuse.Status {
	where := fmt.Sprintf("(record %d)", folder)
	if file, err := f.vol.File(folder); err == nil {
		where = file.Path()
	}
	return f.fail(fmt.Errorf("%s: %w", path.Join(where, name), err))
}

func (f *fileSystem) Lookup(_ <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	folder, err := f.node(in.NodeId)
	if err != nil {
		return f.fail(err)
	}
	file, stream, _ := strings.Cut(name, ":")
	e, err := f.vol.Find(folder.Record, file)
	n := &node{Entry: e}
	if err == nil && e.Err == nil && stream != "" {
		n, err = f.findStream(e.Record, strings.TrimSuffix(stream, ":$DATA"))
	}
	switch {
	case errors.Is(err, syscall.ENOTDIR):
		return fuse.ENOTDIR
	case errors.Is(err, fs.ErrNotExist) || err == nil && name == file+":":
		// An entry with no node makes the kernel remember the miss.
		*out = fuse.EntryOut{EntryValid: forever}
		return fuse.OK
	case err == nil:
		err = f.whyUnusable(n)
	}
	if err != nil {
		return f.failAt(folder.Record, name, err)
	}
	f.fillEntry(out, n)
	return fuse.OK
}

func (f *fileSystem) fillEntry(out *fuse.EntryOut, n *node) {
	out.NodeId, out.EntryValid, out.AttrValid = f.nodeID(n), forever, forever
	f.fillAttr(&out.Attr, n)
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

func (f *fileSystem) Readlink(_ <-chan struct{}, in *fuse.InHeader) ([]byte, fuse.Status) {
	n, err := f.node(in.NodeId)
	if err != nil {
		return nil, f.fail(err)
	}
	target, err := f.vol.LinkTarget(n.Entry)
	if err != nil {
		return nil, f.failAt(n.Parent, n.Name, err)
	}
	return []byte(target), fuse.OK
}

func (f *fileSystem) StatFs(_ <-chan struct{}, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	*out = fuse.StatfsOut{
		Bsize: uint32(f.info.ClusterSize), Frsize: uint32(f.info.ClusterSize), NameLen: 255,
		Blocks: uint64(f.info.Size / f.info.ClusterSize), Bfree: f.freeClusters(), Bavail: f.freeClusters(),
		Files: f.info.Records,
	}
	return fuse.OK
}

func (f *fileSystem) countFreeClusters() (free uint64) {
	if f.info.BareMFT {
		return 0
	}
	for extent, err := range f.vol.Unallocated() {
		if err != nil {
			f.log.report(err)
			continue
		}
		free += uint64(extent.Length / f.info.ClusterSize)
	}
	return free
}

// opened spares the kernel every later open and release, if it can do without.
func (f *fileSystem) opened(out *fuse.OpenOut, capability uint64, flags uint32) fuse.Status {
	if f.kernelFlags&capability != 0 {
		return fuse.ENOSYS
	}
	out.OpenFlags = flags
	return fuse.OK
}
