package ntfs

import (
	"io"
	"slices"
	"sync"
	"sync/atomic"
)

// Work on a whole volume is far quicker in the order of the disk than in that
// of paths. This file lets it learn where reads will fall, and serve them from
// what it has read ahead. Nothing here changes what a read gives.

// A Cache holds some of a volume's bytes, as [Volume.ReadAt] gave them.
type Cache interface {
	// Fill copies the bytes from off into p for as far as it holds them, and
	// returns their number. It must allow concurrent calls.
	Fill(p []byte, off int64) int
}

// UseCache makes every read of the volume try c first, until stop is called.
func (v *Volume) UseCache(c Cache) (stop func()) {
	v.cached.change(func(all []*Cache) []*Cache { return append(all, &c) })
	return func() {
		v.cached.change(func(all []*Cache) []*Cache {
			return slices.DeleteFunc(all, func(each *Cache) bool { return each == &c })
		})
	}
}

type cachedReader struct {
	r        io.ReaderAt
	changing sync.Mutex
	caches   atomic.Pointer[[]*Cache]
}

func (r *cachedReader) over(below io.ReaderAt) io.ReaderAt {
	r.r = below
	r.caches.Store(new([]*Cache))
	return r
}

func (r *cachedReader) change(edit func([]*Cache) []*Cache) {
	r.changing.Lock()
	defer r.changing.Unlock()
	r.caches.Store(new(edit(slices.Clone(*r.caches.Load()))))
}

func (r *cachedReader) ReadAt(p []byte, off int64) (int, error) {
	held := 0
	for _, c := range *r.caches.Load() {
		if held += (*c).Fill(p[held:], off+int64(held)); held == len(p) {
			return held, nil
		}
	}
	n, err := r.r.ReadAt(p[held:], off+int64(held))
	return held + n, err
}

// RecordExtents returns where a record lies, or nil in a bare $MFT.
func (v *Volume) RecordExtents(record uint64) []Extent { return v.appendRecordExtents(nil, record) }

// NextExtents returns what is read for a file after its record, step by step
// from 0. Each step is found by reading those before it, as extension records
// are by the attribute list. The last is for data, and is nil if there is none
// to read: the [Stream.Fragments] of the content, or a folder's index.
func (v *Volume) NextExtents(record uint64, step int) (extents []Extent, isData bool) {
	g, header := v.glanceAt(record)
	if g == nil {
		return nil, true
	}
	defer glances.Put(g)
	if extents = g.descriptionExtents(step); extents != nil {
		return extents, false
	}
	switch {
	case g.loadRest(header, g.whole) != nil || g.content.unreadable != nil:
		return nil, true
	case g.Type != TypeFolder:
		return g.content.Fragments(), true
	}
	// An index that is larger than the records of all files is corrupt.
	return slices.Concat(g.attributeStream(typeIndexAllocation, indexName).extentsUpTo(int64(v.records)*v.boot.recordSize),
		g.attributeStream(typeBitmap, indexName).extentsUpTo(maxAttributeList)), true
}

// descriptionExtents is NextExtents up to the data, for a base record alone.
func (f *File) descriptionExtents(step int) (extents []Extent) {
	list := f.attributeStream(typeAttributeList, "")
	extents = list.extentsUpTo(maxAttributeList)
	if a := f.firstExtent(typeReparsePoint, ""); a != nil && !a.resident {
		extents = append(extents, f.attributeStream(typeReparsePoint, "").extentsUpTo(maxReparseSize)...)
	}
	if extents != nil {
		if step == 0 {
			return extents
		}
		step, extents = step-1, nil
	}
	if list == nil || step > 0 {
		return nil
	}
	b, _ := list.readWhole(maxAttributeList) // opening the file reports a fault
	records, _ := parseAttributeList(b, f.Record)
	for _, number := range records {
		extents = f.vol.appendRecordExtents(extents, number)
	}
	return extents
}

func (v *Volume) appendRecordExtents(extents []Extent, record uint64) []Extent {
	if v.bare || record >= v.records {
		return extents
	}
	off := int64(record) * v.boot.recordSize
	return slices.AppendSeq(extents, v.mft.runs.extents(off, off+v.boot.recordSize))
}

// A glance is a file's base record, in memory that is used again.
type glance struct {
	File
	batch recordBatch
	whole bool
}

var glances = sync.Pool{New: func() any { return new(glance) }}

// glanceAt returns nil where [Volume.File] would give an error, and for a bare $MFT.
func (v *Volume) glanceAt(record uint64) (*glance, recordHeader) {
	g := glances.Get().(*glance)
	g.batch.read(v, record, 1)
	header, err := g.batch.header(record)
	if err != nil || v.bare || header.base != 0 {
		glances.Put(g)
		return nil, header
	}
	g.vol, g.lastOwner = v, nil
	g.whole = g.loadRecord(record, header)
	return g, header
}

// extentsUpTo returns where the start of an attribute's value lies. s may be nil.
func (s *Stream) extentsUpTo(limit int64) []Extent {
	if s == nil {
		return nil
	}
	return slices.Collect(s.runs.extents(0, min(s.size, limit)))
}
