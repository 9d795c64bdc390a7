package rescue

import (
	"cmp"
	"slices"

	"github.com/ntfsz/ntfsz/ntfs"
)

// assemble sorts the fragments that were placed at a site into generations.
func (x *resolver) assemble(s *site) {
	for _, p := range withoutCopies(s) {
		i := slices.IndexFunc(s.generations, func(g *generation) bool { return g.takes(p.fragment) })
		if i < 0 && len(s.generations) == maxGenerations {
			x.full = true
			continue
		}
		if i < 0 {
			i, s.generations = len(s.generations), append(s.generations, &generation{start: s.start})
		}
		g := s.generations[i]
		x.join(g, p.fragment)
		g.hits, g.sure, g.common, g.anchored = g.hits+p.hits, g.sure || p.isSure(), g.common || p.common > 0, g.anchored || p.anchored
	}
	s.placed = nil
	slices.SortStableFunc(s.generations, func(a, b *generation) int {
		return cmp.Or(count(b.mapped != nil)-count(a.mapped != nil), cmp.Compare(b.lastChanged, a.lastChanged))
	})
}

// withoutCopies drops the fragments that lie in a file, and those that are an
// earlier state of another.
func withoutCopies(s *site) []placement {
	var hosts []*fragment
	for _, g := range s.generations {
		hosts = append(hosts, g.fragments...)
	}
	for _, p := range s.placed {
		hosts = append(hosts, p.fragment)
	}
	// Each fragment is checked against all files at once, and only then against each host's.
	content := func(f *fragment) extents { return f.claimed(s.start, f.clusterSize, liveContent) }
	var all extents
	for _, f := range hosts {
		all = append(all, content(f)...)
	}
	all = union(all)
	left := slices.DeleteFunc(s.placed, func(p placement) bool {
		if !all.holdsMost(p.spans) {
			return false
		}
		var files extents
		for _, host := range hosts {
			// A file cannot hold what was written after its own $MFT was last.
			if host.lastChanged >= p.firstChanged {
				files = append(files, content(host)...)
			}
		}
		return union(files).holdsMost(p.spans)
	})
	others := slices.Clone(left)
	return slices.DeleteFunc(left, func(p placement) bool {
		return slices.ContainsFunc(others, func(other placement) bool {
			l := compare(other.fragment, p.fragment)
			return l.same > 0 && l.newer > 0
		})
	})
}

// splitReformatted finds the seam in a $MFT that lost its head just after a
// format, where the times cannot: the old files' clusters are free in $Bitmap,
// and no folder leads to them.
func (x *resolver) splitReformatted(s *site) {
	g := s.generations[0]
	i := slices.IndexFunc(g.fragments, func(f *fragment) bool { return f.find(recordRoot) != nil })
	if g.mapped != nil || i < 0 || len(s.generations) == maxGenerations {
		return
	}
	v, err := x.open(g)
	if err != nil {
		return
	}
	free, _ := unallocated(v, g.start)
	if !slices.ContainsFunc(g.takenByRecords(), free.touches) {
		return
	}
	seam, sound := int64(firstFileRecord), true
	seen := map[uint64]bool{ntfs.RootRecord: true}
	for folders := []uint64{ntfs.RootRecord}; len(folders) > 0 && sound; folders = folders[1:] {
		entries, err := v.Entries(folders[0])
		sound = err == nil
		for _, e := range entries {
			if seam = max(seam, int64(e.Record)+1); e.Type == ntfs.TypeFolder && e.Err == nil && !seen[e.Record] {
				seen[e.Record], folders = true, append(folders, e.Record)
			}
		}
	}
	head := g.fragments[i]
	if !sound || seam >= head.end() {
		return
	}
	latest := &generation{start: g.start, sure: g.sure, common: g.common, anchored: g.anchored}
	x.join(latest, readFragment(x.r, numbered(head.spans, 0, seam)))
	g.fragments[i], g.cache.fragments = readFragment(x.r, numbered(head.spans, seam, head.end())), 0
	s.generations = slices.Insert(s.generations, 0, latest)
}

// unallocated returns what $Bitmap marks as free, and whether all of it was read.
func unallocated(v *ntfs.Volume, start int64) (free extents, whole bool) {
	whole = true
	for e, err := range v.Unallocated() {
		if whole = whole && err == nil; err == nil {
			free = append(free, between(start+e.Offset, start+endOf(e)))
		}
	}
	return free, whole
}
