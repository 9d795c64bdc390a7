// Package disk opens disk images, and finds the partitions in them.
package disk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// Options adjust [Open]. The zero value serves most images.
type Options struct {
	// Parents lists files, or folders that hold them, to try as the parents of
	// a differencing image before looking beside it.
	Parents []string
}

// A Detail is one fact that a container records about itself. Value comes
// from the image and may hold any character.
type Detail struct {
	Name, Value string
}

// An Image is the disk or volume inside an image file. It is safe for
// concurrent use.
type Image struct {
	file   *os.File
	disk   media.Disk
	layout layout
}

// Open opens an image file or a block device, read-only. The format is told
// by content; a file that is no known container or archive is raw.
func Open(path string, _ Options) (*Image, error) {
	f, size, err := media.OpenFile(path)
	if err == nil && size == 0 {
		f.Close()
		err = errors.New("the file is empty: check that it was copied in full")
	}
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	d := io.NewSectionReader(f, 0, size)
	return &Image{file: f, disk: d, layout: readLayout(d)}, nil
}

// ReadAt implements [io.ReaderAt]. On failure, n counts the good bytes before
// the first unreadable one, and the error names the cause. Where the length of
// the unreadable range is known, the error has a method
//
//	Unreadable() int64
//
// that counts its bytes from off+n on. Only the end of the image gives [io.EOF].
func (im *Image) ReadAt(p []byte, off int64) (n int, err error) { return im.disk.ReadAt(p, off) }

// Size returns the size of the disk or volume in bytes.
func (im *Image) Size() int64 { return im.disk.Size() }

// Close closes the image's files.
func (im *Image) Close() error { return im.file.Close() }

// Format names the container, such as "raw" or "E01".
func (im *Image) Format() string { return "raw" }

// Details returns what the container records about itself.
func (im *Image) Details() []Detail { return nil }

// Warnings describes the damage and the missing files that Open worked around.
func (im *Image) Warnings() []string { return slices.Clone(im.layout.warnings) }

// Scheme names the partition table: "MBR", "GPT", or "" if there is none.
func (im *Image) Scheme() string { return im.layout.scheme }

// Partitions lists the disk's partitions, of which a bare volume has none.
// It fails if there is a table that is too damaged to read.
func (im *Image) Partitions() ([]Partition, error) {
	return slices.Clone(im.layout.partitions), im.layout.err
}
