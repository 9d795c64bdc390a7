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
	if e.opts.scans() {
		return e.chooseScanned()
	}
	return e.chooseListed()
}

// chooseListed goes by the table, and by what a few reads can add to it.
func (e *Evidence) chooseListed() error {
	partitions, err := e.image.Partitions()
	if err != nil {
		err = e.advise(fmt.Errorf("%w\nif you know where the volume starts, give its --offset", err))
	}
	switch {
	case e.opts.Offset != nil:
		return e.chooseOffset(partitions, *e.opts.Offset)
	case e.opts.picksVolume() && err != nil:
		return err
	case e.opts.picksVolume():
		return e.chooseNumber(partitions, e.opts.Partition)
	case err == nil && len(partitions) > 0:
		return e.chooseLargest(partitions)
	case err == nil && e.identify() != disk.Unknown || e.opens(e.partition):
		return nil
	}
	return e.chooseUnlisted(partitions, err)
}

// identify tells what the top layer holds.
func (e *Evidence) identify() disk.Content { return disk.Identify(e.bytes, e.bytes.Size()) }

func (e *Evidence) chooseOffset(partitions []disk.Partition, offset int64) error {
	if offset < 0 || offset >= e.image.Size() {
		return fmt.Errorf("offset %d lies past the image's %d bytes", offset, e.image.Size())
	}
	e.use(disk.Partition{Offset: offset, Size: e.image.Size() - offset})
	e.warnOfDynamicDisk(partitions)
	for _, p := range partitions {
		if p.Offset == offset && p.Content != disk.DynamicDisk && !e.opens(e.partition) {
			e.use(p) // its end is where the backup boot sector is
		}
	}
	if e.identify() == disk.Unknown && !e.opens(e.partition) {
		e.endByBackup()
	}
	return nil
}

func (e *Evidence) warnOfDynamicDisk(partitions []disk.Partition) {
	for _, p := range partitions {
		if p.Content == disk.DynamicDisk && e.partition.Offset >= p.Offset && e.partition.Offset-p.Offset < p.Size {
			e.warn(LayerPartition, "this is a dynamic disk; if the volume is striped, spanned or extended, what is read will be wrong")
		}
	}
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
	e.useListed(partitions[i], partitions)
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
	var largest disk.Partition
	if len(volumes) > 0 {
		largest = slices.MaxFunc(volumes, func(p, q disk.Partition) int { return cmp.Compare(p.Size, q.Size) })
	}
	switch p, ok, err := e.largestUnlocked(partitions, largest.Size); {
	case err != nil:
		return err
	case ok:
		largest, volumes = p, append(volumes, p)
		others = slices.DeleteFunc(others, func(q disk.Partition) bool { return q.Number == p.Number })
	case len(volumes) == 0:
		lines := append([]string{"no partition holds NTFS"}, e.allUnreadable(others)...)
		return e.chooseUnlisted(partitions, e.advise(errors.New(strings.Join(lines, "\n"))))
	}
	e.useListed(largest, partitions)
	if len(volumes) > 1 {
		e.say("%d NTFS volumes: using the largest, partition %d; --partition picks another", len(volumes), e.partition.Number)
	}
	// Beside an encrypted system volume, the largest NTFS one is the recovery partition.
	others = slices.DeleteFunc(others, func(p disk.Partition) bool { return p.Content != disk.BitLocker && p.Size <= largest.Size })
	for _, line := range e.allUnreadable(others) {
		e.say("using partition %d; %s", e.partition.Number, line)
	}
	return nil
}

// allUnreadable is unreadable for each partition, and gives no advice twice.
func (e *Evidence) allUnreadable(partitions []disk.Partition) (lines []string) {
	given := map[string]bool{}
	for _, p := range partitions[:min(len(partitions), partitionsProbed)] {
		line := e.unreadable(p)
		what, advice, _ := strings.Cut(line, ": ")
		if given[advice] {
			line = what
		}
		lines, given[advice] = append(lines, line), true
	}
	return lines
}

// opens reports whether p holds a volume that can be opened.
func (e *Evidence) opens(p disk.Partition) bool {
	return opensAsItIs(e.section(p)) && !e.holdsForeign(p)
}

func opensAsItIs(r *io.SectionReader) bool {
	_, err := ntfs.Open(r, r.Size())
	return err == nil
}

// unreadable says what a partition, or the image, holds in place of NTFS, and what to do.
func (e *Evidence) unreadable(p disk.Partition) string {
	subject := "this"
	if p.Number != 0 {
		subject = fmt.Sprintf("partition %d", p.Number)
	}
	if p.Content == disk.BitLocker {
		return fmt.Sprintf("%s is %s: %s", subject, p.Content, e.lockedAdvice(p))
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
