package ntfs

import (
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestHolesThatMayBeAbsentData(t *testing.T) {
	const size, projected, recallOnOpen = 1 << 20, 0x9000001C, 0x40000
	hole := span{8192, size - 8192}
	for name, c := range map[string]struct {
		tag, flags  uint32
		hasEAs, odd bool
	}{
		"recall on open":          {projected, recallOnOpen, false, false},
		"the same bit, for EAs":   {projected, recallOnOpen, true, true},
		"a cloud file, unflagged": {tagCloud, 0, false, true},
	} {
		m := testimage.Editable(t, "elsewhere")
		record, first := m.Find("cloud-local"), m.Runs("cloud-local", patch.Data, "")[0].Cluster
		m.SetData(record, patch.Layout{
			Runs: []patch.Run{{Cluster: first, Count: 2}, {Cluster: patch.Hole, Count: 254}}, Size: size, Initialised: size, Flags: patch.Sparse,
		})
		m.Edit(record, func(r patch.Record) {
			r.AddFileAttributes(c.flags)
			le.PutUint32(r.Attribute(patch.ReparsePoint, "").Value(), c.tag)
			if c.hasEAs {
				r.Add(patch.Resident(patch.ExtendedAttributes, "", extendedAttribute("A", nil)))
			}
		})
		s := openStream(t, openBytes(t, m.Bytes), "cloud-local")
		_, found := salvageAll(s)
		if odd, _ := s.LeftOut(); (span{odd.Offset, odd.Length} == hole) != c.odd || slices.Equal(spansOf(found), []span{hole}) == c.odd {
			t.Errorf("%s: got %+v and %+v", name, found, odd)
		}
	}
}
