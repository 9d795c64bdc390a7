package forensics

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

func openReader(t *testing.T, r io.ReaderAt, size int) *ntfs.Volume {
	t.Helper()
	v, err := ntfs.Open(r, int64(size))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func openBytes(t *testing.T, image []byte) *ntfs.Volume {
	t.Helper()
	return openReader(t, bytes.NewReader(image), len(image))
}

func openImage(t *testing.T, name string) *ntfs.Volume {
	t.Helper()
	return openBytes(t, testimage.Bytes(t, name))
}

func readFile(t *testing.T, path ...string) []byte {
	t.Helper()
	b, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func readLines[Row fullRow | carvedRow](t *testing.T, dir string) (rows []Row) {
	t.Helper()
	for line := range bytes.Lines(readFile(t, dir, manifest.Name)) {
		rows = append(rows, *new(Row))
		if err := json.Unmarshal(line, &rows[len(rows)-1]); err != nil {
			t.Fatalf("%v in %s", err, line)
		}
	}
	return rows
}

// fullRow has a row's fields in the types that tests compare.
type fullRow struct {
	manifest.Row
	FormatVersion       int       `json:"format_version"`
	Status              Status    `json:"status"`
	Target              string    `json:"target"`
	RecycledAt          string    `json:"recycled_at"`
	StandardInformation *rowTimes `json:"standard_information"`
	FileName            *rowTimes `json:"file_name"`
}

type rowTimes struct{ Created, Modified, Changed, Accessed string }

// extracted is a finished output folder.
type extracted struct {
	dir    string
	totals Totals
	rows   []fullRow
}

// extract hashes with SHA-256 unless told otherwise, and checks that the rows are true.
func extract(t *testing.T, v *ntfs.Volume, opts ExtractOptions) extracted {
	t.Helper()
	x := extracted{dir: filepath.Join(t.TempDir(), "out")}
	if opts.Hashes == nil {
		opts.Hashes = []Hash{SHA256}
	}
	var err error
	if x.totals, err = Extract(t.Context(), v, x.dir, opts); err != nil {
		t.Fatal(err)
	}
	x.rows = checkRows(t, x.dir)
	var outputs []string
	for _, r := range x.rows {
		if r.Output != "" {
			outputs = append(outputs, "out/"+r.Output)
		}
	}
	outputs = append(outputs, "out/"+manifest.Name, "out/"+extractionName)
	if slices.Sort(outputs); !slices.Equal(filesUnder(t, filepath.Dir(x.dir)), outputs) {
		t.Errorf("on disk: %q\nin the manifest: %q", filesUnder(t, filepath.Dir(x.dir)), outputs)
	}
	return x
}

func checkRows(t *testing.T, dir string) []fullRow {
	t.Helper()
	rows := readLines[fullRow](t, dir)
	for _, r := range rows {
		if r.SHA256 != "" && testimage.Sum(readFile(t, dir, r.Output)) != r.SHA256 {
			t.Errorf("%s does not have the sum in its row", r.Output)
		}
	}
	return rows
}

func filesUnder(t *testing.T, dir string) (paths []string) {
	t.Helper()
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	slices.Sort(paths)
	return paths
}

func (x extracted) row(t *testing.T, path string) fullRow {
	t.Helper()
	i := slices.IndexFunc(x.rows, func(r fullRow) bool { return r.Path == path })
	if i < 0 {
		t.Fatalf("no row for %s", path)
	}
	return x.rows[i]
}

func (x extracted) checkSums(t *testing.T, tree string, sums map[string]string) {
	t.Helper()
	onHost := map[string]string{}
	for _, path := range filesUnder(t, filepath.Join(x.dir, tree)) {
		onHost[testimage.WithColons(path)] = path
	}
	testimage.CheckSums(t, sums, func(path string) ([]byte, error) {
		return os.ReadFile(filepath.Join(x.dir, tree, cmp.Or(onHost[path], path)))
	})
}

const manifestName = manifest.Name

var withStreams = Selection{Streams: true}
