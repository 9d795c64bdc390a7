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

// FileExtents returns the ranges that [Volume.File] reads for a record, step by
// step. Step 0 is the record. Each later step is found by reading those before
// it, as extension records are by the attribute list. Nil is the end.
func (v *Volume) FileExtents(record uint64, step int) []Extent {
	if step == 0 {
		return v.appendRecordExtents(nil, record)
	}
	room := borrow(int(v.boot.recordSize))
	defer scratch.Put(room)
	batch := recordBatch{bytes: *room}
	batch.read(v, record, 1)
	header, err := batch.header(record)
	if err != nil || v.bare {
		return nil
	}
	attributes, _, _ := header.appendAttributes(make([]attribute, 0, 8)) // File reports a fault
	if !slices.ContainsFunc(attributes, func(a attribute) bool {
		return a.kind == typeAttributeList || a.kind == typeReparsePoint && !a.resident
	}) {
		return nil
	}
	f := &File{vol: v, attributes: slices.Clone(attributes)}
	f.Record, f.Sequence, f.Deleted = record, header.sequence, header.deleted()
	list := f.attributeStream(typeAttributeList, "")
	if values := slices.Concat(list.extentsUpTo(maxAttributeList), f.attributeStream(typeReparsePoint, "").extentsUpTo(maxReparseSize)); values != nil {
		if step--; step == 0 {
			return values
		}
	}
	if list == nil || step > 1 {
		return nil
	}
	b, _ := list.readWhole(maxAttributeList)
	records, _ := parseAttributeList(b, record)
	var extents []Extent
	for _, number := range records {
		extents = v.appendRecordExtents(extents, number)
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

// IndexExtents returns where the parts of a folder's index lie that are not in its record.
func (f *File) IndexExtents() []Extent {
	if f.vol.bare {
		return nil
	}
	// An index that is larger than the records of all files is corrupt.
	limit := int64(f.vol.records) * f.vol.boot.recordSize
	return slices.Concat(f.attributeStream(typeIndexAllocation, indexName).extentsUpTo(limit),
		f.attributeStream(typeBitmap, indexName).extentsUpTo(maxAttributeList))
}

// extentsUpTo returns where the start of an attribute's value lies. s may be nil.
func (s *Stream) extentsUpTo(limit int64) []Extent {
	if s == nil {
		return nil
	}
	return slices.Collect(s.runs.extents(0, min(s.size, limit)))
}
