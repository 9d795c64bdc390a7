// Package disk opens disk images, and finds the partitions in them.
//
// An image is a raw file or block device, a split raw file, or an E01, VHD,
// VHDX, VMDK, QCOW2, ntfsclone or partclone container with its segments, extents
// and parents. Files are only ever opened read-only. What a damaged or incomplete
// image still holds can be read, and the rest gives an error that names the cause.
package disk

import (
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/ntfsz/ntfsz/disk/internal/ewf"
	"github.com/ntfsz/ntfsz/disk/internal/mapfile"
	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/disk/internal/split"
)

// Options adjust [Open]. The zero value serves most images.
type Options struct {
	// Parents lists the parents of a differencing image, or folders that hold
	// its parents and extents. Apart from these, a file that an image names
	// is looked for only beside that image, and VirtualBox's one folder up too.
	Parents []string

	// Raw takes the one file as it is, whatever its name and its first bytes.
	Raw bool

	// Map is the path of a GNU ddrescue mapfile. All that it does not mark as
	// finished is unreadable.
	Map string
}

// A Detail is one fact that a container records about itself. Names are
// unique within an image. Value comes from the image and may hold any character.
type Detail struct {
	Name, Value string
}

// An Image is the disk or volume inside an image file. It is safe for
// concurrent use.
type Image struct {
	pool      *media.Pool
	container *media.Container
	layout    layout
	details   []Detail
	warnings  []string
}

// Open opens an image file or a block device. The format is told by content;
// a file that is no known container or archive is raw. A missing segment or
// parent is not an error here: see [Image.Warnings] and [Image.ReadAt].
func Open(path string, opts Options) (*Image, error) {
	for _, parent := range opts.Parents {
		if _, err := os.Stat(parent); err != nil {
			return nil, fmt.Errorf("parent: %w", err)
		}
	}
	var rescued *mapfile.Map
	if opts.Map != "" {
		var err error
		if rescued, err = readMap(opts.Map); err != nil {
			return nil, err
		}
	}
	pool := &media.Pool{Extra: slices.Clone(opts.Parents)}
	f, err := pool.Open(path)
	if err != nil {
		return nil, adviseOnDrive(path, err)
	}
	im, err := open(f, opts, rescued)
	if err != nil {
		pool.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if rescued == nil {
		im.noticeMaps(f)
	}
	return im, nil
}

func open(f *media.File, opts Options, rescued *mapfile.Map) (im *Image, err error) {
	im = &Image{pool: f.Pool}
	var set *split.Set
	if !opts.Raw && !f.Has(0, ewf.Magic) { // .EAA and .EAB only look like the names that split gives
		if set, err = split.Open(f); err != nil {
			return nil, err
		}
	}
	if set != nil {
		f, im.warnings = f.With(set.Disk), set.Warnings
	}
	// A map of the file's own size is of the file, be that a container. Any other is of the disk.
	if rescued != nil && rescued.End() == f.Size() {
		f, rescued = f.With(im.applyMap(opts.Map, rescued, f)), nil
	}
	if opts.Raw {
		im.container, err = openRaw(f)
	} else {
		im.container, err = openContainer(f)
	}
	if err != nil {
		return nil, err
	}
	if set != nil && set.Segments > 1 {
		im.details = append(im.details, Detail{"Split into", fmt.Sprintf("%d files", set.Segments)})
		if im.container.Format == rawFormat {
			im.container.Format = "split raw"
		}
	}
	for _, d := range im.container.Details {
		im.details = append(im.details, Detail(d))
	}
	im.warnings = append(im.warnings, im.container.Warnings...)
	if err := im.openParents(f); err != nil {
		return nil, err
	}
	for _, unused := range im.pool.Unused() {
		im.warnf("%s was given as a parent, but is not used", unused)
	}
	if rescued != nil {
		im.container.Disk = im.applyMap(opts.Map, rescued, f.With(im.container.Disk))
	}

	im.layout = readLayout(im.container)
	im.warnings = append(im.warnings, im.layout.warnings...)
	if set != nil && set.Next != "" && im.Size() == set.Size() {
		im.expectSegment(set.Next)
	}
	return im, nil
}

func (im *Image) warnf(format string, args ...any) {
	im.warnings = append(im.warnings, fmt.Sprintf(format, args...))
}

// expectSegment names the next segment as missing if the content of a split
// image goes on past the last one. Nothing else tells how many there were.
func (im *Image) expectSegment(name string) {
	end := min(max(volumeSize(im), im.layout.end()), media.MaxSize)
	if end <= im.Size() {
		return
	}
	err := fmt.Errorf("the split image ends %d bytes early: segment %q is missing, or the one before it is cut short", end-im.Size(), name)
	im.warnings = append(im.warnings, err.Error())
	present, whole := im.container.Disk, new(media.Concat)
	whole.Append(present.ReadAt, 0, present.Size())
	whole.Append(media.Absent(err), 0, end-im.Size())
	im.container.Disk = whole
}

// ReadAt implements [io.ReaderAt]. On failure, n counts the good bytes before
// the first unreadable one, and the error names the cause. Where the length of
// the unreadable range is known, the error has a method
//
//	Unreadable() int64
//
// that counts its bytes from off+n on. If they are not damaged but were left
// out of the image, it also has a method Absent that returns true. Only the end
// of the image gives [io.EOF].
func (im *Image) ReadAt(p []byte, off int64) (n int, err error) { return im.container.ReadAt(p, off) }

// Size returns the size of the disk or volume in bytes.
func (im *Image) Size() int64 { return im.container.Size() }

// Uses reports whether a file is part of the image: the one that was opened, a
// segment, an extent or a parent.
func (im *Image) Uses(info fs.FileInfo) bool { return im.pool.Uses(info) }

// Close closes the image's files.
func (im *Image) Close() error { return im.pool.Close() }

// Format names the container: "raw", "split raw", "E01", "VHD", "VHDX", "VMDK",
// "QCOW2", "ntfsclone" or "partclone".
func (im *Image) Format() string { return im.container.Format }

// Details returns what the container records about itself.
func (im *Image) Details() []Detail { return slices.Clone(im.details) }

// Warnings describes the damage and the missing files that Open worked around.
func (im *Image) Warnings() []string { return slices.Clone(im.warnings) }

// Scheme names the partition table: "MBR", "GPT", or "" if there is none.
func (im *Image) Scheme() string { return im.layout.scheme }

// Partitions lists the disk's partitions, of which a bare volume has none.
// It fails if there is a table that is too damaged to read.
func (im *Image) Partitions() ([]Partition, error) {
	return slices.Clone(im.layout.partitions), im.layout.err
}
