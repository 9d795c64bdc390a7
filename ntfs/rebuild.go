package ntfs

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sort"
)

// Remains are what a search of a damaged disk has worked out about one $MFT
// and its volume. Offsets and sizes are in bytes, from the volume's start.
type Remains struct {
	Size int64
	// ClusterSize is 0 if the volume opens as it is, by either boot sector.
	ClusterSize, RecordSize int64
	// Records are in order of number. If there are none, record 0 says where they
	// are, from the start of the $MFT or of its mirror.
	Records     []RecordRun
	MFT, Mirror int64
	// Folders stand in for those whose records are gone.
	Folders []LostFolder

	// Overwritten holds no file's data any more, and Allocated no deleted file's.
	// Each is in order, with no overlap.
	Overwritten, Allocated []Extent
	// Unchecked means that more may be overwritten: reads note [UncheckedClusters].
	Unchecked bool
}

// A RecordRun is records that follow each other from Offset on.
type RecordRun struct {
	First, Count uint64
	Offset       int64
}

// A LostFolder is what is known of a folder without its record. With no Name,
// it is listed among the orphans.
type LostFolder struct {
	Name                     string // exact
	Record, Parent           uint64
	Sequence, ParentSequence uint16
}

// maxRebuiltRecords bounds the numbers of all of a volume's generations together.
const maxRebuiltRecords = 1 << 32

var errNotFound = errors.New("the scan did not find it")

// Rebuild is [Open] for a volume that cannot say where its own parts are.
// Package evidence does the search.
//
// The files of former volumes at the same start, which a format replaced, join
// it as deleted files. Their records are numbered on from its own.
func Rebuild(r io.ReaderAt, size int64, latest Remains, former ...Remains) (*Volume, error) {
	for i, remains := range slices.Concat([]Remains{latest}, former) {
		if err := remains.check(i > 0); err != nil {
			return nil, fmt.Errorf("remains of a volume: %w: %w", err, fs.ErrInvalid)
		}
	}
	v, err := openRemains(r, max(size, 0), latest)
	if err != nil {
		return nil, err
	}
	for _, remains := range former {
		v.addFormer(remains)
	}
	return v, nil
}

func (r *Remains) check(former bool) error {
	switch {
	case r.Size <= 0 || r.Size > maxStreamSize || r.MFT < 0 || r.Mirror < 0 || max(r.MFT, r.Mirror) > maxStreamSize:
		return fmt.Errorf("%d bytes, with the $MFT at %d and its mirror at %d", r.Size, r.MFT, r.Mirror)
	case r.ClusterSize == 0 && r.Records == nil && !former:
		return nil
	case !powerOfTwoIn(r.ClusterSize, 256, maxClusterSize) || !powerOfTwoIn(r.RecordSize, fixupStride, maxRecordSize):
		return fmt.Errorf("clusters of %d bytes and records of %d", r.ClusterSize, r.RecordSize)
	case slices.ContainsFunc(r.Folders, func(f LostFolder) bool { return f.Record >= maxRebuiltRecords }):
		return errors.New("a folder's number is too large")
	}
	next := uint64(0)
	for _, run := range r.Records {
		if run.First < next || run.First >= maxRebuiltRecords || run.Count == 0 || run.Count >= maxRebuiltRecords || run.Offset < 0 || run.Offset > maxStreamSize {
			return fmt.Errorf("%d records from %d on at byte %d", run.Count, run.First, run.Offset)
		}
		next = run.First + run.Count
	}
	return nil
}

func openRemains(r io.ReaderAt, size int64, latest Remains) (v *Volume, err error) {
	d, g := newDevice(r, size), newGeneration(latest, 0)
	switch {
	case latest.ClusterSize == 0:
		if v, err = Open(r, min(size, latest.Size)); err == nil && v.bare {
			err = ErrNotNTFS
		}
	case len(latest.Records) == 0:
		v, err = openVolume(d, d.withIdentity(g.boot))
	default:
		v = newVolume(d)
		v.boot, v.generations = d.withIdentity(g.boot), []*generation{g}
		v.mapRecords(g)
		v.readVolumeRecord()
		v.checkLogFile()
		v.checkHibernation()
		return v, nil
	}
	if err != nil {
		return nil, err
	}
	// A former volume may be larger.
	v.device.size, v.generations, g.boot, g.end = size, []*generation{g}, v.boot, v.records
	return v, nil
}

// withIdentity adds what only a boot sector has, if one is left that agrees.
func (d device) withIdentity(boot bootSector) bootSector {
	found, err := d.bootSector()
	if d.size = min(d.size, boot.size); err != nil {
		found, _ = d.backupBootSector()
	}
	if found.clusterSize == boot.clusterSize && found.size < boot.size && boot.size-found.size <= found.sectorSize {
		boot.sectorSize, boot.size, boot.serial = found.sectorSize, found.size, found.serial
	}
	return boot
}

// mapRecords makes the $MFT of the records that were found.
func (v *Volume) mapRecords(g *generation) {
	size := v.boot.recordSize
	v.mft = &Stream{file: &File{vol: v}}
	growTo := func(records uint64) {
		v.mft.runs.lose(int64(records)*size, errNotFound)
		v.mft.size, v.mft.initialised = v.mft.runs.end(), v.mft.runs.end()
		v.records = uint64(v.mft.size / size)
		g.end = v.records
	}
	for _, run := range g.Records {
		growTo(run.First)
		v.mft.runs.add(int64(run.Count)*size, run.Offset)
	}
	growTo(max(g.end, g.count(), firstUserRecord))
	// Record 0, where it is left, knows of records that were not found.
	if f, err := v.File(recordMFT); err == nil {
		growTo(uint64(min(f.content.initialised, v.boot.size) / size))
		v.mftBitmap = f.attributeStream(typeBitmap, "")
	}
}

// addFormer numbers a former volume's records from a power of ten, so that
// their own numbers can still be read off.
func (v *Volume) addFormer(r Remains) {
	base := uint64(1000)
	for base < v.records {
		base *= 10
	}
	g := newGeneration(r, base)
	if g.end = base + g.count(); g.end > maxRebuiltRecords {
		v.warn("the %d records of a former volume are left out: there are too many", g.count())
		return
	}
	g.wasFree = make(bitSet, g.count()/32+1)
	v.generations, v.records = append(v.generations, g), g.end
	v.warn("a former volume's files are among the deleted ones, with %d added to their records' numbers", base)
}

// A generation is the records of a rebuilt volume that came from one $MFT.
type generation struct {
	Remains
	boot      bootSector
	base, end uint64 // its numbers in the volume; base is 0 for the latest
	folders   map[uint64]LostFolder
	wasFree   bitSet // of a former one, by its own numbers; filled as records are read
}

func newGeneration(r Remains, base uint64) *generation {
	g := &generation{Remains: r, base: base, folders: map[uint64]LostFolder{}}
	g.boot = bootSector{sectorSize: 512, clusterSize: r.ClusterSize, recordSize: r.RecordSize, size: r.Size, mftOffset: r.MFT, mirrorOffset: r.Mirror}
	for _, f := range r.Folders {
		g.folders[f.Record] = f
	}
	return g
}

// count returns one more than the highest number of its records and folders.
func (g *generation) count() (n uint64) {
	for _, run := range g.Records {
		n = run.First + run.Count
	}
	for number := range g.folders {
		n = max(n, number+1)
	}
	return n
}

// generationOf returns nil unless the volume is rebuilt.
func (v *Volume) generationOf(record uint64) *generation {
	for _, g := range slices.Backward(v.generations) {
		if record >= g.base {
			return g
		}
	}
	return nil
}

// geometry is that of the volume that the file was written on.
func (f *File) geometry() *bootSector {
	if g := f.vol.generationOf(f.Record); g != nil && g.base > 0 {
		return &g.boot
	}
	return &f.vol.boot
}

// ClusterSize is the volume's, unless the file is from before a format: see [Rebuild].
func (f *File) ClusterSize() int64 { return f.geometry().clusterSize }

var errUnchecked = errors.New("what has been written over it is not known")

// readClusters is device.read for a file's data: what is no longer the file's
// is a gap. The error says that some could not be checked.
func (f *File) readClusters(p []byte, off int64, base int, gaps []gap) ([]gap, error) {
	g := f.vol.generationOf(f.Record)
	if g == nil || f.Record == recordMFT {
		return f.readOwn(p, off, base, gaps)
	}
	var unchecked error
	var allocated []Extent
	wasFree := g.base > 0 && g.wasFree.has(f.Record-g.base)
	if wasFree || g.base == 0 && f.Deleted {
		allocated = g.Allocated
	}
	if g.Unchecked || wasFree {
		unchecked = errUnchecked
	}
	for end := off + int64(len(p)); off < end; {
		lost, other := nextWithin(g.Overwritten, off, end), nextWithin(allocated, off, end)
		if other.Offset < lost.Offset {
			lost = other
		}
		from, to := int(lost.Offset-off), int(lost.Offset+lost.Length-off)
		if from > 0 {
			var err error
			gaps, err = f.readOwn(p[:from], off, base, gaps)
			unchecked = cmp.Or(unchecked, err)
		}
		if clear(p[from:to]); from < to {
			gaps = addGap(gaps, base+from, base+to, ErrOverwritten)
		}
		p, off, base = p[to:], off+int64(to), base+to
	}
	return gaps, unchecked
}

func (f *File) readOwn(p []byte, off int64, base int, gaps []gap) ([]gap, error) {
	if f.Deleted {
		return f.vol.readFreed(p, off, base, gaps)
	}
	return f.vol.device.read(p, off, base, gaps), nil
}

// nextWithin returns the list's first part within [from, to), or nothing at to.
func nextWithin(list []Extent, from, to int64) Extent {
	i := sort.Search(len(list), func(i int) bool { return list[i].Offset+list[i].Length > from })
	if i == len(list) || list[i].Offset >= to || list[i].Length <= 0 {
		return Extent{to, 0}
	}
	from = max(from, list[i].Offset)
	return Extent{from, max(min(to, list[i].Offset+list[i].Length)-from, 1)}
}
