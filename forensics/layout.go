package forensics

import (
	"errors"
	"fmt"
	"io/fs"
	"path"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	liveTree    = "files"
	deletedTree = "deleted"
	slackTree   = "slack"
)

// A tree is files/ or deleted/. It gives targets their output paths, in the
// order of a walk, and makes the folders on the way.
type tree struct {
	out     *output
	name    string
	stack   []*outputFolder // from the root to the folder last used
	folders []madeFolder
	cursor  cursor
}

func newTree(out *output, name string) *tree {
	return &tree{out: out, name: name, cursor: cursor{top: out.root}}
}

type outputFolder struct {
	listing *listing
	path    string
	names   []string // of the listing's entries; "" for one that is not in this tree
	taken   names.Folder
}

type madeFolder struct {
	path  string
	times ntfs.Times
}

// place returns a target's path in the output, whose folder then exists.
func (t *tree) place(target *target) (string, error) {
	in := target.in
	if in == nil {
		in = &listing{} // the root's own streams go inside it
	}
	folder, err := t.enter(in)
	if err != nil {
		return "", err
	}
	var name string
	if target.in != nil {
		name = folder.names[target.index]
	}
	if target.stream != nil {
		name = folder.taken.Stream(name, target.stream.Name(), target.Record)
	}
	return folder.path + "/" + name, nil
}

// placeFolder makes a selected folder, though it may stay empty.
func (t *tree) placeFolder(target *target) error {
	name := t.name
	if target.in != nil {
		var err error
		if name, err = t.place(target); err != nil {
			return err
		}
	}
	return t.mkdir(name, &target.Item)
}

func (t *tree) enter(l *listing) (*outputFolder, error) {
	for i := len(t.stack) - 1; i >= 0; i-- {
		if t.stack[i].listing == l {
			t.stack = t.stack[:i+1]
			return t.stack[i], nil
		}
	}
	folder := &outputFolder{listing: l, path: t.name, taken: names.Folder{Host: t.out.host}}
	if l.parent == nil {
		t.stack = nil
	} else {
		parent, err := t.enter(l.parent)
		if err != nil {
			return nil, err
		}
		folder.path = parent.path + "/" + parent.names[l.index]
	}
	t.assignNames(folder)
	t.stack = append(t.stack, folder)
	return folder, t.mkdir(folder.path, &l.item)
}

// assignNames goes by the whole listing, so that no name depends on the selection.
func (t *tree) assignNames(folder *outputFolder) {
	entries := folder.listing.entries
	belongs := func(e *ntfs.Entry) bool {
		return e.Deleted == (t.name == deletedTree) || t.name == deletedTree && e.Type == ntfs.TypeFolder
	}
	folder.names = make([]string, len(entries))
	// A deleted file keeps its name from a live folder that has nothing here.
	for _, deleted := range []bool{true, false} {
		for i := range entries {
			if e := &entries[i]; e.Deleted == deleted && belongs(e) && folder.taken.Keep(e.Name) {
				folder.names[i] = e.Name
			}
		}
	}
	for i := range entries {
		if e := &entries[i]; folder.names[i] == "" && belongs(e) {
			folder.names[i] = folder.taken.Escape(e.ExactName, e.Record)
		}
	}
}

func (t *tree) mkdir(name string, item *Item) error {
	// A selected folder is made when it is met, and entered straight after.
	if n := len(t.folders); n > 0 && t.folders[n-1].path == name {
		return nil
	}
	parent, err := t.cursor.open(path.Dir(name))
	if err == nil {
		err = parent.Mkdir(path.Base(name), 0o777)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("making %s: %w", name, err)
	}
	t.folders = append(t.folders, madeFolder{name, item.Times})
	return nil
}

// restoreFolderTimes comes last, since adding to a folder changes its times.
func (t *tree) restoreFolderTimes() {
	for _, folder := range t.folders {
		if folder.times == (ntfs.Times{}) {
			continue // it has no record
		}
		if f, err := t.cursor.openFile(folder.path); err == nil {
			restoreTimes(t.out.root, folder.path, f, folder.times)
		}
	}
}
