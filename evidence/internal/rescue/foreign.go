package rescue

import (
	"cmp"
	"io"
	"slices"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence/internal/foreign"
	"github.com/ntfsz/ntfsz/ntfs"
)

// foreign returns what other file systems span, and what they are known to have in use.
func (x *resolver) foreign(sites []*site) (spanned, used extents) {
	spanned = slices.Clone(x.hints.Foreign)
	// No table need list one that was made in a volume's place.
	for _, s := range sites {
		room := x.finds.Size - s.start
		r := io.NewSectionReader(x.r, s.start, room)
		if content := disk.Identify(r, room); content != disk.Unknown && content.Advice() != "" &&
			!slices.ContainsFunc(spanned, func(e ntfs.Extent) bool { return e.Offset == s.start }) {
			spanned = append(spanned, ntfs.Extent{Offset: s.start, Length: cmp.Or(foreign.Size(r, room), s.generations[0].extent()[0].Length)})
		}
	}
	for _, e := range spanned {
		if room := x.finds.Size - e.Offset; room > 0 && slices.ContainsFunc(sites, func(s *site) bool { return s.generations[0].extent().touches(e) }) {
			used = union(used, extents(foreign.InUse(io.NewSectionReader(x.r, e.Offset, room), room)).shifted(e.Offset))
		}
	}
	return union(spanned), used
}
