package forensics

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/ntfs"
)

func TestSelection(t *testing.T) {
	only := func(patterns ...string) Selection { return Selection{Patterns: patterns} }
	for _, c := range []struct {
		image string
		Selection
		want string // paths of files, separated by spaces
	}{
		{"sample", only(`C:\WINDOWS\shell.DLL`), "/Windows/shell.dll"},
		{"sample", only("logs/", "Logs/trace.etl"), "/Logs/server.log /Logs/trace.etl"},
		{"sample", only("*.{EXE,sys}"), "/Windows/editor.exe /Windows/kernel.sys"},
		{"sample", only("users/**/*.t?t"), "/Users/ann/notes.txt"},
		{"sample", only("/[l]*/s*"), "/Logs/server.log"},
		{"sample", only("**:zone.*"), "/Users/ann/photo.jpg:Zone.Identifier"},
		{"sample", only("$MFT", "$extend/$q*"), "/$Extend/$Quota /$MFT"},
		{"sample", only("$Secure:$SDS"), "/$Secure:$SDS"},
		{"sample", Selection{Patterns: []string{"*Boot"}, System: true}, "/$Boot"},
		{"sample", Selection{Exclude: []string{"Windows", "*.log", "**/ann"}}, "/Logs/trace.etl"},
		{"sample", Selection{Patterns: []string{"*.jpg"}, Streams: true}, "/Users/ann/photo.jpg /Users/ann/photo.jpg:Zone.Identifier"},
		{"sample", Selection{Patterns: []string{"*.jpg"}, Streams: true, Exclude: []string{"*:Zone*"}}, "/Users/ann/photo.jpg"},
		{"sample", Selection{Algorithms: []ntfs.Algorithm{ntfs.LZX, ntfs.Xpress4K}}, "/Windows/editor.exe /Windows/kernel.sys"},
		{"names", only("case/README"), "/case/README"},
		{"names", only("{guid}/[x].txt"), "/{GUID}/[x].txt"},
		{"names", only("{GUID}/*"), "/{GUID}/[x].txt"},
		{"names", only("dots/%2E%2E#65"), "/dots/%2E%2E#65"},
		{"features", only("links/junction/text-1"), "/lznt1/text-1"},
		{"deleted", Selection{Patterns: []string{"OLD"}, Deleted: true}, "/old/inner/resident.txt"},
		{"deleted", Selection{Patterns: []string{"twin.txt"}, Deleted: true}, "/twin.txt /twin.txt"},
	} {
		var got []string
		err := List(openImage(t, c.image), ListOptions{Selection: c.Selection, Recursive: true}, func(i *Item) error {
			if i.Type == ntfs.TypeFile {
				got = append(got, i.Path)
			}
			return nil
		})
		if strings.Join(got, " ") != c.want || err != nil {
			t.Errorf("%+v: got %q, %v", c.Selection, got, err)
		}
	}
}

func TestPatternsThatMatchNothing(t *testing.T) {
	v, dir := openImage(t, "sample"), t.TempDir()
	useless := []string{"*Boot", "notes.txt", "Logs/server.log:absent"}
	_, err := Extract(t.Context(), v, dir, ExtractOptions{Selection: Selection{Patterns: append(useless, "Logs")}})
	var noMatch *NoMatchError
	if !errors.As(err, &noMatch) || !slices.Equal(noMatch.Patterns, useless) || filesUnder(t, dir) != nil {
		t.Errorf("got %v, and wrote %q", err, filesUnder(t, dir))
	}
	if _, err := Verify(t.Context(), v, VerifyOptions{Selection: Selection{Patterns: []string{"*[a"}}}); !errors.Is(err, ErrBadPattern) {
		t.Errorf("got %v", err)
	}
}

func TestListOneFolder(t *testing.T) {
	for _, c := range []struct {
		Selection
		want string
	}{
		{Selection{}, "/c /reused /twin.txt"},
		{Selection{Patterns: []string{"c"}}, ""},
		{Selection{Patterns: []string{"TWIN.txt"}}, "/twin.txt"},
		{Selection{Patterns: []string{"c"}, Deleted: true}, "/c/letter.txt"},
		{Selection{Patterns: []string{"old"}, Deleted: true}, "/old /old/inner"},
		{Selection{Patterns: []string{"$Extend"}}, "/$Extend/$ObjId /$Extend/$Quota /$Extend/$Reparse"},
	} {
		var got []string
		err := List(openImage(t, "deleted"), ListOptions{Selection: c.Selection}, func(i *Item) error {
			got = append(got, i.Path)
			return nil
		})
		if strings.Join(got, " ") != c.want || err != nil {
			t.Errorf("%+v: got %q, %v", c.Selection, got, err)
		}
	}
}
