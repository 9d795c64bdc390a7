package forensics

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// readTar returns the files of an archive, with links as copies.
func readTar(t *testing.T, archive io.Reader) map[string][]byte {
	t.Helper()
	members, r := map[string][]byte{}, tar.NewReader(archive)
	for {
		h, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			return members
		case err == nil && h.Typeflag == tar.TypeLink:
			members[h.Name] = members[h.Linkname]
		case err == nil && h.Typeflag == tar.TypeReg:
			members[h.Name], err = io.ReadAll(r)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func readZip(t *testing.T, archive []byte) map[string][]byte {
	t.Helper()
	r, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		t.Fatal(err)
	}
	members := map[string][]byte{}
	for _, f := range r.File {
		content, err := f.Open()
		if err == nil && !f.Mode().IsDir() {
			members[f.Name], err = io.ReadAll(content)
		}
		if err != nil {
			t.Fatal(err)
		}
		if f.Name == "files/times" && !f.Modified.Equal(time.Unix(1e9, 0)) {
			t.Errorf("%s was modified at %v", f.Name, f.Modified)
		}
	}
	return members
}

func TestAnArchiveHoldsWhatAFolderWould(t *testing.T) {
	opts := ExtractOptions{Selection: Selection{Streams: true, Deleted: true}, Hashes: []Hash{SHA256}, Slack: true}
	for _, image := range []string{"features", "names", "crafted", "deleted", "elsewhere"} {
		folder := extract(t, openImage(t, image), opts)
		for _, format := range []ArchiveFormat{Tar, Zip} {
			var archive bytes.Buffer
			totals, err := ExtractArchive(t.Context(), openImage(t, image), &archive, format, opts)
			if err != nil || totals != folder.totals {
				t.Fatalf("%s as %s: got %+v, %v; want %+v", image, format, totals, err, folder.totals)
			}
			var members map[string][]byte
			if format == Zip {
				members = readZip(t, archive.Bytes())
			} else {
				members = readTar(t, &archive)
			}
			if !bytes.Contains(members[extractionName], []byte(`"complete": true`)) {
				t.Errorf("%s as %s: %s", image, format, members[extractionName])
			}
			// A zip has copies for hard links, each with a row and slack of its own.
			if format == Zip && image == "features" {
				maps.DeleteFunc(members, func(name string, _ []byte) bool { return !strings.HasPrefix(name, "files/") })
			} else if names := slices.Sorted(maps.Keys(members)); !slices.Equal(names, filesUnder(t, folder.dir)) {
				t.Errorf("%s as %s: got %q\nwant %q", image, format, names, filesUnder(t, folder.dir))
			}
			for name, content := range members {
				if name != extractionName && !bytes.Equal(content, readFile(t, folder.dir, name)) {
					t.Errorf("%s as %s: %s differs", image, format, name)
				}
			}
		}
	}
}

// writeEnds notes where each write ends, which is where a kill can cut the archive.
type writeEnds struct {
	bytes.Buffer
	ends []int
}

func (w *writeEnds) Write(p []byte) (int, error) {
	w.ends = append(w.ends, w.Len()+len(p))
	return w.Buffer.Write(p)
}

func TestAnArchiveThatIsCutShortDoesNotRead(t *testing.T) {
	for _, format := range []ArchiveFormat{Tar, Zip} {
		var w writeEnds
		if _, err := ExtractArchive(t.Context(), openImage(t, "features"), &w, format, ExtractOptions{}); err != nil || format == Tar && len(w.ends) < 5 {
			t.Fatalf("%d writes, %v", len(w.ends), err)
		}
		for _, end := range append(w.ends[:len(w.ends)-1], w.ends[0]-1) {
			cut := bytes.NewReader(w.Bytes()[:end])
			_, err := zip.NewReader(cut, int64(end))
			for members := tar.NewReader(cut); format == Tar; {
				if _, err = members.Next(); err != nil {
					break
				}
			}
			if err == nil || errors.Is(err, io.EOF) {
				t.Errorf("the first %d bytes of a %s archive pass for one", end, format)
			}
		}
	}
}

func TestATarKeepsVastHoles(t *testing.T) {
	var archive bytes.Buffer
	v := openImage(t, "huge")
	_, err := ExtractArchive(t.Context(), v, &archive, Tar, ExtractOptions{Selection: Selection{Patterns: []string{"terabyte"}}})
	if err != nil || archive.Len() > 1<<20 {
		t.Fatalf("%d bytes, %v", archive.Len(), err)
	}
	r := tar.NewReader(&archive)
	h, err := r.Next()
	if err != nil || h.Name != "files/terabyte" || h.Size != 1<<40 {
		t.Fatalf("got %+v, %v", h, err)
	}
	s, _ := v.OpenStream("terabyte")
	got, want := make([]byte, 1<<20), make([]byte, 1<<20)
	_, err = io.ReadFull(r, got)
	if _, readErr := s.ReadAt(want, 0); errors.Join(err, readErr) != nil || !bytes.Equal(got, want) {
		t.Errorf("its start differs: %v, %v", err, readErr)
	}
	if h, err = r.Next(); err != nil || h.Name != "files/" {
		t.Errorf("then came %+v, %v", h, err)
	}
}

func TestEveryArchivedFileHasItsSum(t *testing.T) {
	var archive bytes.Buffer
	if _, err := ExtractArchive(t.Context(), openImage(t, "sources"), &archive, Tar, ExtractOptions{}); err != nil {
		t.Fatal(err)
	}
	members := readTar(t, &archive)
	testimage.CheckSums(t, testimage.Sums(t, "sources"), func(path string) ([]byte, error) { return members["files/"+path], nil })
}
