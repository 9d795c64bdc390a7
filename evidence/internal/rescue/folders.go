package rescue

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

// lostFolders returns the folders that hold files of the generation but have no
// record in it, named as its indexes name them. Index blocks in taken belong
// to something else. In a former generation, deleted files count too.
func (x *resolver) lostFolders(g *generation, rebuilt, former bool, taken ...extents) []ntfs.LostFolder {
	const recordExtend = 11
	isLost := x.lossTest(g, rebuilt)
	lost := map[int64]ntfs.LostFolder{}
	var unnamed []reference
	want := func(folder reference) {
		number := folder.number()
		if _, wanted := lost[number]; wanted || !g.mayHold(number) ||
			number < firstUserRecord && (former || !rebuilt || number != recordRoot && number != recordExtend) {
			return
		}
		if isLost(number) {
			lost[number], unnamed = ntfs.LostFolder{Record: uint64(number), Sequence: folder.sequence()}, append(unnamed, folder)
		}
	}
	for _, inUse := range []bool{true, false} {
		for _, f := range g.fragments {
			for _, s := range f.records {
				if s.inUse == inUse && (inUse || former) {
					want(s.parent)
				}
			}
		}
	}
	if len(unnamed) == 0 {
		return nil
	}

	foreign := union(append(taken, g.claimed(liveContent))...)
	type naming struct {
		parent reference
		units  []byte
	}
	known := map[reference]naming{}
	learn := func(from folderNames, trusted func(offset int64) bool) {
		for _, n := range from.list {
			if trusted(n.Offset) && isLost(n.Folder.number()) {
				known[n.Folder] = naming{n.Parent, from.units[n.At:][:n.Length]}
			}
		}
	}
	// Later sources are surer: blocks in free space may be stale, or another generation's.
	grain := min(cmp.Or(g.clusterSize, sector), maxIndexBlock)
	learn(x.finds.folders, func(offset int64) bool {
		return offset >= g.start && (offset-g.start)%grain == 0 && !foreign.contains(offset) && (g.length == 0 || g.extent().contains(offset))
	})
	learn(x.finds.folders, func(offset int64) bool { return g.takenByRecords().contains(offset) && !foreign.contains(offset) })
	for _, f := range g.fragments {
		learn(f.folders, func(int64) bool { return true })
	}
	for ; len(unnamed) > 0; unnamed = unnamed[1:] {
		folder := lost[unnamed[0].number()]
		n, found := known[unnamed[0]]
		switch {
		case folder.Record == recordExtend:
			folder.Name, folder.Parent = "$Extend", recordRoot
		case found && folder.Record != recordRoot:
			folder.Name, folder.Parent, folder.ParentSequence = names.FromUTF16(n.units), uint64(n.parent.number()), n.parent.sequence()
			want(n.parent)
		}
		lost[unnamed[0].number()] = folder
	}
	return slices.SortedFunc(maps.Values(lost), func(a, b ntfs.LostFolder) int { return cmp.Compare(a.Record, b.Record) })
}

// lossTest returns what tells whether nothing is left of a record. One that is
// only torn is not lost: package ntfs makes what it can of it.
func (x *resolver) lossTest(g *generation, rebuilt bool) func(number int64) bool {
	wiped := map[int64]bool{}
	return func(number int64) bool {
		offset, mapped := g.locate(number)
		if !mapped {
			return rebuilt
		}
		if g.mapped == nil || slices.ContainsFunc(g.fragments, func(f *fragment) bool { return f.find(number) != nil }) {
			return false
		}
		if _, known := wiped[number]; !known {
			magic := string(read(x.r, offset, 4))
			wiped[number] = magic != "FILE" && magic != "BAAD"
		}
		return wiped[number]
	}
}
