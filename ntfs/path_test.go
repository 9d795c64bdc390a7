package ntfs

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"syscall"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

func TestPathsAsPeoplePasteThem(t *testing.T) {
	v := openImage(t, "features")
	for typed, want := range map[string]string{
		"": "/", `C:\`: "/", "c:": "/", `C:\LZX\Program.EXE`: "/lzx/program.exe", `\\?\D:\lzx\\one-byte`: "/lzx/one-byte",
		"./lzx/../../plain": "/plain", "lzx/": "/lzx", "üBERSICHT 日本語 😀.TXT": "/Übersicht 日本語 😀.txt",
		"longfi~1.txt": "/Long File Name.txt", "links/junction/text-1": "/lznt1/text-1", "links/junction": "/links/junction",
		`"C:\lzx\program.exe"`: "/lzx/program.exe", ` 'lzx' `: "/lzx", "“plain”": "/plain", "\u202aC:\\plain": "/plain",
		`%systemdrive%\plain`: "/plain", `$env:SystemDrive/plain`: "/plain", `\Device\HarddiskVolume12\plain`: "/plain",
		`\\?\GLOBALROOT\DEVICE\HARDDISKVOLUME2`: "/", `\VOLUME{01d2cb8a3f1c7e5a-d03f2b1c}\LZX`: "/lzx", `\\pc\c$\plain`: "/plain",
		`\\?\Volume{26a21bda-a627-11d7-9931-806e6f6e6963}\plain`: "/plain", "u\u0308bersicht 日本語 😀.txt": "/Übersicht 日本語 😀.txt",
		"$mft": "/$MFT", "$Extend/$Quota": "/$Extend/$Quota",
	} {
		if _, got, err := v.Lookup(typed); got != want || err != nil {
			t.Errorf("Lookup(%q) = %q, %v; want %q", typed, got, err, want)
		}
	}
	for typed, want := range map[string]error{
		`\Device\HarddiskVolumeShadowCopy1\plain`: fs.ErrNotExist, `/'plain'`: fs.ErrNotExist, `"'plain'"`: fs.ErrNotExist,
		"absent": fs.ErrNotExist, "absent#64": fs.ErrNotExist, "plain/x": syscall.ENOTDIR, "lzx": syscall.EISDIR, "plain:absent": fs.ErrNotExist,
	} {
		if _, err := v.OpenStream(typed); !errors.Is(err, want) {
			t.Errorf("OpenStream(%q): %v, want %v", typed, err, want)
		}
	}
	if s := openStream(t, v, `c:\lznt1\text-100:NOTES:$DATA`); s.Name() != "notes" || s.Size() != 90_000 {
		t.Errorf("got stream %q of %d bytes", s.Name(), s.Size())
	}
}

func TestAnExactMatchWins(t *testing.T) {
	v := openImage(t, "names")
	for _, path := range []string{"/case/readme", "/case/README"} {
		if _, got, err := v.Lookup(path); got != path {
			t.Errorf("Lookup(%q) = %q, %v", path, got, err)
		}
	}
}

func TestIndexAndCatalogAgree(t *testing.T) {
	for _, image := range testimage.Sound {
		v := openImage(t, image)
		for folders := []uint64{RootRecord}; len(folders) > 0; folders = folders[1:] {
			entries, err := v.Entries(folders[0])
			if err != nil || !slices.Equal(entries, v.Catalog().Entries(folders[0])) {
				t.Fatalf("%s: folder %d: the index gives %q (%v), the catalog %q", image, folders[0],
					namesOf(entries), err, namesOf(v.Catalog().Entries(folders[0])))
			}
			for _, e := range entries {
				if found, err := v.Find(folders[0], e.Name); found != e {
					t.Errorf("%s: Find(%q) = %+v, %v; want %+v", image, e.Name, found, err, e)
				}
				if e.Type == TypeFolder {
					folders = append(folders, e.Record)
				}
			}
		}
	}
}

func TestShortNamesAndSystemFilesAreNotListed(t *testing.T) {
	entries, err := openImage(t, "features").ReadDir(".")
	var got []string
	for _, e := range entries {
		got = append(got, e.Name())
	}
	want := []string{"Long File Name.txt", "empty", "folder", "hard-link", "links", "lznt1", "lzx", "plain", "sparse", "times",
		"xpress16k", "xpress4k", "xpress8k", "Übersicht 日本語 😀.txt"}
	if !slices.Equal(got, want) || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestHardLinks(t *testing.T) {
	v := openImage(t, "features")
	a, _, _ := v.Lookup("hard-link")
	b, _, _ := v.Lookup("lznt1/text-65537")
	short, _, _ := v.Lookup("Long File Name.txt")
	if a.Record != b.Record || a.Links != 2 || short.Links != 1 {
		t.Errorf("records %d and %d with %d links; a file with a short alias has %d", a.Record, b.Record, a.Links, short.Links)
	}
}

func TestLinksStayInside(t *testing.T) {
	v := openImage(t, "features")
	for name, want := range map[string]string{
		"junction": "../LZNT1", "relative": "../plain", "absolute": "../lzx/program.exe", "escape": "../$Elsewhere/plain", "share": "../$Elsewhere/file",
	} {
		if got, err := v.ReadLink("links/" + name); got != want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
		}
	}
	if got, err := fs.ReadFile(v, "links/relative"); !bytes.Equal(got, content.Text(70_001)) {
		t.Errorf("through a link: %d bytes, %v", len(got), err)
	}
	for _, name := range []string{"links/share", "links/escape"} {
		if _, err := v.Stat(name); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s leaves the volume, but: %v", name, err)
		}
	}
}

func TestDeletedFilesKeepTheirPaths(t *testing.T) {
	v, sums := openImage(t, "deleted"), testimage.Sums(t, "deleted")
	got := map[string][]byte{}
	for record := range v.Info().Records {
		if f, err := v.File(record); err == nil && f.Deleted && f.Size > 0 {
			got[f.Path()[1:]], _ = salvageAll(f.Content())
		}
	}
	testimage.CheckSums(t, sums, func(path string) ([]byte, error) { return got[path], nil })
	if live := namesOf(v.Catalog().Entries(RootRecord)); len(got) != len(sums) || !slices.Equal(live, []string{"c", "reused", "twin.txt"}) {
		t.Errorf("%d deleted files, want %d; live names %q", len(got), len(sums), live)
	}
}

func TestVariablesAndQuotesInPatterns(t *testing.T) {
	for typed, want := range map[string]string{
		`%SystemRoot%\a:b`: "/Windows/a b", `\SystemRoot\a`: "/Windows/a ", `'%ProgramFiles(x86)%\a:b'`: "/Program Files (x86)/a b",
		`%AppData%\a`: "/Users/*/AppData/Roaming/a ", `%HOMEDRIVE%%HOMEPATH%\a`: "/Users/*/a ", `'*.dll'`: "*.dll ",
		`%Unknown%\a`: "%Unknown%/a ", `%SystemRoot%x`: "%SystemRoot%x ", `/%SystemRoot%`: "/%SystemRoot% ", `it's`: "it's ", `''`: "'' ",
	} {
		if file, stream := SplitStream(typed); file+" "+stream != want {
			t.Errorf("%s: got %q and %q", typed, file, stream)
		}
	}
}

func TestShortNamesOnABareMFT(t *testing.T) {
	mft, _ := salvageAll(openStream(t, openImage(t, "features"), "$MFT"))
	if _, got, err := openBytes(t, mft).Lookup("longfi~1.txt"); got != "/Long File Name.txt" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestLookupDeleted(t *testing.T) {
	v := openImage(t, "deleted")
	for typed, want := range map[string][]string{
		`C:\OLD\inner\Resident.txt`: {"/old/inner/resident.txt"}, "c/letter.txt": {"/c/letter.txt"}, "old": {"/old"},
		"twin.txt": {"/twin.txt", "/twin.txt#73"}, "twin.txt#73": {"/twin.txt#73"}, "$OrphanFiles/orphan.txt": {"/$OrphanFiles/orphan.txt"},
		"c": nil, "/": nil, "tool.exe/x": nil,
	} {
		if _, got := v.LookupDeleted(typed); !slices.Equal(got, want) {
			t.Errorf("%s: got %q", typed, got)
		}
	}
}
