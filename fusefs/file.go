//go:build linux || darwin

package fusefs

import (
	"errors"
	"fmt"
	"slices"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/ntfs"
)

func (f *fileSystem) Open(_ <-chan struct{}, _ *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return f.opened(out, fuse.CAP_NO_OPEN_SUPPORT, fuse.FOPEN_KEEP_CACHE)
}

// Flush answers ENOSYS, after which the kernel stops asking.
func (f *fileSystem) Flush(<-chan struct{}, *fuse.FlushIn) fuse.Status { return fuse.ENOSYS }

// file returns a node that has content.
func (f *fileSystem) file(id uint64) (*node, fuse.Status) {
	n, err := f.node(id)
	switch {
	case err != nil:
		return nil, f.fail(err)
	case n.stream == nil:
		return nil, fuse.EINVAL
	}
	if n.noted.CompareAndSwap(false, true) {
		f.note(n.stream)
	}
	return n, fuse.OK
}

// note logs what a reader of s would want to know, though its reads succeed.
func (f *fileSystem) note(s *ntfs.Stream) {
	if err := s.File().Err(); err != nil {
		f.log.report(fmt.Errorf("%s: %w", streamPath(s), err))
	}
	if tail, found := s.LeftOut(); found && tail.Kind != ntfs.StoredPastInitialised {
		f.log.report(fmt.Errorf("%s: note: %s at offset %d, which reads as zeros but may be absent data", streamPath(s), tail.Kind, tail.Offset))
	} else if found {
		f.log.report(fmt.Errorf("%s: note: the %d bytes from offset %d lie past the initialised size, and read as zeros; --past-initialised gives what is stored",
			streamPath(s), tail.Length, tail.Offset))
	}
}

func streamPath(s *ntfs.Stream) string {
	if s.Name() == "" {
		return s.File().Path()
	}
	return s.File().Path() + ":" + s.Name()
}

// Read fails whole if any of its range is damaged, since the kernel takes a
// short read for the file's end. It then asks again for single pages, so only
// the damaged ones fail.
func (f *fileSystem) Read(_ <-chan struct{}, in *fuse.ReadIn, buf []byte) (fuse.ReadResult, fuse.Status) {
	f.ahead.await(nodeID(in.NodeId))
	file, status := f.file(in.NodeId)
	if !status.Ok() {
		return nil, status
	}
	s, buf := file.stream, buf[:min(len(buf), int(in.Size))]
	f.follow(nodeID(in.NodeId), file, in.Offset+uint64(len(buf)))
	if n, found := f.ahead.read(nodeID(in.NodeId), buf, in.Offset); found {
		return fuse.ReadResultData(buf[:n]), fuse.OK
	}
	if err := s.Err(); err != nil {
		return nil, f.fail(err)
	}
	n, found := s.Salvage(buf, int64(in.Offset))
	for _, damage := range found.Damage {
		f.log.report(damage)
		if !f.opts.Salvage || errors.Is(damage, ntfs.ErrUnavailable) || errors.Is(damage, ntfs.ErrEncrypted) {
			status = fuse.EIO
		}
	}
	if slices.ContainsFunc(found.Oddities, isUnchecked) {
		f.log.report(fmt.Errorf("%s: note: $Bitmap cannot be read, so its clusters may have been given to another file", streamPath(s)))
	}
	if !status.Ok() {
		return nil, status
	}
	return fuse.ReadResultData(buf[:n]), fuse.OK
}

func isUnchecked(odd ntfs.Oddity) bool { return odd.Kind == ntfs.UncheckedClusters }

// Lseek serves SEEK_DATA and SEEK_HOLE. What is missing counts as data, so that
// a copy fails there and does not skip it.
func (f *fileSystem) Lseek(_ <-chan struct{}, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	file, status := f.file(in.NodeId)
	if !status.Ok() {
		return status
	}
	s, off, wantHole := file.stream, int64(in.Offset), in.Whence == unix.SEEK_HOLE
	switch {
	case !wantHole && in.Whence != unix.SEEK_DATA:
		return fuse.EINVAL
	case off < 0 || off >= s.Size():
		return fuse.Status(syscall.ENXIO)
	}
	for b := range s.Blocks(off, s.Size()) {
		if hole := s.Err() == nil && (b.Kind == ntfs.BlockHole || b.Kind == ntfs.BlockUninitialised); hole == wantHole {
			out.Offset = uint64(max(off, b.Offset))
			return fuse.OK
		}
	}
	if !wantHole {
		return fuse.Status(syscall.ENXIO)
	}
	out.Offset = uint64(s.Size())
	return fuse.OK
}
