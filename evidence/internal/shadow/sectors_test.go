package shadow

import (
	"bytes"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
)

func TestBadSectorCostsWhatItMayHaveHeld(t *testing.T) {
	const sound = "abcde aBcde aBCde"
	for name, c := range map[string]struct {
		at      string
		sector  int
		entries int // unused ones, before a last one for block 4 in the second table
		want    string
	}{
		"catalogue's unused part":  {"catalogue", 31, 0, sound},
		"just after its end":       {"catalogue", 2, 0, sound},
		"catalogue's later items":  {"catalogue", 1, 0, "!b!!! !!!!!"},
		"table's unused part":      {"table 2", 1, 0, sound},
		"bitmap's unused part":     {"bitmap 1", 1, 0, sound},
		"table's header":           {"table 2", 0, 0, "!b!!! !!!!! aBCde"},
		"table's last entry":       {"table 2", 1, 11, "!bc!! !!c!! aBCde"},
		"where its end would be":   {"table 2", 1, 10, "!bc!x !!c!x aBCde"},
		"entries after the sector": {"table 2", 1, 40, "!bc!! !!c!! aBCde"},
	} {
		v := threeSnapshots()
		if s := v.Stores[1]; c.entries > 0 {
			for range c.entries {
				s.Entries = append(s.Entries, shadowtest.Entry{Flags: shadowtest.Unused})
			}
			s.Entries = append(s.Entries, shadowtest.Entry{Block: 4, Data: letters("x")})
		}
		m := v.Image()
		from := int64(m.At[c.at] + c.sector*sectorSize)
		if got := spellAll(t, badFrom{bytes.NewReader(m.Bytes), from, from + sectorSize}); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
