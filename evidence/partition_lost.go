package evidence

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence/internal/rescue"
)

func overlap(p, q disk.Partition) bool {
	return p.Offset < q.Offset+q.Size && q.Offset < p.Offset+p.Size
}

// chooseUnlisted looks for volumes that the table, if any, does not lead to. It
// returns failure if it finds none.
func (e *Evidence) chooseUnlisted(listed []disk.Partition, failure error) error {
	var found []disk.Partition
	how := map[int64]string{}
	for _, place := range rescue.Locate(e.image, e.image.Size()) {
		p := disk.Partition{Offset: place.Offset, Size: place.Size, Content: disk.NTFS}
		how[p.Offset] = "its boot sector"
		if place.BitLocker {
			p.Content = disk.BitLocker
		} else if place.ByBackup {
			how[p.Offset] = "its backup boot sector"
		}
		// What lies under another file system has been written over.
		if place.ByBackup && e.holdsForeign(p) {
			continue
		}
		if !slices.ContainsFunc(listed, func(q disk.Partition) bool { return q.Content != disk.Unknown && overlap(p, q) }) {
			found = append(found, p)
		}
	}
	if len(found) == 0 {
		return failure
	}
	var plain disk.Partition
	for i, p := range found {
		if i > 0 && overlap(found[i-1], p) {
			return errors.Join(failure, fmt.Errorf("volumes at bytes %d and %d overlap, so one has written over the other: --scan tells which", found[i-1].Offset, p.Offset))
		}
		if p.Content == disk.NTFS && p.Size > plain.Size {
			plain = p
		}
	}
	chosen, unlocks, err := e.largestUnlocked(found, plain.Size)
	if err != nil {
		return err
	}
	if !unlocks {
		chosen = plain
	}
	e.use(chosen)
	e.warn(LayerPartition, "no partition table leads to NTFS; using the %s volume at byte %d, found by %s (--scan looks for others)",
		chosen.Content, chosen.Offset, how[chosen.Offset])
	for _, p := range found {
		if p.Offset != chosen.Offset {
			e.say("there is also a volume of %d bytes (%s): --offset %d picks it", p.Size, p.Content, p.Offset)
		}
	}
	return nil
}

// useListed is use for an entry of the table, which may be shorter than its volume.
func (e *Evidence) useListed(p disk.Partition, all []disk.Partition) {
	e.use(p)
	boot, ok := rescue.ReadBoot(e.image, p.Offset)
	if !ok || boot.Size/boot.ClusterSize*boot.ClusterSize <= p.Size || p.Offset+p.Size >= e.image.Size() {
		return
	}
	whole, rest := p, "reading on past the partition's end"
	whole.Size = boot.Length()
	for _, next := range all {
		if next.Offset > p.Offset && overlap(whole, next) {
			whole.Size = max(next.Offset-p.Offset, p.Size)
			rest = fmt.Sprintf("partition %d has taken the volume's end", next.Number)
		}
	}
	e.use(whole)
	e.warn(LayerPartition, "the table gives partition %d only %d of its volume's %d bytes; %s", p.Number, p.Size, boot.Size, rest)
}

// endByBackup ends the chosen range where its volume does, if only a backup
// boot sector far from the image's end says where that is.
func (e *Evidence) endByBackup() {
	for _, place := range rescue.Locate(e.image, e.image.Size()) {
		if place.ByBackup && place.Offset == e.partition.Offset {
			e.use(disk.Partition{Offset: place.Offset, Size: place.Size})
		}
	}
}

// offsetHint says so if the offset given would be right in sectors, the unit of
// mmls and fdisk.
func (e *Evidence) offsetHint() error {
	for _, unit := range []int64{512, 4096} {
		sectors := *cmp.Or(e.opts.Offset, new(int64))
		if sectors <= 0 || sectors > e.image.Size()/unit {
			break
		}
		rest := e.image.Size() - sectors*unit
		if content := disk.Identify(io.NewSectionReader(e.image, sectors*unit, rest), rest); content == disk.NTFS || content == disk.BitLocker {
			return fmt.Errorf("--offset counts bytes, and there is a volume at sector %d: give --offset %d", sectors, sectors*unit)
		}
	}
	return nil
}
