package rescue

import (
	"cmp"
	"slices"
	"sort"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A generation is a $MFT, from the format that made it to the one that replaced it.
type generation struct {
	start, length           int64 // the length is 0 if unknown
	clusterSize, recordSize int64 // the cluster size is 0 if no record says
	fragments               []*fragment
	lastChanged             int64

	// A head has these. Its first fragment is the records that it maps.
	sign        string
	mapped      []span
	unmapped    extents // numbers, not bytes
	records     int64
	mft, mirror int64 // if it has no boot sector

	// The grounds for any other.
	hits                   int
	sure, common, anchored bool

	cache struct {
		fragments    int // that the rest was worked out from
		spans        []span
		taken, whole extents
	}
}

func (g *generation) refresh() {
	if c := &g.cache; c.fragments != len(g.fragments) {
		c.fragments, c.spans, c.taken, c.whole = len(g.fragments), nil, nil, nil
	}
}

// spans returns its records in order of number.
func (g *generation) spans() []span {
	if g.refresh(); g.cache.spans == nil {
		for _, f := range g.fragments {
			g.cache.spans = append(g.cache.spans, f.spans...)
		}
		slices.SortFunc(g.cache.spans, func(a, b span) int { return cmp.Compare(a.First, b.First) })
	}
	return g.cache.spans
}

func (g *generation) locate(number int64) (offset int64, found bool) {
	spans := g.spans()
	i := sort.Search(len(spans), func(i int) bool { return spans[i].end() > number })
	if i == len(spans) || spans[i].first() > number {
		return 0, false
	}
	return spans[i].offsetOf(number), true
}

// mayHold keeps one corrupt number from making the $MFT vast.
func (g *generation) mayHold(number int64) bool {
	spans := g.spans()
	return number < 2*spans[len(spans)-1].end()+1<<16
}

func (g *generation) claimed(wanted func(claim) bool) (list extents) {
	for _, f := range g.fragments {
		list = append(list, f.claimed(g.start, g.clusterSize, wanted)...)
	}
	return list
}

// takenByRecords returns what its live records point to.
func (g *generation) takenByRecords() extents {
	if g.refresh(); g.cache.taken == nil {
		g.cache.taken, _ = merge(g.claimed(liveClaim))
	}
	return g.cache.taken
}

// extent returns the bytes that it is known to span.
func (g *generation) extent() extents {
	if g.length > 0 {
		return extents{between(g.start, g.start+g.length)}
	}
	return g.reach()
}

// reach returns the bytes from its start to the last that a record or a live file takes.
func (g *generation) reach() extents {
	if g.refresh(); g.cache.whole == nil {
		all := union(g.takenByRecords(), placesOf(g.spans()))
		g.cache.whole = extents{between(g.start, endOf(all[len(all)-1]))}
	}
	return g.cache.whole
}

// hasForgotten reports whether it has used a record again, so that nothing says
// where the file before lay.
func (g *generation) hasForgotten() bool {
	return slices.ContainsFunc(g.fragments, func(f *fragment) bool {
		return slices.ContainsFunc(f.records, func(s summary) bool {
			return s.number >= firstFileRecord && int(s.sequence)+count(s.inUse) > 2
		})
	})
}

// lacks reports whether a head has lost the place of some of the fragment's numbers.
func (g *generation) lacks(f *fragment) bool {
	return g.unmapped.touches(between(f.first(), f.end())) && f.clusterSize%g.clusterSize == 0
}

// takes reports whether the fragment can be a part of the generation.
func (g *generation) takes(f *fragment) bool {
	if f.recordSize() != g.recordSize || f.clusterSize != 0 && g.clusterSize != 0 && f.clusterSize != g.clusterSize ||
		(f.origin()-g.start)%max(g.clusterSize, sector) != 0 || g.length > 0 && !g.extent().contains(f.spans[0].Offset) ||
		g.mapped != nil && !g.lacks(f) {
		return false
	}
	return !slices.ContainsFunc(g.fragments, func(other *fragment) bool {
		l := compare(f, other)
		return l.shared > 0 && l.same == 0 || follows(f, other) || follows(other, f)
	})
}

// follows reports whether a has lower numbers than b, yet was begun after b's
// last change, which cannot be so within one $MFT.
func follows(a, b *fragment) bool {
	return a.end() <= b.first() && b.lastChanged > 0 && a.lastChanged > 0 && a.firstCreated > b.lastChanged &&
		slices.ContainsFunc(a.records, func(s summary) bool { return s.created > 0 && (s.sequence == 1 || s.number < firstUserRecord) })
}

// join adds the records of f whose numbers the generation does not have yet.
func (x *resolver) join(g *generation, f *fragment) {
	var had extents
	for _, other := range g.fragments {
		if other.first() < f.end() && f.first() < other.end() {
			for _, s := range other.spans {
				had = append(had, between(f.spans[0].offsetOf(s.first()), f.spans[0].offsetOf(s.end())))
			}
		}
	}
	spans := union(had).outside(f.spans)
	if spans == nil {
		return
	}
	if countRecords(spans) < countRecords(f.spans) {
		f = readFragment(x.r, spans)
	}
	g.fragments, g.lastChanged = append(g.fragments, f), max(g.lastChanged, f.lastChanged)
	g.clusterSize, g.recordSize = cmp.Or(g.clusterSize, f.clusterSize), f.recordSize()
	if g.length == 0 || g.mapped == nil && f.volumeSize > 0 {
		g.length = x.lengthOf(g, f.volumeSize)
	}
}

// remains describes the generation to package ntfs. room is what the image has from its start on.
func (g *generation) remains(room int64) ntfs.Remains {
	r := ntfs.Remains{Size: cmp.Or(g.length, room)}
	whole := g.sign != "" && len(g.fragments) <= 1
	if whole && g.mft == 0 {
		return r
	}
	r.ClusterSize, r.RecordSize, r.MFT, r.Mirror = cmp.Or(g.clusterSize, 4096), g.recordSize, g.mft, g.mirror
	if whole {
		return r
	}
	for _, s := range g.spans() {
		run := ntfs.RecordRun{First: uint64(s.First), Count: uint64(s.Count), Offset: s.Offset - g.start}
		// What lies between records of one fragment is the records between them: unused, or damaged.
		if n := len(r.Records); n > 0 {
			if last := &r.Records[n-1]; last.Offset+g.start == s.offsetOf(int64(last.First)) {
				last.Count = uint64(s.end()) - last.First
				continue
			}
		}
		r.Records = append(r.Records, run)
	}
	return r
}
