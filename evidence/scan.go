package evidence

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence/internal/bitlocker"
	"github.com/ntfsz/ntfsz/evidence/internal/rescue"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A Scan is what a search of the whole image found.
type Scan struct {
	Volumes []FoundVolume // in the image's order
	Records int64
	// Strays are the records that belong to none of the volumes: mirrors,
	// copies, those of disks kept in files, and those that nothing places.
	Strays     int64
	Unreadable int64 // bytes
}

// A FoundVolume is a volume that a scan found. [Options.Offset] chooses it.
type FoundVolume struct {
	Offset, Size int64
	ClusterSize  int64 // 0 if no record says
	Records      int64
	Fragments    int    // of its $MFT
	Evidence     string // what places it
	// Rebuilt means that its $MFT is put together from the records found.
	Rebuilt bool
	// Guess means that nothing bears out its Offset, so content may be wrong.
	Guess bool
	// Replaced means that a later volume, or another file system, lies over it.
	Replaced bool
	// Former means that the volume before it in the list, at the same Offset, was
	// formatted over it, and has its files as deleted ones.
	Former bool
}

type rescueState struct {
	scan   *Scan
	chosen *rescue.Volume // on the top layer
	placed *rescue.Volume // on the image
	swept  bool
	marks  []int64 // where the sweep saw BitLocker's signatures
}

// Scan returns what the scan found, or nil if there was none.
func (e *Evidence) Scan() *Scan { return e.rescue.scan }

func (o Options) scans() bool { return o.Scan || o.ScanFile != "" }

// chooseScanned chooses among the volumes that a scan of the image finds.
// Where it finds none to fit, the choice is the usual one.
func (e *Evidence) chooseScanned() error {
	// Under encryption or a snapshot, only the top layer is worth a scan.
	usual := e.beside(e.partition)
	usual.opts.Partition, usual.opts.Offset = e.opts.Partition, e.opts.Offset
	err := usual.chooseListed()
	partitions, _ := e.image.Partitions() // a scan needs no table
	locked := slices.ContainsFunc(partitions, func(p disk.Partition) bool { return p.Content == disk.BitLocker })
	if err == nil && usual.identify() == disk.BitLocker || err != nil && (locked || e.opts.picksVolume()) ||
		e.opts.Snapshot != 0 && (e.opts.picksVolume() || err == nil && usual.hasSnapshots()) {
		return e.chooseListed()
	}
	if e.opts.Snapshot != 0 {
		// This scan only places the volume. The scan file and what is opened are the snapshot's.
		file := e.opts.ScanFile
		e.opts.ScanFile = ""
		defer func() { e.opts.ScanFile, e.rescue.scan = file, nil }()
	}

	var hints rescue.Hints
	if len(partitions) == 0 {
		partitions = []disk.Partition{{Size: e.image.Size(), Content: e.identify()}}
	}
	for _, p := range partitions {
		hints.Listed = append(hints.Listed, p.Offset)
		if isForeign(p.Content) {
			hints.Foreign = append(hints.Foreign, ntfs.Extent{Offset: p.Offset, Length: p.Size})
		}
	}
	if e.opts.Offset != nil {
		hints.Tried = []int64{*e.opts.Offset}
	}
	volumes, err := e.scan(e.image, e.image.Size(), hints)
	if err != nil {
		return err
	}
	others := slices.Clone(volumes)
	if e.opts.picksVolume() {
		volumes, others = slices.DeleteFunc(volumes, func(v *rescue.Volume) bool { return v.Offset != usual.partition.Offset }), nil
	}
	if len(volumes) == 0 {
		return e.chooseListed()
	}
	chosen := slices.MaxFunc(volumes, func(a, b *rescue.Volume) int {
		return cmp.Or(cmp.Compare(doubt(b), doubt(a)), cmp.Compare(a.Known, b.Known))
	})
	p := disk.Partition{Offset: chosen.Offset, Size: chosen.Size, Content: disk.NTFS}
	if i := slices.IndexFunc(partitions, func(q disk.Partition) bool { return q.Offset == p.Offset }); i >= 0 {
		p.Number, p.Type, p.Name = partitions[i].Number, partitions[i].Type, partitions[i].Name
	}
	e.use(p)
	e.warnOfDynamicDisk(partitions)
	if e.rescue.placed = chosen; e.opts.Snapshot == 0 {
		e.useFound(chosen)
	} else {
		e.say("a scan of the image placed the volume, and its snapshot needs another: --offset %d spares the first", p.Offset)
	}
	others = slices.DeleteFunc(others, func(v *rescue.Volume) bool { return v == chosen })
	if len(others) > 0 {
		e.say("using the volume at byte %d; 'ntfsz info --scan' lists the %s, and --offset picks one", p.Offset, display.Count(len(others), "other volume"))
	}
	return nil
}

// doubt is why a volume is a poor default.
func doubt(v *rescue.Volume) (n int) {
	if v.Replaced {
		n++
	}
	if v.Generations[0].Guess {
		n += 2
	}
	return n
}

// scanLayers scans the top layer, which holds one volume, at its start.
func (e *Evidence) scanLayers() error {
	volumes, err := e.scan(e.bytes, e.bytes.Size(), rescue.Hints{Listed: []int64{0}})
	if err != nil {
		return err
	}
	e.rescue.scan.Volumes = slices.DeleteFunc(e.rescue.scan.Volumes, func(v FoundVolume) bool { return v.Offset != 0 })
	for i := range e.rescue.scan.Volumes {
		e.rescue.scan.Volumes[i].Offset = e.partition.Offset
	}
	if len(volumes) > 0 && volumes[0].Offset == 0 {
		e.useFound(volumes[0])
	}
	return nil
}

func (e *Evidence) scan(r io.ReaderAt, size int64, hints rescue.Hints) ([]*rescue.Volume, error) {
	finds, err := e.sweep(r, size)
	if err != nil {
		return nil, err
	}
	result := rescue.Resolve(r, finds, hints)
	scan := &Scan{Records: result.Records, Strays: result.Strays, Unreadable: finds.Unreadable}
	for _, v := range result.Volumes {
		for i, g := range v.Generations {
			scan.Volumes = append(scan.Volumes, FoundVolume{
				Offset: v.Offset, Size: v.Size, ClusterSize: g.ClusterSize, Records: g.Records, Fragments: g.Fragments,
				Evidence: g.Evidence, Rebuilt: g.Rebuilt, Guess: g.Guess, Replaced: v.Replaced, Former: i > 0,
			})
		}
	}
	e.rescue.scan, e.rescue.swept, e.rescue.marks = scan, true, finds.Marks()
	if finds.Unreadable > 0 {
		e.warn(LayerImage, "the scan could not read %s, where more records may be", display.Bytes(finds.Unreadable))
	}
	if result.Full {
		e.warn(LayerImage, "the image holds more scattered structures than a scan keeps, so some files may be missing")
	}
	if e.opts.picksVolume() {
		return result.Volumes, nil
	}
	if starts := lockedStarts(r, size, e.rescue.marks, result); len(starts) > 0 {
		e.say("BitLocker volumes may start at bytes %v: --offset picks one", starts[:min(len(starts), partitionsProbed)])
	}
	return result.Volumes, nil
}

// lockedStarts returns where a first sector or the metadata places a BitLocker volume.
func lockedStarts(r io.ReaderAt, size int64, marks []int64, result rescue.Result) []int64 {
	// What starts within a volume is a disk kept in a file, or that volume itself.
	headless := slices.DeleteFunc(bitlocker.Starts(r, size, marks), func(at int64) bool {
		return slices.ContainsFunc(result.Volumes, func(v *rescue.Volume) bool { return at >= v.Offset && at-v.Offset < v.Size })
	})
	return slices.Compact(slices.Sorted(slices.Values(append(headless, result.BitLocker...))))
}

// useFound says what is unusual about the volume that openNTFS is to open.
func (e *Evidence) useFound(v *rescue.Volume) {
	e.rescue.chosen = v
	if v.Replaced {
		e.warn(LayerPartition, "a later volume lies over this one: what it is known to have written over is overwritten, and the rest is unchecked")
	}
	for i, g := range v.Generations {
		subject := fmt.Sprintf("the volume at byte %d", e.partition.Offset)
		found := fmt.Sprintf("%s in %s", display.Count(g.Records, "record"), display.Count(g.Fragments, "fragment"))
		switch {
		case i > 0:
			subject = "the former volume"
			e.warn(LayerPartition, "a format replaced a volume here, of which the scan found %s; --deleted takes in its files", found)
		case g.Rebuilt:
			e.warn(LayerPartition, "the $MFT of %s is rebuilt from %s; it is placed by %s", subject, found, g.Evidence)
		case !opensAsItIs(e.bytes):
			e.warn(LayerPartition, "%s has no sound boot sector; it is placed by %s", subject, g.Evidence)
		}
		if g.Guess {
			e.warn(LayerPartition, "the geometry of %s is a guess: too little bears out its start, so check what is read from it", subject)
		}
		if g.LostFolders > 0 {
			e.warn(LayerPartition, "%s has lost the records of %s; those that no index names are in /$OrphanFiles", subject, display.Count(g.LostFolders, "folder"))
		}
	}
}

// advise adds what to try next to the reason why nothing opens.
func (e *Evidence) advise(err error) error {
	switch scan := e.rescue.scan; {
	case scan == nil && e.opts.scans():
		return err
	case scan == nil:
		return errors.Join(err, errors.New("--scan searches the whole image for lost volumes and their files"))
	case len(scan.Volumes) > 0:
		return errors.Join(err, errors.New("the scan found no volume there; 'ntfsz info --scan' lists those that it found"))
	default:
		return errors.Join(err, fmt.Errorf("the scan found %s, and no volume", display.Count(scan.Records, "record")))
	}
}
