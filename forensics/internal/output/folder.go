package output

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"runtime"
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Staging is the folder in which files are written. Each is renamed into place
// once it is whole, so that no partial file can pass for a whole one.
const Staging = "partial"

// A Folder is an Output on the host. Every write goes through [os.Root], or
// under its rules, so no name and no link can lead out of it.
type Folder struct {
	// Root is for files that are not staged, such as a manifest.
	Root *os.Root
	// Held is the names that were in it when it was opened.
	Held []string

	abilities Abilities
	making    cursor
	mover     mover
	made      []madeFolder

	mu      sync.Mutex
	desks   []*desk
	free    []*desk
	spilled int // files that have had no desk
}

type madeFolder struct {
	name  string
	times ntfs.Times
}

// OpenFolder makes dir if need be, and changes nothing in it.
func OpenFolder(dir string) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	entries, err := fs.ReadDir(root.FS(), ".")
	if err != nil {
		return nil, errors.Join(err, root.Close())
	}
	f := &Folder{Root: root, making: cursor{top: root}}
	for _, e := range entries {
		// A disk that was formatted for the purpose has this one.
		if e.Name() != "lost+found" {
			f.Held = append(f.Held, e.Name())
		}
	}
	return f, nil
}

// Prepare clears the staging folder of all but spare, and finds out what the host holds.
func (f *Folder) Prepare(spare ...string) error {
	if err := f.Tidy(spare...); err != nil {
		return err
	}
	if err := f.Root.MkdirAll(spillFolder, 0o777); err != nil {
		return err
	}
	const probe = spillFolder + "/"
	if err := f.Root.WriteFile(probe+"case", nil, 0o666); err != nil {
		return err
	}
	_, err := f.Root.Lstat(probe + "CASE")
	f.abilities = Abilities{AnyOrder: true, Links: f.Root.Link(probe+"case", probe+"link") == nil, Host: names.Host{
		CaseBlind: err == nil,
		// FAT, exFAT and SMB refuse the same names under any system.
		Windows: runtime.GOOS == "windows" || f.Root.WriteFile(probe+"a?:b", nil, 0o666) != nil,
	}}
	return nil
}

// Tidy removes partial files, and the staging folder unless a path to spare is
// in it. No file may be in use.
func (f *Folder) Tidy(spare ...string) error {
	for _, d := range f.desks {
		d.close()
	}
	f.desks, f.free = nil, nil
	entries, err := fs.ReadDir(f.Root.FS(), Staging)
	if err != nil || len(spare) == 0 {
		return f.Root.RemoveAll(Staging)
	}
	for _, e := range entries {
		if name := Staging + "/" + e.Name(); !slices.Contains(spare, name) {
			err = errors.Join(err, f.Root.RemoveAll(name))
		}
	}
	return err
}

// Close does not tidy.
func (f *Folder) Close() error {
	for _, d := range f.desks {
		d.close()
	}
	f.making.close()
	f.mover.close()
	return f.Root.Close()
}

// Abilities implements [Output], after Prepare.
func (f *Folder) Abilities() Abilities { return f.abilities }

// Mkdir implements [Output]. The times wait for RestoreFolderTimes.
func (f *Folder) Mkdir(name string, times ntfs.Times) error {
	parent, err := f.making.open(path.Dir(name))
	if err == nil {
		err = parent.Mkdir(path.Base(name), 0o777)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("making %s: %w", name, err)
	}
	if times != (ntfs.Times{}) {
		f.made = append(f.made, madeFolder{name, times})
	}
	return nil
}

// RestoreFolderTimes comes last, since adding to a folder changes its times.
func (f *Folder) RestoreFolderTimes() {
	for _, folder := range f.made {
		restoreFolderTimes(&f.making, folder.name, folder.times)
	}
}

// Link implements [Output].
func (f *Folder) Link(existing string, as Spec) error {
	err := f.Root.Link(existing, as.Name)
	if errors.Is(err, fs.ErrExist) && f.replaces() && f.Root.Remove(as.Name) == nil {
		err = f.Root.Link(existing, as.Name)
	}
	return err
}

// replaces reports whether a file that is in the way can be an earlier run's.
func (f *Folder) replaces() bool { return len(f.Held) > 0 }

// checkFree guards against a host that takes two names for one in a way that
// names.Host does not foresee, such as through an 8.3 alias.
func (f *Folder) checkFree(name string) error {
	if !f.abilities.Host.CaseBlind || f.replaces() || path.Dir(name) == "." {
		return nil
	}
	if _, err := f.Root.Lstat(name); err == nil {
		return fmt.Errorf("%s: the host takes it for another file's name: %w", name, fs.ErrExist)
	}
	return nil
}
