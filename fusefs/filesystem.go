//go:build linux || darwin

package fusefs

import (
	"errors"
	"fmt"
	"path"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/internal/lru"
	"github.com/ntfsz/ntfsz/ntfs"
)

// forever, in seconds, is how long the kernel may cache: an image never changes.
const forever = 1 << 31

const deletedName = "$Deleted"

var errStale = errors.New("the file handle is from another mount")

// fileSystem answers the kernel. It uses go-fuse's raw interface, since the
// node interface keeps a tree of every file seen.
type fileSystem struct {
	fuse.RawFileSystem
	vol   *ntfs.Volume
	info  ntfs.Info
	opts  Options
	owner ownership
	log   *faultLog

	root     *node
	deleted  *node // /$Deleted, if it is served
	table    nodeTable
	nodes    *lru.Cache[nodeID, *node]
	listings *lru.Cache[folderKey, *listing]
	ahead    lookAhead

	kernelFlags  uint64
	freeClusters func() uint64
}

func newFileSystem(v *ntfs.Volume, opts Options) *fileSystem {
	root, _, _ := v.Lookup("/") // the root is always found
	f := &fileSystem{
		RawFileSystem: fuse.NewDefaultRawFileSystem(),
		vol:           v,
		info:          v.Info(),
		opts:          opts,
		owner:         newOwnership(opts),
		log:           newFaultLog(opts.Log),
		root:          &node{Entry: root},
		table:         nodeTable{indexes: map[[2]uint64]uint64{}},
		nodes:         lru.New[nodeID, *node](1024),
		listings:      lru.New[folderKey, *listing](64),
	}
	if opts.Deleted {
		f.deleted = &node{Entry: root, inDeleted: true}
		f.deleted.Name, f.deleted.HasStreams = f.freeName(deletedName), false
	}
	f.freeClusters = sync.OnceValue(f.countFreeClusters)
	return f
}

// smallMFT is what takes about half a second to read from a spinning disk.
const smallMFT = 64 << 20

// catalog returns the volume's catalog, which from then on makes up for its
// indexes, or nil if that would take long and there is no call for it.
func (f *fileSystem) catalog() *ntfs.Catalog {
	wasInUse := f.info.Dirty || f.info.Unclean || f.info.Hibernated
	if f.opts.Unindexed || wasInUse || f.info.Records <= uint64(smallMFT/f.info.RecordSize) {
		return f.vol.Catalog()
	}
	return nil
}

// freeName returns name, or one like it if the volume's root has that.
func (f *fileSystem) freeName(name string) string {
	for wanted := name; ; name += "#" {
		if _, err := f.vol.Find(ntfs.RootRecord, name); err == nil {
			continue
		}
		if name != wanted {
			f.log.report(fmt.Errorf("the volume has a /%s of its own, so ours is /%s", wanted, name))
		}
		return name
	}
}

func (f *fileSystem) String() string { return fsName }

// fail logs the cause, which EIO cannot carry.
func (f *fileSystem) fail(err error) fuse.Status {
	if errors.Is(err, errStale) {
		return fuse.Status(syscall.ESTALE)
	}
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

func (f *fileSystem) Readlink(_ <-chan struct{}, in *fuse.InHeader) ([]byte, fuse.Status) {
	n, err := f.node(in.NodeId)
	if err != nil {
		return nil, f.fail(err)
	}
	target, err := f.vol.LinkTarget(n.Entry)
	if err != nil {
		return nil, f.failAt(n.Parent, n.Name, err)
	}
	if n.Size > 0 {
		f.failAt(n.Parent, n.Name, fmt.Errorf("note: this link also holds %d bytes of data, which open as NAME::$DATA", n.Size))
	}
	f.noteTarget(n)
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
