// Package fusefs serves an NTFS volume as a read-only FUSE file system, on
// Linux and macOS.
//
// Inode numbers are record numbers. FILE:STREAM opens a named stream. System
// files such as $MFT can be opened but are not listed. Symlinks and junctions
// are links that stay inside the mount. Each file and folder has these extended
// attributes:
//
//	user.ntfsz.algorithm   as in package ntfs: none, lznt1, xpress4k, lzx and so on
//	user.ntfsz.record      its record number
//	user.ntfsz.created     its creation time, in UTC to 100 ns
//	user.ntfsz.owner       its owner's SID, if it has one
//	user.ntfsz.streams     the names of its streams, one to a line, if it has any
//
// Reading a damaged page fails with EIO, and the rest of the file reads.
package fusefs

import (
	"errors"
	"io/fs"
)

// ErrNoFUSE means that the system cannot mount FUSE file systems. The error
// that wraps it says what to install or use.
var ErrNoFUSE = errors.New("FUSE is not available")

// Options adjust Mount.
type Options struct {
	// Source is what mount(8) and df(1) show as the device.
	Source string
	// AllowOther lets other users into the mount.
	AllowOther bool
	// Salvage gives zeros for a damaged range in place of EIO. Content that is
	// encrypted or not on the volume still gives EIO.
	Salvage bool
	// PastInitialised gives what a file's clusters hold past its initialised
	// size, in place of zeros.
	PastInitialised bool
	// Deleted adds the folder /$Deleted, with deleted files at their old paths.
	Deleted bool
	// Streams lists each named stream, as FILE:STREAM.
	Streams bool
	// System lists system files such as $MFT.
	System bool
	// Unindexed serves the files that their folder's index lacks, at the cost of
	// reading the whole $MFT. Without it, that is done only if the $MFT is small
	// or the volume was in use.
	Unindexed bool

	// UID and GID, if set, own every file in place of this process's. FileMode
	// and FolderMode, if set, are their permissions in place of 0444 and 0555.
	// With any of the four, the kernel holds users to the permissions.
	UID, GID             *uint32
	FileMode, FolderMode *fs.FileMode
	// NoExec keeps programs in the mount from running, whatever FileMode says.
	NoExec bool

	// Log, if set, is told once of each fault that a reader meets, and of what
	// Mount and Unmount had to work around. It is never called concurrently.
	Log func(error)
}

// A Server is a mounted volume.
type Server struct {
	unmount func() error
	done    chan struct{}
}

// Done is closed once the volume is unmounted, by anyone, and no longer in use.
func (s *Server) Done() <-chan struct{} { return s.done }

// Unmount removes the mount. If it is busy, it is detached: its folder is free
// at once, and files that are open keep working until this process ends.
func (s *Server) Unmount() error {
	select {
	case <-s.done:
		return nil
	default:
		return s.unmount()
	}
}
