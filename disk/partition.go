package disk

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/disk/internal/table"
)

// A Partition is an entry of a disk's partition table.
type Partition struct {
	Number       int    // from 1, as Linux counts: logical partitions start at 5
	Offset, Size int64  // in bytes; a truncated image may end before the partition does
	Type         string // what the table says that it is for
	Name         string // GPT only
	Content      Content
}

// A layout is what was found of a disk's partitions.
type layout struct {
	scheme     string
	partitions []Partition
	warnings   []string
	err        error
}

// recognised reports whether a partition's own bytes bear out the table.
// DynamicDisk does not: it comes from the table's type, which is the letter B.
func (l layout) recognised() bool {
	return slices.ContainsFunc(l.partitions, func(p Partition) bool { return p.Content != Unknown && p.Content != DynamicDisk })
}

// readLayout decides between the tables that a disk may hold. Reformatting
// leaves old tables and boot sectors behind, so the first sector has the say.
func readLayout(d *media.Container) layout {
	mbr, protective := table.MBR(d, 512)
	whole := Identify(d, d.Size())
	volume := whole != Unknown && whole != DynamicDisk
	if protective || mbr == nil && !volume {
		gpt, err := table.GPT(d, d.Size())
		if gpt != nil {
			return describe(d, gpt)
		}
		if err == nil && protective {
			err = errors.New("the MBR announces a GPT, but both copies of it are missing")
		}
		if err == nil {
			if _, failure := d.ReadAt(make([]byte, 512), 0); failure != nil && !errors.Is(failure, io.EOF) {
				err = fmt.Errorf("the first sector cannot be read: %w", failure)
			}
		}
		if mbr == nil || len(mbr.Entries) == 0 {
			return layout{err: err}
		}
		mbr.Warnings = append(mbr.Warnings, fmt.Sprintf("%v; using the hybrid MBR", err))
	}
	if mbr == nil {
		return layout{}
	}
	l := describe(d, mbr)
	if l.recognised() {
		return l
	}
	// An MBR does not say how large its sectors are.
	var large layout
	if mbr, _ = table.MBR(d, 4096); mbr != nil {
		if large = describe(d, mbr); large.recognised() {
			return large
		}
	}
	if volume {
		return layout{} // the slots are the boot sector's code
	}
	return chooseSectorSize(d, l, large)
}

// chooseSectorSize picks between an MBR read with small and with large sectors,
// where no partition's content tells. A guess gets a warning.
func chooseSectorSize(d *media.Container, small, large layout) layout {
	end := large.end()
	switch {
	case d.SectorSize == 4096 && end > 0 || len(large.partitions) > len(small.partitions):
		return large
	case end == 0 || end > d.Size() || len(small.partitions) > len(large.partitions):
		return small
	}
	const guess = "the MBR does not say how large its sectors are, and no partition holds anything known; " +
		"taking %d bytes, though with %d partition %d would start at byte %d"
	// Partitions mostly fill their disk, and the first mostly starts at 1 MiB.
	if end > d.Size()/2 || large.partitions[0].Offset == 1<<20 {
		large.warnings = append(large.warnings, fmt.Sprintf(guess, 4096, 512, small.partitions[0].Number, small.partitions[0].Offset))
		return large
	}
	small.warnings = append(small.warnings, fmt.Sprintf(guess, 512, 4096, large.partitions[0].Number, large.partitions[0].Offset))
	return small
}

func (l layout) end() (end int64) {
	for _, p := range l.partitions {
		end = max(end, p.Offset+p.Size)
	}
	return end
}

func describe(d media.Disk, t *table.Table) layout {
	l := layout{scheme: t.Scheme, warnings: t.Warnings}
	for _, e := range t.Entries {
		p := Partition{Number: e.Number, Offset: e.Offset, Size: e.Size, Type: e.Type, Name: e.Name}
		p.Content = Identify(io.NewSectionReader(d, e.Offset, e.Size), e.Size)
		// A member of a striped or spanned volume can start with a boot sector too.
		if e.Dynamic && e.Offset < d.Size() {
			p.Content = DynamicDisk
		}
		if missing := e.Offset + e.Size - d.Size(); missing > 0 {
			l.warnings = append(l.warnings, fmt.Sprintf("partition %d ends %d bytes past the end of the image", e.Number, missing))
		}
		l.partitions = append(l.partitions, p)
	}
	return l
}
