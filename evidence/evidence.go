// Package evidence opens the NTFS volume in a disk image, as the ntfsz command
// does: it chooses the partition, and stacks the layers under the volume.
//
//	container → rescue map → partition → BitLocker → shadow copy → NTFS
//
// Each layer is an [io.ReaderAt] whose failed reads carry their range and
// cause, as those of [disk.Image] do. Files are only ever opened read-only.
package evidence

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Evidence is an open image, and the volume chosen in it. Once the volume is
// open, it is safe for concurrent use.
type Evidence struct {
	path     string
	opts     Options
	image    *disk.Image
	warnings []Warning

	partition disk.Partition
	bytes     *io.SectionReader // the top layer so far
	stacked   bool
	volume    *ntfs.Volume

	rescue    rescueState
	bitLocker bitLockerState
	shadow    shadowState
	details   []disk.Detail // what the layers add to the provenance
	closers   []io.Closer   // other images that the layers read
}

// Open opens an image and its NTFS volume. The zero Options do what the command
// does with no flags.
func Open(path string, opts Options) (*Evidence, error) {
	e, err := OpenImage(path, opts)
	if err != nil {
		return nil, err
	}
	if err := e.OpenVolume(); err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

// OpenImage is the first step of [Open], and opens the container alone. With
// [Evidence.OpenLayers] and [Evidence.OpenVolume], it serves programs that have
// a use for an image whose volume does not open.
func OpenImage(path string, opts Options) (*Evidence, error) {
	if opts.Partition != 0 && opts.Offset != nil {
		return nil, errors.New("give a partition or an offset, not both")
	}
	image, err := disk.Open(path, opts.container())
	if err != nil {
		return nil, err
	}
	e := &Evidence{path: path, opts: opts, image: image, closers: []io.Closer{image}}
	e.use(disk.Partition{Size: image.Size()})
	for _, warning := range image.Warnings() {
		e.warn(LayerImage, "%s", warning)
	}
	return e, nil
}

// OpenLayers chooses the partition, unlocks it and turns to the snapshot that
// was asked for, whatever file system is in it. If it fails, [Evidence.Bytes]
// is the last layer that opened.
func (e *Evidence) OpenLayers() error {
	if e.stacked {
		return nil
	}
	for _, layer := range []func() error{e.choosePartition, e.unlock, e.rewind} {
		if err := layer(); err != nil {
			return fmt.Errorf("%s: %w", e.path, err)
		}
	}
	e.stacked = true
	e.warnOfUnusedKeys()
	return nil
}

// OpenVolume opens the layers if they are not open yet, and the volume on them.
func (e *Evidence) OpenVolume() error {
	if err := e.OpenLayers(); err != nil || e.volume != nil {
		return err
	}
	v, err := e.openNTFS()
	if err != nil {
		return fmt.Errorf("%s: %w", e.path, err)
	}
	e.volume = v
	e.offerNeighbours()
	for _, warning := range v.Info().Warnings {
		e.warn(LayerVolume, "%s", warning)
	}
	return nil
}

// use makes p the bottom layer.
func (e *Evidence) use(p disk.Partition) { e.partition, e.bytes = p, e.section(p) }

func (e *Evidence) section(p disk.Partition) *io.SectionReader {
	return io.NewSectionReader(e.image, p.Offset, max(min(p.Size, e.image.Size()-p.Offset), 0))
}

// beside returns another partition of the same image, with no layer open yet.
// It has e's keys but says nothing to the user, and needs no closing.
func (e *Evidence) beside(p disk.Partition) *Evidence {
	other := &Evidence{path: e.path, opts: e.opts.keysOnly(), image: e.image}
	other.bitLocker.keys = e.keyring()
	other.use(p)
	return other
}

// Volume returns the NTFS volume, or nil if it is not open.
func (e *Evidence) Volume() *ntfs.Volume { return e.volume }

// Image returns the container.
func (e *Evidence) Image() *disk.Image { return e.image }

// Path returns the path that the image was opened by.
func (e *Evidence) Path() string { return e.path }

// Partition returns the chosen part of the image. Its Number is 0 if it is in no table.
func (e *Evidence) Partition() disk.Partition { return e.partition }

// Bytes returns a new reader of the bytes that the volume lies on: unlocked,
// and as of the chosen snapshot. A snapshot keeps no free space, so that reads
// as it does on Windows: as it is today, or as zeros.
func (e *Evidence) Bytes() *io.SectionReader {
	top := cmp.Or(e.shadow.filled, e.bytes)
	return io.NewSectionReader(top, 0, top.Size())
}

// Close closes the image's files.
func (e *Evidence) Close() error {
	var errs []error
	for _, c := range e.closers {
		errs = append(errs, c.Close())
	}
	return errors.Join(errs...)
}
