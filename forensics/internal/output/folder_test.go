package output

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

func TestMoreFilesAtOnceThanThereAreDesks(t *testing.T) {
	dir := t.TempDir()
	out, err := OpenFolder(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	must := func(_ int, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(0, out.Prepare())
	var files []File
	for i := range 3 * maxDesks {
		f, err := out.Create(Spec{Name: "a/b/" + strconv.Itoa(i), Size: 6})
		must(0, err)
		must(f.WriteAt([]byte{byte(i)}, 3))
		files = append(files, f)
	}
	for i, f := range files {
		must(f.WriteAt([]byte("x"), 0))
		want, back, name := []byte{'x', 0, 0, byte(i), 0, 0}, []byte("stale!"), filepath.Join(dir, "a/b", strconv.Itoa(i))
		must(f.(io.ReaderAt).ReadAt(back, 0))
		if _, err := os.Stat(name); !errors.Is(err, os.ErrNotExist) {
			t.Errorf("file %d is there before it is whole: %v", i, err)
		}
		must(0, f.Commit())
		if got, err := os.ReadFile(name); !bytes.Equal(got, want) || !bytes.Equal(back, want) {
			t.Errorf("file %d has %q, and gave back %q: %v", i, got, back, err)
		}
	}
	must(0, out.Tidy())
	if left, _ := os.ReadDir(dir); len(left) != 1 {
		t.Errorf("the folder holds %v", left)
	}
}
