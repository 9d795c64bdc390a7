package rescue

import (
	"cmp"
	"io"
	"slices"

	"github.com/ntfsz/ntfsz/internal/sectors"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Hints are what is known of an image apart from the sweep.
type Hints struct {
	Listed  []int64       // where the table, if any, starts partitions
	Tried   []int64       // other starts worth trying
	Foreign []ntfs.Extent // what other file systems now hold
}

// A Result is what an image holds.
type Result struct {
	Volumes   []*Volume // in the image's order
	BitLocker []int64   // the offsets of headers that are in no volume
	Records   int64     // found in all
	// Strays are records that belong to none of the volumes: mirrors, copies,
	// those of disks kept in files, and those that nothing places.
	Strays int64
	Full   bool // a limit was reached
}

type resolver struct {
	r     io.ReaderAt
	finds *Finds
	hints Hints
	full  bool

	boots  map[int64][]Boot  // by the start that they imply, as a first sector or a backup
	blocks map[int64][]int64 // the first index blocks of each folder's number
	sites  []*site
}

// A site is a place where a volume starts, and the records that belong there.
type site struct {
	start       int64
	generations []*generation // the latest first, once they are assembled
	placed      []placement
}

// Resolve works out the volumes from the finds of a whole sweep of r.
func Resolve(r io.ReaderAt, finds *Finds, hints Hints) Result {
	x := &resolver{r: sectors.NewReader(r), finds: finds, hints: hints, full: finds.Full, boots: map[int64][]Boot{}, blocks: map[int64][]int64{}}
	for _, b := range finds.blocks {
		x.blocks[b.Folder.number()] = append(x.blocks[b.Folder.number()], b.Offset)
	}
	locked := x.readMarks()
	x.findBootedHeads()
	x.findRecordHeads()

	var loose []*fragment
	for _, f := range x.fragments() {
		if !x.isCopyOfHead(f) && !x.place(f) {
			loose = append(loose, f)
		}
	}
	for _, s := range x.sites {
		x.assemble(s)
	}
	x.guess(x.admit(loose))

	result := Result{Volumes: x.volumes(), Records: countRecords(finds.spans), Full: x.full}
	var inVolumes, owned extents
	for _, v := range result.Volumes {
		inVolumes, owned = append(inVolumes, between(v.Offset, v.Offset+v.Size)), append(owned, v.records...)
	}
	result.Strays = countRecords(union(owned).outside(finds.spans))
	result.BitLocker = slices.DeleteFunc(locked, union(inVolumes).contains)
	return result
}

// readMarks fills in x.boots, and returns BitLocker's headers.
func (x *resolver) readMarks() (locked []int64) {
	for _, offset := range x.finds.marks {
		b := read(x.r, offset, sector)
		if boot, ok := parseBoot(b); ok {
			x.boots[offset] = append(x.boots[offset], boot)
			if start := offset - boot.Size; start >= 0 {
				x.boots[start] = append(x.boots[start], boot)
			}
		} else if isBitLocker(b) && b[510] == 0x55 {
			locked = append(locked, offset)
		}
	}
	return locked
}

func (x *resolver) siteAt(start int64) *site {
	if i := slices.IndexFunc(x.sites, func(s *site) bool { return s.start == start }); i >= 0 {
		return x.sites[i]
	}
	return nil
}

// settle returns the site at start, which it makes if need be, or nil if there are too many.
func (x *resolver) settle(start int64) *site {
	s := x.siteAt(start)
	if s == nil && len(x.sites) < maxVolumes {
		s = &site{start: start}
		x.sites = append(x.sites, s)
	}
	x.full = x.full || s == nil
	return s
}

// head returns the generation that describes itself, or nil.
func (s *site) head() *generation {
	if s == nil || len(s.generations) == 0 || s.generations[0].mapped == nil {
		return nil
	}
	return s.generations[0]
}

// unclaimed returns the records that no head maps, and that lie in no file of
// a volume that the table vouches for.
func (x *resolver) unclaimed() []span {
	var taken extents
	for _, s := range x.sites {
		if g := s.head(); g != nil {
			if taken = append(taken, placesOf(g.mapped)...); slices.Contains(x.hints.Listed, s.start) {
				taken = append(taken, g.claimed(liveContent)...)
			}
		}
	}
	return union(taken).outside(x.finds.spans)
}

// fragments reads the unclaimed records, and returns the largest fragment first.
func (x *resolver) fragments() (all []*fragment) {
	groups := byOrigin(x.unclaimed())
	x.full = x.full || len(groups) > maxFragments
	for _, spans := range groups[:min(len(groups), maxFragments)] {
		f := readFragment(x.r, spans)
		for range maxGenerations {
			seam := f.seam()
			if seam == 0 {
				break
			}
			all = append(all, readFragment(x.r, numbered(f.spans, 0, seam)))
			f = readFragment(x.r, numbered(f.spans, seam, f.end()))
		}
		all = append(all, f)
	}
	all = slices.DeleteFunc(all, func(f *fragment) bool { return len(f.records) == 0 })
	slices.SortStableFunc(all, func(a, b *fragment) int { return cmp.Compare(len(b.records), len(a.records)) })
	return all
}

// isCopyOfHead reports whether the fragment repeats files of a $MFT whose place is known.
func (x *resolver) isCopyOfHead(f *fragment) bool {
	return slices.ContainsFunc(x.sites, func(s *site) bool {
		g := s.head()
		// A volume may be a clone of another, but then it does not lie within that.
		return g != nil && g.extent().contains(f.spans[0].Offset) && compare(f, g.fragments[0]).same > 0
	})
}
