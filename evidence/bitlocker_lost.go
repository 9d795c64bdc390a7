package evidence

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence/internal/bitlocker"
	"github.com/ntfsz/ntfsz/evidence/internal/rescue"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Without its first sector, a partly encrypted volume passes for plain NTFS, and
// its ciphertext for content. So where no boot sector says what a volume is,
// BitLocker's metadata is looked for.

// probedBytes is how far that goes without a scan.
const probedBytes = 64 << 20

var errFirstSectorLost = errors.New("its first sector is lost; --scan finds the rest of its metadata")

// lockedWithoutHeader returns the BitLocker volume that e.bytes are in spite of
// their first sector, or nil.
func (e *Evidence) lockedWithoutHeader() *lockedVolume {
	if content := e.identify(); content != disk.NTFS && content != disk.Unknown {
		return nil
	}
	if _, sound := rescue.ReadBoot(e.bytes, 0); sound {
		return nil
	}
	p, plain := e.roomOfVolume(), e.openAsPlain()
	v := &lockedVolume{Volume: e.findMetadata(p, plain)}
	if v.Volume == nil || plain != nil && e.isOfFormerVolume(v, plain) {
		return nil
	}
	if e.opts.scans() {
		e.warn(LayerBitLocker, "the volume's first sector is lost; the scan found its metadata")
		if !v.HasMap() {
			e.warn(LayerBitLocker, "the scan found no map of what is encrypted, so the volume is taken to have none")
		}
		if e.rescue.scan != nil {
			e.opts.Scan, e.opts.ScanFile = true, "" // it holds the scan of the encrypted bytes
		}
		e.rescue = rescueState{}
	} else {
		// Only a scan is sure to find the map, and without it plain sectors would be decrypted.
		v = &lockedVolume{Volume: v.Volume, err: errFirstSectorLost}
	}
	p.Content = disk.BitLocker
	e.use(p)
	e.keyring().adopt(lockedPlace{e.image, p.Offset, p.Size}, v)
	return v
}

// roomOfVolume is the chosen partition, to its real end if a scan judged that by plain records.
func (e *Evidence) roomOfVolume() disk.Partition {
	p := e.partition
	if e.rescue.placed == nil {
		return p
	}
	partitions, _ := e.image.Partitions() // without a table, the image's end bounds it
	p.Size = e.image.Size() - p.Offset
	if i := slices.IndexFunc(partitions, func(q disk.Partition) bool { return q.Offset == p.Offset }); i >= 0 {
		p.Size = max(partitions[i].Size, e.partition.Size)
	}
	return p
}

// openAsPlain returns nil if no volume opens without a key.
func (e *Evidence) openAsPlain() *ntfs.Volume {
	open := ntfs.Open
	if e.rescue.placed != nil {
		open = e.rescue.placed.Open
	}
	v, err := open(e.bytes, e.bytes.Size())
	if err != nil {
		return nil
	}
	return v
}

func (e *Evidence) findMetadata(p disk.Partition, plain *ntfs.Volume) *bitlocker.Volume {
	r := e.section(p)
	if e.rescue.swept {
		var marks []int64
		for _, at := range e.rescue.marks {
			if at >= p.Offset && at-p.Offset < r.Size() {
				marks = append(marks, at-p.Offset)
			}
		}
		return bitlocker.OpenHeadless(r, r.Size(), marks)
	}
	v := bitlocker.OpenHeadless(r, r.Size(), append(marksIn(r, min(r.Size(), probedBytes)), metadataFileStarts(plain)...))
	if v != nil && e.opts.scans() && r.Size() > probedBytes {
		return bitlocker.OpenHeadless(r, r.Size(), marksIn(r, r.Size()))
	}
	return v
}

func marksIn(r io.ReaderAt, size int64) []int64 {
	finds := &rescue.Finds{Size: size}
	finds.Sweep(r, func() {})
	return finds.Marks()
}

// metadataFileStarts returns where the files start by which Windows reserves BitLocker's areas.
func metadataFileStarts(plain *ntfs.Volume) (starts []int64) {
	const folder, most = "System Volume Information", 64
	if plain == nil {
		return nil
	}
	entries, _ := plain.ReadDir(folder) // it may be ciphertext
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), "FVE") || len(starts) == most {
			continue
		}
		if stream, err := plain.OpenStream(folder + "/" + entry.Name()); err == nil && len(stream.Fragments()) > 0 {
			starts = append(starts, stream.Fragments()[0].Offset)
		}
	}
	return starts
}

// isOfFormerVolume reports whether v's metadata has outlived a format, and warns if so.
func (e *Evidence) isOfFormerVolume(v *lockedVolume, plain *ntfs.Volume) bool {
	switch free, known := areasAreFree(v.Volume, plain); {
	case known && free:
		e.warn(LayerBitLocker, "free space holds the metadata of a former BitLocker volume, %s", v.Info().ID)
		return true
	case known:
		return false
	}
	// The owner's key says which volume is meant. A clear key says nothing.
	if view, err := e.keyring().unlock(v); errors.Is(err, ErrWrongKey) || errors.Is(err, errAsking) || err == nil && view.ByUsersKey() {
		return false
	}
	e.warn(LayerBitLocker, "BitLocker's metadata is here, of volume %s: unless a format replaced that, files may read as ciphertext; its key and --scan unlock it", v.Info().ID)
	return true
}

// areasAreFree reports whether plain has all of v's metadata in its free space.
func areasAreFree(v *bitlocker.Volume, plain *ntfs.Volume) (free, known bool) {
	places, size := v.Areas()
	places = slices.DeleteFunc(places, func(at int64) bool { return at+size > plain.Info().Size })
	if len(places) == 0 {
		return false, false
	}
	for extent, err := range plain.Unallocated() {
		if err != nil {
			return false, false
		}
		places = slices.DeleteFunc(places, func(at int64) bool { return at >= extent.Offset && at+size <= extent.Offset+extent.Length })
	}
	return len(places) == 0, true
}
