package media

import (
	"os"
	"path/filepath"
	"slices"
)

// maxNearby is how many files of one folder are looked into.
const maxNearby = 10_000

// Nearby opens the files that wanted accepts, whatever their names: those in
// the pool's Extra folders or, failing that, beside f and one folder up.
func (f *File) Nearby(wanted func(*File) bool) (found []*File) {
	for _, extra := range f.Pool.Extra {
		if found = f.appendWanted(nil, extra, wanted); found != nil {
			f.Pool.use(extra)
			return found
		}
	}
	beside := filepath.Dir(f.Path)
	return f.appendWanted(f.appendWanted(nil, beside, wanted), filepath.Join(beside, ".."), wanted)
}

func (f *File) appendWanted(found []*File, dir string, wanted func(*File) bool) []*File {
	entries, _ := os.ReadDir(dir) // the parent is then reported as missing
	for _, e := range entries[:min(len(entries), maxNearby)] {
		path := filepath.Join(dir, e.Name())
		if f.checkConfined(path) != nil || !Peek(path, wanted) {
			continue
		}
		if match, err := f.Pool.Open(path); err == nil && !slices.ContainsFunc(found, match.Same) {
			found = append(found, match)
		}
	}
	return found
}

// Peek reports whether the file at path opens and wanted accepts it. It keeps nothing open.
func Peek(path string, wanted func(*File) bool) bool {
	pool := new(Pool)
	defer pool.Close()
	f, err := pool.Open(path)
	return err == nil && wanted(f)
}
