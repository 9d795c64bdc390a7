package names

import (
	"bytes"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"
)

func randomUnits(random *rand.Rand) (units []byte) {
	awkward := []uint16{0, '\n', '.', '.', '/', '\\', ':', '%', '#', '1', ' ', 'a', 'A', '?', 0xE9, 0x8A9E, 0xD800, 0xDC00, 0xFFFD}
	for range random.IntN(1 << random.IntN(9)) {
		unit := awkward[random.IntN(len(awkward))]
		units = append(units, byte(unit), byte(unit>>8))
	}
	return units
}

func TestAnyUnitsSurvive(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		if units := randomUnits(random); !bytes.Equal(ToUTF16(FromUTF16(units)), units) {
			t.Fatalf("% x came back as % x", units, ToUTF16(FromUTF16(units)))
		}
	}
	if got := FromUTF16([]byte("A\x00\x3d\xd8\x00\xde\x3d\xd8")); got != "A😀\xed\xa0\xbd" {
		t.Errorf("got %q", got)
	}
}

func give(f *Folder, name string, record uint64) string {
	if f.Keep(name) {
		return name
	}
	return f.Escape(name, record)
}

func TestTheRule(t *testing.T) {
	posix, windows := Host{}, Host{Windows: true, CaseBlind: true}
	for _, c := range []struct {
		host        Host
		names, want string // separated by |
	}{
		{posix, "a.txt|A.txt|100%|CON|x?.|a#7", "a.txt|A.txt|100%|CON|x?.|a#7"},
		{posix, "..|.||a/b|a:b|\x00\x7f\u009b|\xed\xb0\x80", "%2E%2E#7|%2E#7|#7|a%2Fb#7|a%3Ab#7|%00%7F%9B#7|%uDC00#7"},
		{posix, "a|a#7|a|a", "a|a#7|a#7-2|a#7-3"},
		{posix, strings.Repeat("é", 128), strings.Repeat("é", 126) + "#7"},
		{windows, "nul|Com1.txt|console|a?|dot.|space ", "%6Eul#7|%43om1.txt#7|console|a%3F#7|dot.#7|space #7"},
		{windows, "readme|README|\u00e9|e\u0301", "readme|README#7|\u00e9|e\u0301#7"},
	} {
		folder := Folder{Host: c.host}
		var got []string
		for name := range strings.SplitSeq(c.names, "|") {
			got = append(got, give(&folder, name, 7))
		}
		if strings.Join(got, "|") != c.want {
			t.Errorf("%+v: got %q, want %q", c.host, got, c.want)
		}
	}
	if got := (&Folder{}).Stream("a", "s", 7) + " " + (&Folder{Host: windows}).Stream("a", "s", 7); got != "a:s a%3As#7" {
		t.Errorf("streams: got %q", got)
	}
}

func TestNamesAreSafeAndDistinct(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, host := range []Host{{}, {Windows: true, CaseBlind: true}} {
		folder, seen := Folder{Host: host}, map[string]bool{}
		for range 3000 {
			exact := FromUTF16(randomUnits(random))
			name := give(&folder, exact, 1)
			if seen[name] || !host.Holds(name) || !utf8.ValidString(name) || len(name) > 255 || filepath.Base(name) != name ||
				name != exact && !MayBeEscaped(name) {
				t.Fatalf("%q became %q", exact, name)
			}
			seen[name] = true
		}
	}
}
