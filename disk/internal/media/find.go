package media

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// ErrNotFound says that a file is in none of the places where it may be.
var ErrNotFound = errors.New("not found")

// Base returns the last element of a path that was written on any system.
func Base(path string) string {
	return path[strings.LastIndexAny(path, `/\`)+1:]
}

// entry returns the path of dir's entry with this name. Letter case and
// Unicode form count only to break a tie, since evidence is copied between systems.
func (pool *Pool) entry(dir, name string) (string, bool) {
	if !filepath.IsLocal(name) || name == "." {
		return "", false
	}
	path := filepath.Join(dir, name)
	if _, err := os.Lstat(path); err == nil {
		return path, true
	}
	listing, ok := pool.listings[dir]
	if !ok {
		listing = make(map[string]string)
		entries, _ := os.ReadDir(dir) // a folder that cannot be listed offers exact names only
		for _, e := range entries {
			listing[fold(e.Name())] = e.Name()
		}
		if pool.listings == nil {
			pool.listings = make(map[string]map[string]string)
		}
		pool.listings[dir] = listing
	}
	name, ok = listing[fold(name)]
	return filepath.Join(dir, name), ok
}

func fold(name string) string { return strings.ToLower(norm.NFC.String(name)) }

// HasSibling reports whether a file of this name is beside f.
func (f *File) HasSibling(name string) bool {
	_, ok := f.Pool.entry(filepath.Dir(f.Path), name)
	return ok
}

// Sibling opens a file beside f whose name follows from f's own.
func (f *File) Sibling(name string) (*File, error) {
	path, ok := f.Pool.entry(filepath.Dir(f.Path), name)
	if !ok {
		return nil, ErrNotFound
	}
	return f.Pool.Open(path)
}

// Named yields the files that can stand for paths that f's content names, or
// why they cannot. An image may come from a suspect, so only a path's last
// element is used: in the pool's Extra places, and then beside f.
func (f *File) Named(paths ...string) iter.Seq2[*File, error] {
	return func(yield func(*File, error) bool) {
		var seen []string
		for _, path := range paths {
			name := Base(path)
			if slices.Contains(seen, name) {
				continue
			}
			seen = append(seen, name)
			for _, extra := range f.Pool.Extra {
				ok := true
				if fold(filepath.Base(extra)) == fold(name) && !isFolder(extra) {
					ok = f.Pool.offer(extra, yield, func() (*File, error) { return f.Pool.Open(extra) })
				} else if found, exists := f.Pool.entry(extra, name); exists {
					ok = f.Pool.offer(extra, yield, func() (*File, error) { return f.openConfined(found) })
				}
				if !ok {
					return
				}
			}
			if found, exists := f.Pool.entry(filepath.Dir(f.Path), name); exists && !yield(f.openConfined(found)) {
				return
			}
		}
	}
}

// Renamed yields the Extra files that have not yet served.
func (pool *Pool) Renamed() iter.Seq2[*File, error] {
	return func(yield func(*File, error) bool) {
		for _, extra := range pool.Unused() {
			if !isFolder(extra) && !pool.offer(extra, yield, func() (*File, error) { return pool.Open(extra) }) {
				return
			}
		}
	}
}

// offer yields a file from an Extra place, which has served if the search ends there.
func (pool *Pool) offer(extra string, yield func(*File, error) bool, open func() (*File, error)) bool {
	if yield(open()) {
		return true
	}
	pool.use(extra)
	return false
}

func (pool *Pool) use(extra string) {
	if pool.used == nil {
		pool.used = make(map[string]bool)
	}
	pool.used[extra] = true
}

// Unused returns the Extra places that have not served.
func (pool *Pool) Unused() []string {
	return slices.DeleteFunc(slices.Clone(pool.Extra), func(extra string) bool { return pool.used[extra] })
}

// Doubt returns a warning if found stands for a path in f's content, of which
// these are the spellings, on less than that whole path or the user's word.
func (f *File) Doubt(found *File, paths ...string) string {
	const format = "taking %q for %q, which %q names; it records no identifier to check that by"
	given := slices.ContainsFunc(f.Pool.Extra, func(extra string) bool {
		return extra == found.Path || filepath.Clean(extra) == filepath.Dir(found.Path)
	})
	for _, path := range paths {
		// The path is compared as text: to look at it could reach a suspect's server.
		whole := filepath.FromSlash(strings.ReplaceAll(path, `\`, "/"))
		if !filepath.IsAbs(whole) {
			whole = filepath.Join(filepath.Dir(f.Path), whole)
		}
		if fold(Base(path)) == fold(found.Name()) && (given || fold(absolute(whole)) == fold(absolute(found.Path))) {
			return ""
		}
	}
	return fmt.Sprintf(format, found.Path, paths[0], f.Name())
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

// Extent opens the file of data that f's content names, by any of its spellings.
func (f *File) Extent(c *Container, paths ...string) (*File, error) {
	for found, err := range f.Named(paths...) {
		if err != nil {
			return nil, err
		}
		if doubt := f.Doubt(found, paths...); doubt != "" {
			c.Warnf("%s", doubt)
		}
		return found, nil
	}
	return nil, fmt.Errorf("%w beside %q: put it there, or give its folder with --parent", ErrNotFound, f.Name())
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func (f *File) openConfined(path string) (*File, error) {
	if err := f.checkConfined(path); err != nil {
		return nil, err
	}
	return f.Pool.Open(path)
}

// checkConfined accepts a regular file. A link must stay in its folder, or lead
// to the folder where f really is.
func (f *File) checkConfined(path string) error {
	name := filepath.Base(path)
	info, err := os.Lstat(path)
	if err == nil && info.Mode()&os.ModeSymlink != 0 {
		home := realFolder(path)
		if !sameFolder(home, filepath.Dir(path)) && !sameFolder(home, realFolder(f.Path)) {
			return fmt.Errorf("%q is a link that leads out of its folder: give its target with --parent", name)
		}
		info, err = os.Stat(path)
	}
	if err != nil || !info.Mode().IsRegular() {
		return fmt.Errorf("%q is not a regular file", name)
	}
	return nil
}

func realFolder(path string) string {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return ""
	}
	return filepath.Dir(target)
}

func sameFolder(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
