package sparse

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestContentIsKept(t *testing.T) {
	hole := make([]byte, 3*blockSize+5)
	writes := [][]byte{hole, slices.Concat([]byte("a"), hole, []byte("b")), nil, hole}
	longer := bytes.Repeat([]byte("old"), 2*blockSize)
	for name, c := range map[string]struct {
		flag      int
		old, kept []byte
	}{
		"empty": {}, "appended to": {os.O_APPEND, longer, longer}, "appended to, and empty": {flag: os.O_APPEND}, "written over": {old: longer},
	} {
		path := filepath.Join(t.TempDir(), "file")
		err := os.WriteFile(path, c.old, 0o666)
		f, openErr := os.OpenFile(path, os.O_WRONLY|c.flag, 0)
		w := NewWriter(f)
		for _, p := range writes {
			if n, err := w.Write(p); n != len(p) {
				t.Errorf("%s: wrote %d of %d bytes: %v", name, n, len(p), err)
			}
		}
		if err = errors.Join(err, openErr, w.Flush(), f.Close()); err != nil {
			t.Fatal(err)
		}
		if got, _ := os.ReadFile(path); !bytes.Equal(got, slices.Concat(c.kept, slices.Concat(writes...))) {
			t.Errorf("%s: wrong content", name)
		}
	}
}
