package forensics

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/packed"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// withPhoto returns the sample with other content in photo.jpg.
func withPhoto(t *testing.T, content []byte) (m *patch.Image, start int64) {
	t.Helper()
	m = testimage.Editable(t, "sample")
	runs := m.Runs("photo.jpg", patch.Data, "")
	copy(m.Bytes[m.Offset(runs, 0):], content)
	m.SetData(m.Find("photo.jpg"), patch.Layout{Runs: runs, Size: len(content), Initialised: len(content)})
	return m, int64(m.Offset(runs, 0))
}

func TestSearchInside(t *testing.T) {
	archive := packed.Zip(
		packed.Entry{Name: "stored", Content: []byte("a needle"), Stored: true},
		packed.Entry{Name: "locked", Content: []byte("x"), Flags: 1},
		packed.Entry{Name: "needle.xml", Content: []byte(strings.Repeat("<w>", 99) + "needle")},
	)
	m, start := withPhoto(t, archive)
	v := openBytes(t, m.Bytes)
	var summary SearchSummary
	var results []Result
	opts := SearchOptions{Keywords: []string{"needle"}, Summary: &summary, Run: Run{Report: func(r Result) { results = append(results, r) }}}
	if hits := hitsOf(t, v, opts); len(hits) != 3 || summary.Unopened != 1 || summary.OK != 8 || results != nil {
		t.Errorf("unopened: %d hits, %+v, %v", len(hits), summary, results)
	}

	opts.Inside = true
	var got []string
	for _, h := range hitsOf(t, v, opts) {
		got = append(got, fmt.Sprintf("%s %s %d %d", h.Path, h.Inside, h.Offset, h.ImageOffset-start))
	}
	local, central := bytes.Index(archive, []byte("needle.xml")), bytes.LastIndex(archive, []byte("needle.xml"))
	want := []string{
		fmt.Sprint("/Users/ann/photo.jpg  ", local, " ", local), fmt.Sprint("/Users/ann/photo.jpg  ", central, " ", central),
		"/Users/ann/photo.jpg zip:stored 2 36", fmt.Sprint("/Users/ann/photo.jpg zip:needle.xml 297 ", local+len("needle.xml")),
	}
	if !slices.Equal(got, want) || summary.Unopened != 0 {
		t.Errorf("got %q\nwant %q", got, want)
	}
	if len(results) != 1 || results[0].Status != StatusEncrypted || !strings.HasPrefix(results[0].Damage[0].Cause, "zip:locked: ") {
		t.Errorf("results %+v", results)
	}
}

func TestMoreHitsInsideThanCanWait(t *testing.T) {
	m, _ := withPhoto(t, packed.Gzip("", bytes.Repeat([]byte("needle "), 20_000)))
	opts := SearchOptions{Keywords: []string{"needle"}, Inside: true}
	hits := hitsOf(t, openBytes(t, m.Bytes), opts)
	if hits = slices.DeleteFunc(hits, func(h Hit) bool { return h.Inside == "" }); len(hits) != 20_000 || hits[19_999].Offset != 7*19_999 {
		t.Errorf("%d hits", len(hits))
	}
	opts.FirstOnly, opts.Keywords = true, []string{"needle needle needle"}
	if hits := hitsOf(t, openBytes(t, m.Bytes), opts); len(hits) != 1 || hits[0].Inside != "gzip" || hits[0].Offset != 0 {
		t.Errorf("got %+v", hits)
	}
}

func TestSearchPageFile(t *testing.T) {
	page := packed.MemoryPage(patch.Units("needle, noodle: neeoodle"))
	m := testimage.Editable(t, "features")
	// The page lies across the end of a piece.
	content := slices.Concat(make([]byte, pieceSize-16), page)
	runs := []patch.Run{{Cluster: len(m.Bytes)/m.ClusterSize - 70, Count: 65}}
	copy(m.Bytes[m.Offset(runs, 0):], content)
	m.SetData(m.Find("text-1200003"), patch.Layout{Runs: runs, Size: len(content), Initialised: len(content)})
	m.Rename("text-1200003", "pagefile.sys")
	for _, firstOnly := range []bool{false, true} {
		hits := hitsOf(t, openBytes(t, m.Bytes), SearchOptions{Selection: Selection{Patterns: []string{"*.sys"}}, Keywords: []string{"neeoodle"}, Inside: true, FirstOnly: firstOnly})
		if len(hits) != 1 || hits[0].Inside != fmt.Sprint("memory-page:", pieceSize-16) || hits[0].Offset != 32 {
			t.Errorf("got %+v", hits)
		}
	}
}

func TestSearchPastInitialised(t *testing.T) {
	m, _ := withPhoto(t, []byte(strings.Repeat(".", 5000)+"needle"))
	m.SetData(m.Find("photo.jpg"), patch.Layout{Runs: m.Runs("photo.jpg", patch.Data, ""), Size: 5006, Initialised: 100})
	for _, past := range []bool{false, true} {
		warned := false
		hits := hitsOf(t, openBytes(t, m.Bytes), SearchOptions{
			Keywords: []string{"needle"}, PastInitialised: past, Run: Run{Report: func(r Result) { warned = len(r.Oddities) > 0 }},
		})
		if found := len(hits) == 1 && hits[0].Offset == 5000; found != past || warned == past {
			t.Errorf("past the initialised size %v: warned %v, got %+v", past, warned, hits)
		}
	}
}
