//go:build linux || darwin

package fusefs

import (
	"fmt"
	"io/fs"
	"slices"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A node's id says what it is, so the server keeps nothing for each file that
// the kernel knows. The low 48 bits are the record plus 2, since 0 and 1 are
// taken. The next 15 are 0, or the stream's place among the file's, plus 1.
//
// The top bit marks an index into a table instead, for the few entries that a
// record does not describe: a link, whose target depends on its folder, and a
// folder with no readable record.
const (
	recordBias  = 2
	streamShift = 48
	maxStreams  = 1<<15 - 1
	tabledNode  = 1 << 63
)

// A node is an entry, or one of its file's streams.
type node struct {
	ntfs.Entry
	streamNumber uint64
	stream       *ntfs.Stream // nil for a tabled node
}

type nodeTable struct {
	mu      sync.Mutex
	ids     map[[2]uint64]uint64
	entries []ntfs.Entry
}

func (t *nodeTable) id(e *ntfs.Entry) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	key := [2]uint64{e.Parent, e.Record}
	if t.ids[key] == 0 {
		t.ids[key] = tabledNode | uint64(len(t.entries))
		t.entries = append(t.entries, *e)
	}
	return t.ids[key]
}

func (t *nodeTable) entry(id uint64) ntfs.Entry {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.entries[id&^tabledNode]
}

func (f *fileSystem) nodeID(n *node) uint64 {
	if n.Type == ntfs.TypeLink || n.Err != nil || n.Record >= f.info.Records {
		return f.table.id(&n.Entry)
	}
	return n.Record + recordBias | n.streamNumber<<streamShift
}

func (f *fileSystem) node(id uint64) (*node, error) {
	switch {
	case id == fuse.FUSE_ROOT_ID:
		return f.root, nil
	case id&tabledNode != 0:
		return &node{Entry: f.table.entry(id)}, nil
	}
	if n, found := f.nodes.Get(id); found {
		return n, nil
	}
	file, err := f.vol.File(id&(1<<streamShift-1) - recordBias)
	if err != nil {
		return nil, err
	}
	n := &node{Entry: ntfs.Entry{Metadata: file.Metadata}, stream: file.Content()}
	if number := id >> streamShift; number > 0 {
		streams := allStreams(file)
		if number > uint64(len(streams)) {
			return nil, fs.ErrNotExist
		}
		n = streamNode(streams[number-1], number)
	}
	f.nodes.Add(id, n)
	return n, nil
}

// allStreams adds the stream that a WOF file does not list.
func allStreams(file *ntfs.File) []*ntfs.Stream {
	streams := file.Streams()
	if s, err := file.Stream("WofCompressedData"); err == nil && file.Algorithm > ntfs.LZNT1 {
		streams = append(streams, s)
	}
	return streams
}

func streamNode(s *ntfs.Stream, number uint64) *node {
	n := &node{Entry: ntfs.Entry{Metadata: s.File().Metadata}, streamNumber: number, stream: s}
	n.Type, n.Size, n.Stored, n.Algorithm, n.Resident = ntfs.TypeFile, s.Size(), s.Stored(), s.Algorithm(), s.Resident()
	n.HasStreams = false
	return n
}

func (f *fileSystem) findStream(record uint64, name string) (*node, error) {
	file, err := f.vol.File(record)
	if err != nil {
		return nil, err
	}
	s, err := file.Stream(name)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(allStreams(file), func(other *ntfs.Stream) bool { return other.Name() == s.Name() })
	if i < 0 || i >= maxStreams {
		return nil, fmt.Errorf("record %d has more than %d streams", record, maxStreams)
	}
	return streamNode(s, uint64(i)+1), nil
}

// whyUnusable returns why n must not be shown as a file. One whose size is lost
// would pass for empty, since the kernel never reads an empty file.
func (f *fileSystem) whyUnusable(n *node) error {
	switch {
	case n.Type == ntfs.TypeFolder:
		return nil
	case n.Err != nil || n.Type == ntfs.TypeLink || n.Size > 0 || n.Resident:
		return n.Err
	}
	opened, err := f.node(f.nodeID(n))
	if err != nil {
		return err
	}
	return opened.stream.Err()
}

// inode is the record number, but for $MFT: many programs take 0 for no file.
func (n *node) inode() uint64 {
	if n.Record == 0 && n.streamNumber == 0 {
		return 1<<streamShift - 1
	}
	return n.Record | n.streamNumber<<streamShift
}

func (n *node) mode() uint32 {
	switch n.Type {
	case ntfs.TypeFolder:
		return syscall.S_IFDIR | 0o555
	case ntfs.TypeLink:
		return syscall.S_IFLNK | 0o777
	}
	return syscall.S_IFREG | 0o444
}

func (f *fileSystem) fillAttr(attr *fuse.Attr, n *node) {
	// A folder's link count of 1 tells find that subfolders are not counted.
	*attr = fuse.Attr{
		Ino: n.inode(), Mode: n.mode(), Nlink: uint32(max(n.Links, 1)), Owner: f.owner,
		Size: uint64(n.Size), Blocks: uint64(n.Stored+511) / 512,
	}
	switch {
	case n.Type == ntfs.TypeLink:
		target, _ := f.vol.LinkTarget(n.Entry)
		attr.Size = uint64(len(target))
	// With no blocks at all, tar --sparse would take resident data for a hole.
	case n.Resident && n.Size > 0:
		attr.Blocks = 1
	}
	attr.Atime, attr.Atimensec = timespec(n.Times.Accessed)
	attr.Mtime, attr.Mtimensec = timespec(n.Times.Modified)
	attr.Ctime, attr.Ctimensec = timespec(n.Times.Changed)
	setPlatformAttr(attr, n)
}

// timespec gives times before 1970 as negative seconds, as the kernel takes them.
func timespec(t ntfs.Time) (seconds uint64, nanoseconds uint32) {
	return uint64(t.Time().Unix()), uint32(t.Time().Nanosecond())
}
