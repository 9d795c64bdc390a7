package forensics

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
	"github.com/ntfsz/ntfsz/ntfs"
)

func hitsOf(t *testing.T, v *ntfs.Volume, opts SearchOptions) (hits []Hit) {
	t.Helper()
	if err := Search(t.Context(), v, opts, func(h *Hit) error { hits = append(hits, *h); return nil }); err != nil {
		t.Fatal(err)
	}
	return hits
}

func TestHitsAcrossBoundaries(t *testing.T) {
	v, text := openImage(t, "features"), content.Text(1_200_003)
	in := Selection{Patterns: []string{"lznt1/text-1200003"}}
	for _, boundary := range []int{4096, 65536, pieceSize, 2 * pieceSize} {
		// Long enough to hold a line's offset, which makes it unique.
		keyword := string(text[boundary-150 : boundary+150])
		for _, opts := range []SearchOptions{{Keywords: []string{keyword}}, {Keywords: []string{strings.ToUpper(keyword)}, IgnoreCase: true}, {Keywords: []string{keyword}, Regexp: true}} {
			opts.Selection = in
			if hits := hitsOf(t, v, opts); len(hits) != 1 || hits[0].Offset != int64(boundary-150) || hits[0].Length != 300 {
				t.Errorf("across %d: got %+v", boundary, hits)
			}
		}
	}
	// More hits than a piece may hold.
	hits := hitsOf(t, v, SearchOptions{Selection: in, Keywords: []string{"offset "}})
	if len(hits) != bytes.Count(text, []byte("offset ")) || !slices.IsSortedFunc(hits, func(a, b Hit) int { return int(a.Offset - b.Offset) }) {
		t.Errorf("%d hits, or out of order", len(hits))
	}
	if hits := hitsOf(t, v, SearchOptions{Selection: in, Keywords: []string{"offset "}, FirstOnly: true}); len(hits) != 1 || hits[0].Offset != 0 {
		t.Errorf("got %d hits, want the first", len(hits))
	}
}

func TestWhatAHitSays(t *testing.T) {
	m := testimage.Editable(t, "sample")
	copy(m.Stored("photo.jpg", "", 5001), patch.Units(strings.Repeat(".", 23)+"\x1bSecret"+strings.Repeat("!", 24)))
	got := hitsOf(t, openBytes(t, m.Bytes), SearchOptions{Keywords: []string{"ZoneId", "secret"}, IgnoreCase: true, Selection: withStreams, ImageOffset: 1000})
	record := uint64(m.Find("photo.jpg"))
	want := []Hit{
		{"/Users/ann/photo.jpg", record, false, false, 5049, 12, "secret", "utf-16le", "none", int64(1000 + m.Offset(m.Runs("photo.jpg", patch.Data, ""), 5049)),
			strings.Repeat(".", 23) + `\x1bSecret` + strings.Repeat("!", 24), "", 0},
		{"/Users/ann/photo.jpg:Zone.Identifier", record, false, false, 16, 6, "ZoneId", "utf-8", "none", -1, `[ZoneTransfer]\x0d\x0aZoneId=3\x0d\x0a`, "", 0},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestSearchSkipsHolesAndNamesDamage(t *testing.T) {
	hits := hitsOf(t, openImage(t, "huge"), SearchOptions{Selection: Selection{Patterns: []string{"terabyte"}}, Keywords: []string{"offset 00000000"}})
	if len(hits) != 2 || hits[1].Offset != 1<<39 {
		t.Errorf("got %+v", hits)
	}
	m := testimage.Editable(t, "sample")
	m.Stored("server.log", "", 65536)[2] = 1
	var damage []Damage
	hits = hitsOf(t, openBytes(t, m.Bytes), SearchOptions{
		Selection: Selection{Patterns: []string{"*.log"}}, Keywords: []string{"00"}, Hex: true, Run: Run{Report: func(r Result) { damage = r.Damage }},
	})
	if len(hits) != 0 || len(damage) != 1 || damage[0].Offset != 65536 || damage[0].Length != 4096 {
		t.Errorf("%d hits in zeros that are not the file's; damage %v", len(hits), damage)
	}
}

func TestSearchDeletedAndUnallocated(t *testing.T) {
	m := testimage.Editable(t, "deleted")
	runs := m.Runs("letter.txt", patch.Data, "")
	opts := SearchOptions{Keywords: []string{"the needle"}}
	if hits := hitsOf(t, openBytes(t, m.Bytes), opts); len(hits) != 0 {
		t.Errorf("got %+v", hits)
	}
	opts.Deleted, opts.Unallocated = true, true
	hits := hitsOf(t, openBytes(t, m.Bytes), opts)
	for i, path := range []string{"/c/letter.txt", fmt.Sprintf("/$Carved/%012d.txt", m.Offset(runs, 0))} {
		if len(hits) != 2 || hits[i].Path != path || hits[i].Offset != 150_001 || hits[i].Algorithm != "lznt1" || hits[i].ImageOffset != int64(m.Offset(runs, 131072)) {
			t.Errorf("got %+v", hits)
		}
	}
}

func TestCarve(t *testing.T) {
	m, sums := testimage.Editable(t, "deleted"), testimage.Sums(t, "deleted")
	letter, tool := m.Offset(m.Runs("letter.txt", patch.Data, ""), 0), m.Offset(m.Runs("tool.exe", patch.Data, "WofCompressedData"), 0)
	clear(m.Bytes[m.RecordOffset(m.Find("letter.txt")):][:2048]) // and the next, tool.exe
	v := openBytes(t, m.Bytes)
	for name, source := range map[string]CarveSource{
		"unallocated": UnallocatedClusters(v), "all": AllClusters(v), "bytes": AnyBytes(bytes.NewReader(m.Bytes), int64(len(m.Bytes))),
	} {
		dir := t.TempDir()
		totals, err := Carve(t.Context(), source, dir, CarveOptions{ImageOffset: 512})
		testimage.CheckSums(t, map[string]string{
			fmt.Sprintf("carved/%012d.txt", 512+letter): sums["c/letter.txt"], fmt.Sprintf("carved/%012d.exe", 512+tool): sums["tool.exe"],
		}, testimage.In(dir))
		for _, r := range readLines[carvedRow](t, dir) {
			if totals.OK != 2 || err != nil || r.SHA256 != testimage.Sum(readFile(t, dir, r.Output)) || r.Confidence != "high" || r.Sources[0].Offset != r.Offset {
				t.Errorf("%s: %+v, %v; %+v", name, totals, err, r)
			}
		}
	}
	if totals, err := Carve(t.Context(), UnallocatedClusters(openImage(t, "sample")), t.TempDir(), CarveOptions{}); totals.OK != 0 || err != nil {
		t.Errorf("live files were carved: %+v, %v", totals, err)
	}
}
