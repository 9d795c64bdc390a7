package evidence

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/ntfs"
)

// partitionsProbed bounds the work and the messages for a table full of junk.
const partitionsProbed = 16

// choosePartition leaves e on the whole image if that has no partitions, or if it fails.
func (e *Evidence) choosePartition() error {
	partitions, err := e.image.Partitions()
	switch {
	case e.opts.Offset != nil:
		return e.chooseOffset(partitions, *e.opts.Offset)
	case err != nil && (e.opts.picksVolume() || !e.opens(e.partition)):
		return fmt.Errorf("%w\nif you know where the volume starts, give its --offset", err)
	case e.opts.picksVolume():
		return e.chooseNumber(partitions, e.opts.Partition)
	case len(partitions) > 0:
		return e.chooseLargest(partitions)
	}
	return nil
}

func (e *Evidence) chooseOffset(partitions []disk.Partition, offset int64) error {
	if offset < 0 || offset >= e.image.Size() {
		return fmt.Errorf("offset %d lies past the image's %d bytes", offset, e.image.Size())
	}
	e.use(disk.Partition{Offset: offset, Size: e.image.Size() - offset})
	for _, p := range partitions {
		switch {
		case p.Content == disk.DynamicDisk && offset >= p.Offset && offset-p.Offset < p.Size:
			e.warn(LayerPartition, "this is a dynamic disk; if the volume is striped, spanned or extended, what is read will be wrong")
		case p.Offset == offset && !e.opens(e.partition):
			e.use(p) // its end is where the backup boot sector is
		}
	}
	return nil
}

func (e *Evidence) chooseNumber(partitions []disk.Partition, number int) error {
	i := slices.IndexFunc(partitions, func(p disk.Partition) bool { return p.Number == number })
	switch {
	case len(partitions) == 0:
		return errors.New("the image has no partition table: leave out --partition")
	case i < 0:
		return fmt.Errorf("there is no partition %d; 'ntfsz info' lists them", number)
	case partitions[i].Content == disk.DynamicDisk: // it may open, and be one stripe of the volume
		return errors.New(e.unreadable(partitions[i]))
	}
	e.use(partitions[i])
	return nil
}

func (e *Evidence) chooseLargest(partitions []disk.Partition) error {
	var volumes, others []disk.Partition
	for i, p := range partitions {
		// Package ntfs looks harder for a backup boot sector than Identify does.
		if p.Content == disk.NTFS || p.Content == disk.Unknown && i < partitionsProbed && e.opens(p) {
			volumes = append(volumes, p)
		} else {
			others = append(others, p)
		}
	}
	if len(volumes) == 0 {
		lines := []string{"no partition holds NTFS"}
		for _, p := range others[:min(len(others), partitionsProbed)] {
			lines = append(lines, e.unreadable(p))
		}
		return errors.New(strings.Join(lines, "\n"))
	}
	e.use(slices.MaxFunc(volumes, func(p, q disk.Partition) int { return cmp.Compare(p.Size, q.Size) }))
	if len(volumes) > 1 {
		e.say("%d NTFS volumes: using the largest, partition %d; --partition picks another", len(volumes), e.partition.Number)
	}
	// Beside an encrypted system volume, the largest NTFS one is the recovery partition.
	for _, p := range others {
		if p.Content == disk.BitLocker || p.Size > e.partition.Size {
			e.say("using partition %d; %s", e.partition.Number, e.unreadable(p))
		}
	}
	return nil
}

// opens reports whether p holds a volume that can be opened.
func (e *Evidence) opens(p disk.Partition) bool {
	r := e.section(p)
	_, err := ntfs.Open(r, r.Size())
	return err == nil
}

// unreadable says what a partition, or the image, holds in place of NTFS, and what to do.
func (e *Evidence) unreadable(p disk.Partition) string {
	subject := "this"
	if p.Number != 0 {
		subject = fmt.Sprintf("partition %d", p.Number)
	}
	if p.Content != disk.Unknown {
		return fmt.Sprintf("%s is %s: %s", subject, p.Content, p.Content.Advice())
	}
	switch _, err := e.image.ReadAt(make([]byte, 1), p.Offset); {
	case errors.Is(err, io.EOF):
		return subject + " starts past the end of the image, which is cut short"
	case err != nil:
		return fmt.Sprintf("%s cannot be read: %v", subject, err)
	}
	return fmt.Sprintf("%s is not an NTFS volume, nor anything else that is known: %s", subject, p.Content.Advice())
}
