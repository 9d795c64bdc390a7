//go:build linux || darwin

package fusefs

import (
	"fmt"
	"io/fs"
	"slices"
	"sync/atomic"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A node is an entry, or one of its file's streams.
type node struct {
	ntfs.Entry
	variant   uint32 // as in its id; 0 for the unnamed stream
	isStream  bool
	inDeleted bool
	stream    *ntfs.Stream // nil until it is opened by its id, and for a tabled node
	noted     *atomic.Bool // its notes have been logged; set when it is opened by its id
}

func (f *fileSystem) node(number uint64) (*node, error) {
	id := nodeID(number)
	if id == fuse.FUSE_ROOT_ID {
		return f.root, nil
	}
	if n, found := f.nodes.Get(id); found {
		return n, nil
	}
	n, err := f.load(id)
	if err != nil {
		return nil, err
	}
	n.variant, n.inDeleted, n.noted = id.variant(), id&deletedFlag != 0, new(atomic.Bool)
	if f.opts.PastInitialised && n.stream != nil {
		n.stream = n.stream.PastInitialised()
	}
	f.nodes.Add(id, n)
	return n, nil
}

// load fails with errStale for an id that only a handle from another mount could hold.
func (f *fileSystem) load(id nodeID) (*node, error) {
	switch {
	case id&deletedFlag != 0 && f.deleted == nil:
		return nil, errStale
	case id&tabledFlag != 0:
		if e, found := f.table.entry(id.number()); found {
			return &node{Entry: e}, nil
		}
		return nil, errStale
	case id.number() >= f.info.Records:
		return nil, errStale
	}
	file, err := f.vol.File(id.number())
	switch {
	case err != nil:
		return nil, err
	case file.Deleted && id&deletedFlag == 0:
		return nil, errStale
	case id&streamFlag == 0:
		return &node{Entry: ntfs.Entry{Metadata: file.Metadata}, stream: file.Content()}, nil
	}
	streams := allStreams(file)
	if int(id.variant()) >= len(streams) {
		return nil, errStale
	}
	return streamNode(streams, int(id.variant())), nil
}

const wofStreamName = "WofCompressedData"

// allStreams returns the unnamed stream, the named ones, and then the one that a WOF file does not list.
func allStreams(file *ntfs.File) []*ntfs.Stream {
	streams := append([]*ntfs.Stream{file.Content()}, file.Streams()...)
	if s, err := file.Stream(wofStreamName); err == nil && indexOfStream(streams, s) < 0 {
		streams = append(streams, s)
	}
	return streams
}

func indexOfStream(streams []*ntfs.Stream, s *ntfs.Stream) int {
	return slices.IndexFunc(streams, func(other *ntfs.Stream) bool { return other.Name() == s.Name() })
}

func streamNode(streams []*ntfs.Stream, i int) *node {
	s := streams[i]
	n := &node{Entry: ntfs.Entry{Metadata: s.File().Metadata}, isStream: true, variant: uint32(i), stream: s}
	n.Type, n.Size, n.Stored, n.Algorithm, n.Resident = ntfs.TypeFile, s.Size(), s.Stored(), s.Algorithm(), s.Resident()
	n.HasStreams = false
	return n
}

// findStream takes the empty name for the unnamed stream, which a link or a folder may have too.
func (f *fileSystem) findStream(n *node, name string) (*node, error) {
	switch {
	case name == "" && n.Type == ntfs.TypeFile:
		return n, nil
	case name == "" && n.Size == 0:
		return nil, fs.ErrNotExist
	}
	file, err := f.vol.File(n.Record)
	if err != nil {
		return nil, err
	}
	s, err := file.Stream(name)
	if err != nil {
		return nil, err
	}
	streams := allStreams(file)
	i := indexOfStream(streams, s)
	if i < 0 {
		return nil, fmt.Errorf("record %d does not list its stream %q", n.Record, name)
	}
	found := streamNode(streams, i)
	found.inDeleted = n.inDeleted
	return found, nil
}

// content returns the stream of a file's node, which may have come from a listing.
func (f *fileSystem) content(n *node) (*ntfs.Stream, error) {
	if n.stream == nil {
		var err error
		if n, err = f.node(uint64(f.idOf(n))); err != nil {
			return nil, err
		}
	}
	if n.stream == nil {
		return nil, fmt.Errorf("record %d has no content that can be served", n.Record)
	}
	return n.stream, nil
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
	s, err := f.content(n)
	if err != nil {
		return err
	}
	return s.Err()
}
