package rescue

import (
	"cmp"
	"slices"
)

// admit joins fragments that say too little to be placed, such as those of
// resident files alone, to the generations that vouch for them. It returns the rest.
func (x *resolver) admit(loose []*fragment) []*fragment {
	const rounds = 64 // each may bring the folders that the next needs
	for _, s := range x.sites {
		for _, g := range s.generations {
			listings := map[int64]listing{}
			for round, before := 0, 0; round < rounds && before != len(g.fragments); round++ {
				before = len(g.fragments)
				files := union(g.claimed(liveContent))
				var vouched []*fragment
				loose = slices.DeleteFunc(loose, func(f *fragment) bool {
					if f.spans[0].Offset < g.start || f.mft != 0 || !g.takes(f) || files.holdsMost(f.spans) || !x.vouches(g, f, listings) {
						return false
					}
					vouched = append(vouched, f)
					return true
				})
				// Of two states of the same records, the later comes first, and stays.
				slices.SortStableFunc(vouched, func(a, b *fragment) int { return cmp.Compare(b.lastChanged, a.lastChanged) })
				for _, f := range vouched {
					if g.takes(f) {
						x.join(g, f)
					}
				}
			}
		}
	}
	return loose
}

// vouches reports whether the generation's folders list the fragment's files.
// Where no index can say, a folder must have been changed when one of the files
// was made in it, or the numbers must go on from the generation's.
func (x *resolver) vouches(g *generation, f *fragment, listings map[int64]listing) bool {
	const enough = 8
	denied, timely := 0, false
	for _, s := range f.records {
		number := s.parent.number()
		if _, found := g.locate(number); !found || !s.inUse || s.parent == 0 {
			continue
		}
		l, known := listings[number]
		if !known {
			l = x.list(g, number)
			listings[number] = l
		}
		if l.ids[s.id] {
			return true
		}
		if denied += count(l.whole); denied == enough {
			break
		}
		timely = timely || l.folder != nil && l.folder.sequence == s.parent.sequence() && l.folder.created <= s.created && s.created-second <= l.folder.changed
	}
	if denied > 0 || timely && g.mayHold(f.first()) {
		return denied == 0
	}
	// Unused records may lie between two fragments.
	const slack = 64
	return slices.ContainsFunc(g.fragments, func(other *fragment) bool {
		gap := max(f.first()-other.end(), other.first()-f.end())
		return gap == 0 || gap > 0 && (gap <= slack && f.clusterSize == 0 && !slices.ContainsFunc(f.records, func(s summary) bool { return s.inUse }) ||
			f.origin() == other.origin())
	})
}

// A listing is what a folder's index holds.
type listing struct {
	folder *summary
	ids    map[uint32]bool
	whole  bool
}

func (x *resolver) list(g *generation, folder int64) listing {
	offset, _ := g.locate(folder)
	r := record(unprotect(read(x.r, offset, int(g.recordSize)), "FILE"))
	if len(r) == 0 {
		return listing{}
	}
	ids, whole, left := map[uint32]bool{}, true, int64(maxIndexRead)
	for a := range r.attributes() {
		whole = whole && a.kind() != typeAttributeList
		if a.kind() == typeIndexRoot {
			for file, name := range rootEntries(a) {
				ids[name.id(file.number())] = true
			}
		}
		if a.kind() != typeIndexAllocation || !a.isExtent() {
			continue
		}
		var blocks []byte
		for run := range a.runs() {
			size := min(run.count*g.clusterSize, left)
			blocks, left = append(blocks, read(x.r, g.start+run.cluster*g.clusterSize, int(size))...), left-size
		}
		// The blocks may be a later generation's by now, so they can only say yes.
		whole = whole && left > 0 && g == x.siteAt(g.start).generations[0]
		for b := range slices.Chunk(blocks[:min(int64(len(blocks)), a.initialised())/maxIndexBlock*maxIndexBlock], maxIndexBlock) {
			whole = whole && string(b[:4]) == "INDX"
			for file, name := range blockEntries(b) {
				ids[name.id(file.number())] = true
			}
		}
	}
	l := listing{ids: ids, whole: whole && len(r) == int(g.recordSize)}
	for _, f := range g.fragments {
		l.folder = cmp.Or(l.folder, f.find(folder))
	}
	return l
}
