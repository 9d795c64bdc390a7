package forensics

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/packed"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

func carveRows(t *testing.T, source CarveSource) (dir string, rows []carvedRow) {
	t.Helper()
	dir = t.TempDir()
	if totals, err := Carve(t.Context(), source, dir, CarveOptions{}); err != nil || totals.Incomplete() > 0 {
		t.Fatal(totals, err)
	}
	return dir, readLines[carvedRow](t, dir)
}

// region packs pages as the store manager does.
func region(plain []byte) (stored []byte) {
	for page := range slices.Chunk(plain, 4096) {
		stored = append(stored, packed.MemoryPage(page)...)
		stored = append(stored, make([]byte, -len(stored)&15)...)
	}
	return stored
}

func TestNeighbouringPagesMakeOneFile(t *testing.T) {
	long, lone := content.Text(1500*4096), content.Stamped(4096)
	dump := slices.Concat(content.Noise(48, 48), region(long), content.Noise(4096, 4096), region(lone))
	if len(dump) < pieceSize {
		t.Fatalf("%d bytes cross no window's end", len(dump))
	}
	dir, rows := carveRows(t, AnyBytes(bytes.NewReader(dump), int64(len(dump))).MemoryPages())
	if len(rows) != 2 || rows[0].Offset != 48 || len(rows[0].Sources) != 1500 ||
		!bytes.Equal(readFile(t, dir, rows[0].Output), long) || !bytes.Equal(readFile(t, dir, rows[1].Output), lone) {
		t.Errorf("got %d rows", len(rows))
	}
}

func TestPagesInAVolumesPageFile(t *testing.T) {
	if _, err := PagingFiles(openImage(t, "sample")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("with no page file: %v", err)
	}
	m, plain := testimage.Editable(t, "recycled"), content.Text(8192)
	copy(m.Stored("pagefile.sys", "", 4096+32), region(plain))
	source, err := PagingFiles(openBytes(t, m.Bytes))
	if err != nil {
		t.Fatal(err)
	}
	dir, rows := carveRows(t, source)
	if len(rows) != 1 || rows[0].File != "/pagefile.sys" || *rows[0].Sources[0].FileOffset != 4096+32 ||
		!bytes.HasPrefix(m.Bytes[rows[0].Offset:], region(plain)) || !bytes.Equal(readFile(t, dir, rows[0].Output), plain) {
		t.Errorf("got %+v", rows)
	}
}

func TestPagesThatWindowsCompressed(t *testing.T) {
	stored := readFile(t, testenv.Corpus(t, "windows/memory-pages/region.bin"))
	dir, rows := carveRows(t, AnyBytes(bytes.NewReader(stored), int64(len(stored))).MemoryPages())
	var got []string
	for _, r := range rows {
		for i, page := range slices.Collect(slices.Chunk(readFile(t, dir, r.Output), 4096)) {
			got = append(got, strconv.FormatInt(r.Sources[i].Offset, 10)+"\t"+strconv.FormatInt(r.Sources[i].Length, 10)+"\t"+testimage.Sum(page))
		}
	}
	want := strings.Split(strings.TrimSpace(string(readFile(t, testenv.Corpus(t, "windows/memory-pages/expected.tsv")))), "\n")[1:]
	if len(want) != 139 || !slices.EqualFunc(want, got, strings.HasPrefix) {
		t.Errorf("got %d pages in %d files", len(got), len(rows))
	}
}
