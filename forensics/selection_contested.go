package forensics

import (
	"cmp"
	"slices"

	"github.com/ntfsz/ntfsz/ntfs"
)

// maxContestants bounds how many rivals are listed for one file.
const maxContestants = 16

// contestedFiles maps each deleted record to the other deleted records that
// claim some of its clusters. $Bitmap cannot show this: a file that overwrote
// another and was then deleted leaves the clusters free again.
func (s *selector) contestedFiles() map[uint64][]uint64 {
	if !s.Deleted {
		return nil
	}
	type claim struct {
		ntfs.Extent
		record uint64
	}
	var claims []claim
	everything := &selector{vol: s.vol, Selection: Selection{Deleted: true, Streams: true, System: true}}
	for t := range everything.targets() {
		if !t.Deleted || t.Stored == 0 {
			continue
		}
		if stream, err := t.open(s.vol); err == nil {
			for _, extent := range stream.Fragments() {
				claims = append(claims, claim{extent, t.Record})
			}
		}
	}
	slices.SortFunc(claims, func(a, b claim) int { return cmp.Or(cmp.Compare(a.Offset, b.Offset), cmp.Compare(a.record, b.record)) })
	rivals := map[uint64][]uint64{}
	add := func(record, rival uint64) {
		if record != rival && len(rivals[record]) < maxContestants && !slices.Contains(rivals[record], rival) {
			rivals[record] = append(rivals[record], rival)
		}
	}
	// Of the claims still open, those that reach furthest are enough to mark every overlap.
	var open []claim
	for _, c := range claims {
		open = slices.DeleteFunc(open, func(o claim) bool { return o.Offset+o.Length <= c.Offset })
		for _, o := range open {
			add(c.record, o.record)
			add(o.record, c.record)
		}
		open = append(open, c)
		slices.SortStableFunc(open, func(a, b claim) int { return cmp.Compare(b.Offset+b.Length, a.Offset+a.Length) })
		open = open[:min(len(open), maxContestants)]
	}
	return rivals
}
