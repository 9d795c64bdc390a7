package forensics

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

// selected returns the paths of the files that a selection gives, and its warnings.
func selected(t *testing.T, v *ntfs.Volume, selection Selection) (paths, warnings string, err error) {
	t.Helper()
	selection.Warn = func(line string) { warnings += line + "\n" }
	s, err := newSelector(v, selection)
	if err != nil {
		t.Fatal(err)
	}
	for target := range s.targets() {
		if target.Type == ntfs.TypeFile {
			paths += " " + target.Path
		}
	}
	err = s.unmatched()
	return strings.TrimSpace(paths), warnings, err
}

func TestBracketsAlsoMatchThemselves(t *testing.T) {
	m := testimage.Editable(t, "sample")
	m.Rename("notes.txt", "a[bc].txt")
	m.Rename("photo.jpg", "n{o,p}.jp")
	m.Rename("server.log", "ab.txt.log")
	v := openBytes(t, m.Bytes)
	for _, c := range []struct{ pattern, want, warning string }{
		{"a[bc].txt", "/Users/ann/a[bc].txt", ""},
		{"[t-v]sers/*/a[bc].{txt,log}", "/Users/ann/a[bc].txt", ""},
		{"**/n{o,p}.jp", "/Users/ann/n{o,p}.jp", ""},
		{"a[bc].txt*", "/Logs/ab.txt.log /Users/ann/a[bc].txt", "matches /Users/ann/a[bc].txt as it stands, and /Logs/ab.txt.log as a glob"},
		{"a[[]bc].txt*", "/Users/ann/a[bc].txt", ""},
		{"n[{]o,p[}]*", "/Users/ann/n{o,p}.jp", ""},
	} {
		got, warnings, err := selected(t, v, Selection{Patterns: []string{c.pattern}, Streams: true, Algorithms: []ntfs.Algorithm{ntfs.None, ntfs.LZNT1}})
		got = strings.TrimSuffix(got, " /Users/ann/n{o,p}.jp:Zone.Identifier")
		if got != c.want || err != nil || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: got %q, %q, %v", c.pattern, got, warnings, err)
		}
	}
}

func TestGlobsMatchEitherUnicodeForm(t *testing.T) {
	if got, _, err := selected(t, openImage(t, "features"), Selection{Patterns: []string{"u\u0308bers*"}}); got != "/Übersicht 日本語 😀.txt" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestSelectionsWarn(t *testing.T) {
	v := openImage(t, "sample")
	for want, selection := range map[string]Selection{
		`--exclude "ann" leaves nothing out, as it is taken from the root: "**/ann" matches further down`: {Exclude: []string{"ann"}, Streams: true},
		`--exclude "*.tmp" leaves nothing out`:                                                                      {Exclude: []string{"*.tmp", "Users", "Users/ann", "*.log", "**/server*"}},
		`--exclude "*:other" leaves nothing out`:                                                                    {Exclude: []string{"*:other", "*:Zone*"}, Streams: true},
		`going on without 2 patterns that nothing matches: "a", "b*"`:                                               {Patterns: []string{"a", "Logs", "b*"}, IgnoreMissing: true},
		"named streams are left out: /$Secure:$SDS (256.2 KiB), and those of 1 other file; --streams includes them": {Patterns: []string{"$Secure", "Users"}},
		"": {Patterns: []string{"Users", "**:Zone.Identifier"}},
	} {
		if _, got, err := selected(t, v, selection); strings.TrimSpace(got) != want || err != nil {
			t.Errorf("got %q, %v\nwant %q", got, err, want)
		}
	}
}

func TestAPatternThatMissesGetsAdvice(t *testing.T) {
	for _, c := range []struct{ image, pattern, want string }{
		{"deleted", "c/letter.txt", "add --deleted"},
		{"sample", "*Boot", "add --system"},
		{"sample", `ann\notes.txt`, `"**/ann/notes.txt" matches further down`},
		{"sample", "Zone.Identifier", `"**:Zone.Identifier" selects it`},
		{"sample", "absent", `nothing in the image matches "absent"`},
	} {
		_, _, err := selected(t, openImage(t, c.image), Selection{Patterns: []string{c.pattern}})
		if !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), c.want) || !errors.As(err, new(*NoMatchError)) {
			t.Errorf("%s: got %v", c.pattern, err)
		}
	}
}

func TestFilters(t *testing.T) {
	const filetime2001 = 126227808000000000
	m, then := testimage.Editable(t, "sample"), time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)
	m.Edit(m.Find("photo.jpg"), func(r patch.Record) {
		binary.LittleEndian.PutUint64(r.Attribute(patch.StandardInformation, "").Value()[8:], filetime2001)
	})
	v := openBytes(t, m.Bytes)
	for _, c := range []struct {
		Selection
		want string
	}{
		{Selection{Since: then, Until: then.Add(100), Streams: true}, "/Users/ann/photo.jpg /Users/ann/photo.jpg:Zone.Identifier"},
		{Selection{Until: then}, ""},
		{Selection{Patterns: []string{"Users"}, Since: then.Add(100)}, "/Users/ann/notes.txt"},
		{Selection{SizeFrom: 400_000, SizeBelow: 400_001}, "/Windows/kernel.sys"},
		{Selection{Patterns: []string{"*.sys"}, SizeBelow: 400_000}, ""},
		{Selection{Patterns: []string{"*.jpg"}, SizeBelow: 100, Streams: true}, "/Users/ann/photo.jpg:Zone.Identifier"},
	} {
		if got, _, err := selected(t, v, c.Selection); got != c.want || err != nil {
			t.Errorf("%+v: got %q, %v", c.Selection, got, err)
		}
	}
	if got, _, err := selected(t, openImage(t, "deleted"), Selection{Patterns: []string{"twin.txt"}, OnlyDeleted: true}); got != "/twin.txt" {
		t.Errorf("only deleted: got %q, %v", got, err)
	}
}
