package rescue

import (
	"cmp"
	"maps"
	"slices"
)

// A placement is a fragment, and the grounds for where its volume starts.
type placement struct {
	*fragment
	fit
	// anchored means that it lies where a boot sector, a record 0 or custom puts the $MFT.
	anchored bool
}

// isSure wants two signs that agree, of which chance would give at most one.
func (p placement) isSure() bool {
	return p.hits >= 2 || p.hits+p.common+count(p.anchored) >= 2 && p.tries <= 2+p.hits
}

// customaryOrigin is where the fragment's writer starts a $MFT, if the volume is large enough.
func (f *fragment) customaryOrigin() int64 {
	if f.logged {
		return 3 << 30
	}
	return max(16<<10, 2*f.clusterSize)
}

func (x *resolver) weigh(f *fragment, start int64) (p placement, possible bool) {
	origin := f.origin() - start
	if start < 0 || start > f.spans[0].Offset || origin%max(f.clusterSize, sector) != 0 || f.mft != 0 && origin != f.mft {
		return p, false
	}
	p = placement{fragment: f, anchored: f.mft != 0 || f.customaryOrigin() == origin ||
		slices.ContainsFunc(x.boots[start], func(b Boot) bool { return b.MFT == origin })}
	var taken extents
	if g := x.siteAt(start).head(); g != nil {
		p.anchored = p.anchored || g.mapped[0].origin() == f.origin()
		if !g.lacks(f) {
			taken = g.takenByRecords()
		}
	}
	p.fit = f.fitAt(x.r, start, taken)
	return p, true
}

// place gives the fragment to the site that bears it out, if there is one.
func (x *resolver) place(f *fragment) bool {
	tried := map[int64]bool{}
	for _, starts := range []func(*fragment) []int64{x.knownStarts, x.impliedStarts, func(f *fragment) []int64 { return customaryStarts(f, 3) }} {
		var best placement
		var bestStart int64
		for _, start := range starts(f) {
			if tried[start] {
				continue
			}
			tried[start] = true
			if p, ok := x.weigh(f, start); ok && p.isSure() && (best.fragment == nil || p.hits > best.hits) {
				best, bestStart = p, start
			}
		}
		if best.fragment != nil {
			if s := x.settle(bestStart); s != nil {
				s.placed = append(s.placed, best)
			}
			return true
		}
	}
	return false
}

// knownStarts returns the nearest start first.
func (x *resolver) knownStarts(f *fragment) []int64 {
	const nearest = 16
	starts := slices.Concat([]int64{0}, x.hints.Listed, x.hints.Tried)
	for _, s := range x.sites {
		starts = append(starts, s.start)
	}
	starts = slices.DeleteFunc(starts, func(start int64) bool { return start > f.spans[0].Offset })
	slices.Sort(starts)
	slices.Reverse(starts)
	starts = slices.Compact(starts)
	return starts[:min(len(starts), nearest)]
}

// impliedStarts are those at which the fragment's folders would own index blocks that were found.
func (x *resolver) impliedStarts(f *fragment) []int64 {
	const best, blocksTried = 8, 256
	votes := map[int64]int{}
	for _, p := range slices.Concat(f.probes.indexes.kept, f.probes.common) {
		blocks := x.blocks[p.folder]
		for _, offset := range blocks[:min(len(blocks), blocksTried)] {
			if start := offset - p.offset; p.folder != 0 && start >= 0 && start <= f.spans[0].Offset {
				votes[start]++
			}
		}
	}
	starts := slices.SortedFunc(maps.Keys(votes), func(a, b int64) int { return cmp.Or(votes[b]-votes[a], cmp.Compare(b, a)) })
	return append(starts[:min(len(starts), best)], x.anchoredStarts(f)...)
}

// anchoredStarts are those at which the fragment would be the first of its $MFT.
func (x *resolver) anchoredStarts(f *fragment) (starts []int64) {
	for start, boots := range x.boots {
		if slices.ContainsFunc(boots, func(b Boot) bool { return start+b.MFT == f.origin() }) {
			starts = append(starts, start)
		}
	}
	slices.Sort(starts)
	const formatted = 256 // the most records that a format writes
	if f.first() <= formatted {
		starts = append(starts, f.origin()-cmp.Or(f.mft, f.customaryOrigin()))
	}
	return starts
}

// customaryStarts are many, so they are only for a fragment with enough probes to tell them apart.
func customaryStarts(f *fragment, enough int) (starts []int64) {
	if len(f.probes.ends.kept) >= enough {
		for _, start := range usualStarts {
			starts = append(starts, start*sector)
		}
	}
	return starts
}

// guess makes generations of the fragments that nothing bears out and nothing
// refutes, if they lie where a $MFT would start, or in no volume at all.
func (x *resolver) guess(loose []*fragment) {
	says := func(f *fragment) int {
		return count(f.clusterSize != 0) + count(f.probes.indexes.seen+f.probes.ends.seen > 0)
	}
	slices.SortStableFunc(loose, func(a, b *fragment) int { return says(b) - says(a) })
	for i, f := range loose {
		if f == nil || f.end() <= firstFileRecord {
			continue
		}
		inVolume := slices.ContainsFunc(x.sites, func(s *site) bool {
			return slices.ContainsFunc(s.generations, func(g *generation) bool { return g.extent().contains(f.spans[0].Offset) })
		})
		starts := x.knownStarts(f)
		known := len(starts)
		if !inVolume {
			starts = slices.Concat(starts, x.impliedStarts(f), customaryStarts(f, 1))
		}
		var best placement
		var bestStart int64
		rank := func(p placement) int { return 4*p.hits + 2*p.common + count(p.anchored) }
		for k, start := range starts {
			p, ok := x.weigh(f, start)
			if !ok || p.refutes() || inVolume && !p.anchored || k >= known && p.hits == 0 && p.tries > 0 {
				continue
			}
			if best.fragment == nil || rank(p) > rank(best) {
				best, bestStart = p, start
			}
		}
		if best.fragment == nil {
			continue
		}
		if s := x.settle(bestStart); s != nil {
			s.placed = []placement{best}
			x.assemble(s)
			left := x.admit(slices.DeleteFunc(slices.Clone(loose[i+1:]), func(f *fragment) bool { return f == nil }))
			clear(loose[i+1:])
			copy(loose[i+1:], left)
		}
	}
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}
