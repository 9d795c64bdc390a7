package forensics

import (
	"github.com/ntfsz/ntfsz/forensics/internal/output"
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
	out       output.Output
	path      string
	ofDeleted bool
	stack     []*outputFolder // from the root to the folder last used
	made      map[string]bool
}

func newTree(out output.Output, prefix, name string) *tree {
	return &tree{out: out, path: prefix + name, ofDeleted: name == deletedTree, made: map[string]bool{}}
}

type outputFolder struct {
	listing *listing
	path    string
	names   *output.Names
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
		name = folder.names.Entry(target.index)
	}
	if stream, _ := target.streamNames(); stream != "" {
		name = folder.names.Stream(name, stream, target.Record)
	}
	return folder.path + "/" + name, nil
}

// placeFolder makes a selected folder, though it may stay empty.
func (t *tree) placeFolder(target *target) (err error) {
	name := t.path
	if target.in != nil {
		if name, err = t.place(target); err != nil {
			return err
		}
	}
	return t.mkdir(name, target.Times)
}

func (t *tree) enter(l *listing) (*outputFolder, error) {
	for i := len(t.stack) - 1; i >= 0; i-- {
		if t.stack[i].listing == l {
			t.stack = t.stack[:i+1]
			return t.stack[i], nil
		}
	}
	folder := &outputFolder{listing: l, path: t.path, names: output.NewNames(t.out.Abilities().Host, l.entries, t.ofDeleted)}
	if l.parent == nil {
		t.stack = nil
	} else {
		parent, err := t.enter(l.parent)
		if err != nil {
			return nil, err
		}
		folder.path = parent.path + "/" + parent.names.Entry(l.index)
	}
	t.stack = append(t.stack, folder)
	return folder, t.mkdir(folder.path, l.item.Times)
}

func (t *tree) mkdir(name string, times ntfs.Times) error {
	if t.made[name] {
		return nil
	}
	t.made[name] = true
	return t.out.Mkdir(name, times)
}
