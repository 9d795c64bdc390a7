//go:build linux || darwin

package fusefs

import (
	"hash/fnv"
	"strconv"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A node's id says what it is, so the server keeps nothing for each file that
// the kernel knows, and a file handle outlives both the kernel's cache and the
// mount. From the lowest bit up, it has:
//
//	33  the record plus 2, since 0 and 1 are taken
//	28  a stream's place among its file's, or a folder's spelling
//	 3  the flags below
//
// The kernel keeps one path for a folder, the last that it was found by. So a
// folder found by another spelling than its own is another node, as is each
// folder below it, and no process has its working folder renamed.
type nodeID uint64

const (
	recordBias   = 2
	variantShift = 33
	variantMask  = 1<<28 - 1

	streamFlag  nodeID = 1 << 61
	deletedFlag nodeID = 1 << 62 // it is, or is below, /$Deleted
	// tabledFlag puts an index into a table in place of the record, for the few
	// entries that a record does not describe: a link, whose target depends on
	// its folder, and a folder with no readable record.
	tabledFlag nodeID = 1 << 63
)

func (id nodeID) number() uint64  { return uint64(id)&(1<<variantShift-1) - recordBias }
func (id nodeID) variant() uint32 { return uint32(id>>variantShift) & variantMask }

// respell returns the spelling of a folder that was found by name, in a folder
// of the spelling above. It is never 0, which is that of a path as it is listed.
func respell(above uint32, name string) uint32 {
	h := fnv.New32a()
	h.Write([]byte(strconv.Itoa(int(above)) + "/" + name))
	return h.Sum32()%variantMask + 1
}

func (f *fileSystem) idOf(n *node) nodeID {
	id := nodeID(n.Record)
	if f.isTabled(n) {
		id = nodeID(f.table.index(&n.Entry)) | tabledFlag
	}
	id += recordBias + nodeID(n.variant)<<variantShift
	if n.isStream {
		id |= streamFlag
	}
	if n.inDeleted {
		id |= deletedFlag
	}
	return id
}

func (f *fileSystem) isTabled(n *node) bool {
	return n.Type == ntfs.TypeLink || n.Err != nil || n.Record >= min(f.info.Records, 1<<32)
}

// generation keeps an old file handle from opening another file: one in a
// reused record, or one that a later mount has put at its place in the table.
func (f *fileSystem) generation(n *node) uint64 {
	if f.isTabled(n) {
		return uint64(uint32(n.Record))
	}
	return uint64(n.Sequence)
}

type nodeTable struct {
	mu      sync.Mutex
	indexes map[[2]uint64]uint64 // by parent and record
	entries []ntfs.Entry
}

func (t *nodeTable) index(e *ntfs.Entry) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	key := [2]uint64{e.Parent, e.Record}
	i, found := t.indexes[key]
	if !found {
		i = uint64(len(t.entries))
		t.indexes[key], t.entries = i, append(t.entries, *e)
	}
	return i
}

func (t *nodeTable) entry(index uint64) (ntfs.Entry, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if index >= uint64(len(t.entries)) {
		return ntfs.Entry{}, false
	}
	return t.entries[index], true
}
