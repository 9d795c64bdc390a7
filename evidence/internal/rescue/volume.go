package rescue

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A Volume is what was found at one start.
type Volume struct {
	Offset, Size int64 // a volume whose size is unknown runs to the image's end
	// Known is how far its boot sector or its records show it to reach.
	Known int64
	// Generations has the latest first. The files of the others open as deleted ones.
	Generations []Generation
	// Replaced means that a later volume, or another file system, lies over it.
	Replaced bool

	remains []ntfs.Remains
	records extents
}

// A Generation is a volume from one format to the next.
type Generation struct {
	ClusterSize int64 // 0 if no record says
	Records     int64
	Fragments   int
	Evidence    string // what places it
	Rebuilt     bool   // its $MFT is put together from what the sweep found
	Guess       bool   // nothing bears out where it starts
	LostFolders int    // whose records are gone, and are stood in for
}

// Open opens the volume on r, which starts where it does.
func (v *Volume) Open(r io.ReaderAt, size int64) (*ntfs.Volume, error) {
	return ntfs.Rebuild(r, size, v.remains[0], v.remains[1:]...)
}

// OpenEarlier opens an earlier state of the volume, whose record 0 is in the same place.
func (v *Volume) OpenEarlier(r io.ReaderAt, size int64) (*ntfs.Volume, error) {
	now := v.remains[0]
	return ntfs.Rebuild(r, size, ntfs.Remains{Size: now.Size, ClusterSize: now.ClusterSize, RecordSize: now.RecordSize, MFT: now.MFT, Mirror: now.Mirror})
}

// volumes goes through the sites from the latest back, since each may have
// written over those before it.
func (x *resolver) volumes() (volumes []*Volume) {
	sites := slices.DeleteFunc(slices.Clone(x.sites), func(s *site) bool { return len(s.generations) == 0 })
	listed := func(s *site) int {
		return count(slices.Contains(x.hints.Listed, s.start) && (s.start > 0 || len(x.boots[0]) > 0))
	}
	slices.SortStableFunc(sites, func(a, b *site) int {
		return cmp.Or(listed(b)-listed(a), cmp.Compare(b.generations[0].lastChanged, a.generations[0].lastChanged))
	})
	var files extents
	covered, written := x.foreign(sites) // by later volumes
	for _, s := range sites {
		x.splitReformatted(s)
		if files.holdsMost(s.generations[0].spans()) {
			continue // a disk kept in a file, whose pieces only that file can put in order
		}
		v := &Volume{Offset: s.start}
		whole := s.generations[0].extent()[0]
		v.Replaced = covered.touches(whole)
		v.Known = whole.Length
		unchecked := v.Replaced
		for _, g := range s.generations {
			if files.holdsMost(g.spans()) {
				continue
			}
			x.describe(v, g, files, written, unchecked)
			if len(sites) > 1 || len(s.generations) > 1 {
				taken, known := x.written(g, g == s.generations[0] && !v.Replaced)
				written, unchecked = union(written, taken), unchecked || !known || g.hasForgotten()
				files = union(files, g.claimed(liveContent))
			}
		}
		covered, volumes = union(covered, extents{whole}), append(volumes, v)
	}
	slices.SortFunc(volumes, func(a, b *Volume) int { return cmp.Compare(a.Offset, b.Offset) })
	return volumes
}

// written returns what a generation may have written to, deleted files
// included, and whether its $Bitmap could add to what the records say.
func (x *resolver) written(g *generation, hasBitmap bool) (list extents, known bool) {
	const bootSize = 8 << 10
	list = slices.Concat(g.claimed(anyClaim), placesOf(g.spans()), extents{between(g.start, g.start+bootSize)})
	end := endOf(g.extent()[0])
	if g.length > 0 {
		list = append(list, between(end-sector, end))
	}
	if !hasBitmap {
		return list, false
	}
	v, err := x.open(g)
	if err != nil {
		return list, false
	}
	free, known := unallocated(v, g.start)
	if known {
		next := g.start
		for _, e := range append(free, between(end, end)) {
			if e.Offset > next {
				list = append(list, between(next, e.Offset))
			}
			next = endOf(e)
		}
	}
	return list, known
}

// describe adds a generation to v. Later ones have written to written, and keep their files in files.
func (x *resolver) describe(v *Volume, g *generation, files, written extents, unchecked bool) {
	room := x.finds.Size - g.start
	found := Generation{ClusterSize: g.clusterSize, Evidence: g.evidence(), Fragments: len(byOrigin(g.spans()))}
	for _, f := range g.fragments {
		found.Records += int64(len(f.records))
	}
	found.Guess = g.mapped == nil && !g.sure && (len(v.remains) == 0 || len(g.takenByRecords()) > 0)
	r := g.remains(room)
	found.Rebuilt, r.Unchecked = r.Records != nil, unchecked || found.Guess
	own := g.extent()[0]
	if len(v.remains) > 0 { // its boot sector and $BadClus are not to be trusted
		r.Size, own = room, g.reach()[0]
	}
	if found.Rebuilt {
		// Clusters that two live records claim are at most one's, and nothing says whose.
		allocated, twice := merge(g.claimed(liveClaim))
		written, r.Allocated = union(written, twice), allocated.shifted(-g.start)
	}
	r.Folders = x.lostFolders(g, found.Rebuilt, len(v.remains) > 0, files, written)
	found.LostFolders = len(r.Folders)
	if written.touches(own) || len(v.remains) > 0 {
		r.Overwritten = written.from(g.start).shifted(-g.start)
	}
	v.Size = max(v.Size, min(room, own.Length))
	if len(v.remains) == 0 && g.length == 0 {
		v.Size = room
	}
	v.Generations, v.remains, v.records = append(v.Generations, found), append(v.remains, r), append(v.records, placesOf(g.spans())...)
}

func (g *generation) evidence() string {
	var signs []string
	if g.sign != "" {
		signs = append(signs, g.sign)
	}
	if g.hits > 0 {
		signs = append(signs, fmt.Sprintf("%s found where its records say", display.Count(g.hits, "file")))
	}
	if g.common {
		signs = append(signs, "the places of its system files")
	}
	if g.anchored && g.sign == "" {
		signs = append(signs, "the place of its $MFT")
	}
	return cmp.Or(strings.Join(signs, ", "), "only the nearest known start")
}
