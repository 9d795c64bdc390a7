// Package output is where extracted files go: a folder, or an archive. Neither
// shows a file until it is whole, and no name leads out of either.
package output

import (
	"errors"
	"io"
	"io/fs"
	"syscall"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

// An Output takes files by their paths, with slashes.
type Output interface {
	Abilities() Abilities
	// Mkdir makes a folder whose parent is there. Calls must not overlap.
	Mkdir(name string, times ntfs.Times) error
	Create(Spec) (File, error)
	// Link gives a committed file another name.
	Link(existing string, as Spec) error
}

// Abilities are what differs among outputs.
type Abilities struct {
	Host  names.Host
	Links bool
	// AnyOrder means that many files can be written at once, each in any order,
	// and that each is an [io.ReaderAt].
	AnyOrder bool
}

// A Spec describes a file before it is written.
type Spec struct {
	Name  string
	Size  int64
	Times ntfs.Times // zero if it has none
	// Data, if set, returns the only ranges that will be written, in order.
	Data func() []ntfs.Extent
}

// A File reads as zeros where it is not written.
type File interface {
	io.WriterAt
	// Commit puts the file in its place, or else discards it.
	Commit() error
	// Discard drops the file. An archive can only if nothing was written.
	Discard()
}

// IsRefusal reports whether the host objects to one file, its size or its name,
// and may well take the next.
func IsRefusal(err error) bool {
	if errors.As(err, new(archiveError)) {
		return false
	}
	for _, refusal := range []error{syscall.EFBIG, syscall.EINVAL, syscall.EILSEQ, syscall.ENAMETOOLONG, syscall.EMLINK, fs.ErrExist} {
		if errors.Is(err, refusal) {
			return true
		}
	}
	return false
}

// WriteFile writes all of r as one file.
func WriteFile(out Output, spec Spec, r io.Reader) error {
	f, err := out.Create(spec)
	if err != nil {
		return err
	}
	if _, err := io.Copy(io.NewOffsetWriter(f, 0), r); err != nil {
		f.Discard()
		return err
	}
	return f.Commit()
}
