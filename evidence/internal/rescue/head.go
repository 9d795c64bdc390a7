package rescue

import (
	"cmp"
	"io"
	"maps"
	"slices"

	"github.com/ntfsz/ntfsz/ntfs"
)

// findBootedHeads opens the volumes that still have a boot sector and record 0.
func (x *resolver) findBootedHeads() {
	for _, start := range slices.Sorted(maps.Keys(x.boots)) {
		// Backups outlive formats: the first sector knows best, and then the largest.
		first, hasFirst := ReadBoot(x.r, start)
		slices.SortStableFunc(x.boots[start], func(a, b Boot) int { return cmp.Compare(b.Size, a.Size) })
		if hasFirst {
			x.boots[start] = slices.Insert(x.boots[start], 0, first)
		}
		for _, boot := range x.boots[start] {
			if v, ok := openAt(x.r, start, min(boot.Length(), x.finds.Size-start)); ok {
				g := &generation{start: start, length: boot.Length(), sign: "its backup boot sector"}
				if hasFirst && boot == first {
					g.sign = "its boot sector"
				}
				x.addHead(g, v)
				break
			}
		}
	}
}

// findRecordHeads opens the volumes that still have record 0, in $MFT or its mirror.
func (x *resolver) findRecordHeads() {
	const enough = 256 // records, to hold the root and a few files
	var heads []*fragment
	origins := map[int64]bool{}
	for _, spans := range byOrigin(x.unclaimed()) {
		if origins[spans[0].origin()] = true; spans[0].First == recordMFT && len(heads) < maxMarks {
			heads = append(heads, readFragment(x.r, numbered(spans, 0, enough)))
		}
	}
	created := func(f *fragment) int64 { return cmp.Or(f.find(recordMirror), &summary{}).created }
	slices.SortStableFunc(heads, func(a, b *fragment) int { return cmp.Compare(created(b), created(a)) })
	for _, f := range heads {
		if f.mft == 0 {
			continue
		}
		// A copy of a $MFT implies a start too, but nothing there bears it out.
		if start := f.origin() - f.mft; start >= 0 {
			if fit := f.fitAt(x.r, start, nil); f.mirror != 0 && f.mirror != f.mft && origins[start+f.mirror] || fit.common > 0 || fit.hits >= 2 {
				x.addRecordHead(f, start, "record 0 of its $MFT")
			}
		}
		if start := f.origin() - f.mirror; f.mirror != 0 && f.mirror != f.mft && start >= 0 && origins[start+f.mft] {
			x.addRecordHead(f, start, "record 0 in its $MFTMirr")
		}
	}
}

func (x *resolver) addRecordHead(f *fragment, start int64, sign string) {
	if x.siteAt(start) != nil {
		return
	}
	g := &generation{start: start, clusterSize: 1 << f.find(recordMFT).clusterShift, recordSize: f.recordSize(), sign: sign, mft: f.mft, mirror: f.mirror}
	g.length = x.lengthOf(g, f.volumeSize)
	if v, err := x.open(g); err == nil {
		x.addHead(g, v)
	}
}

// lengthOf returns the bytes that a generation takes, by a boot sector or else
// by the size of $BadClus. It is 0 if neither is left.
func (x *resolver) lengthOf(g *generation, badClus int64) int64 {
	for _, boot := range x.boots[g.start] {
		if boot.ClusterSize == g.clusterSize && (badClus == 0 || boot.Size/boot.ClusterSize == badClus/boot.ClusterSize) {
			return boot.Length()
		}
	}
	return badClus
}

// open opens a generation alone, as it stands.
func (x *resolver) open(g *generation) (*ntfs.Volume, error) {
	size := x.finds.Size - g.start
	return ntfs.Rebuild(io.NewSectionReader(x.r, g.start, size), size, g.remains(size))
}

// addHead gives g the records that v maps.
func (x *resolver) addHead(g *generation, v *ntfs.Volume) {
	info := v.Info()
	mft, err := v.File(recordMFT)
	if err != nil || info.RecordSize > maxRecordSize {
		return
	}
	g.clusterSize, g.recordSize, g.records = info.ClusterSize, info.RecordSize, int64(info.Records)
	size, stream := info.RecordSize, mft.Content()
	if g.length == 0 {
		if f, err := v.File(recordBadClus); err == nil && len(f.Streams()) > 0 {
			g.length = f.Streams()[0].Size()
		}
	}
	for b := range stream.Blocks(0, stream.Size()) {
		at := b.Offset
		for _, e := range stream.Extents(b) {
			// Where clusters are smaller than records, a record may lie in two runs.
			first, end := (at+size-1)/size, min((at+e.Length+size-1)/size, g.records, x.finds.mostRecords())
			s := span{g.start + e.Offset + first*size - at, uint32(first), uint32(max(end-first, 0)), uint32(size)}
			g.mapped = appendSpan(g.mapped, s.part(0, s.first()+(x.finds.Size-s.Offset)/size))
			at += e.Length
		}
		if b.Kind == ntfs.BlockMissing {
			g.unmapped = append(g.unmapped, between(b.Offset/size, min(b.Offset+b.Size, stream.Initialised())/size))
		}
	}
	if g.mapped == nil {
		return
	}
	// A mirror can outlive a format, and then maps the new records with the old.
	f := readFragment(x.r, g.mapped)
	if f.find(recordMFT) == nil && f.seam() != 0 {
		return
	}
	if s := x.settle(g.start); s != nil {
		g.fragments, g.lastChanged, s.generations = []*fragment{f}, f.lastChanged, []*generation{g}
	}
}
