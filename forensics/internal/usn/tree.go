package usn

import (
	"fmt"
	"slices"

	"github.com/ntfsz/ntfsz/internal/names"
)

const (
	rootRecord = 5
	maxDepth   = 2048
	// longestKeptPath bounds what a folder costs in memory.
	longestKeptPath = 1024
)

// A Place is a folder's name and parent. The zero Place is unknown.
type Place struct {
	Name   string // exact
	Parent Reference
}

// A Tree says where each folder was as the journal is replayed.
//
// Every record of a folder has its place at that moment. So until its first
// record, a folder was where that says; and one with no record is where it is
// now. A first pass (Learn) finds those first places, and a second (Apply)
// follows the changes. Folders go by record and sequence number, so that a
// reused record is another folder.
//
// A rename may be lost in a gap. Where the places on either side of it differ,
// the change is taken to be there.
type Tree struct {
	now     func(Reference) Place
	folders map[Reference]*folder
	paths   map[Reference]string // that are known to hold
	gaps    int                  // passed so far
	moves   map[int][]move       // that take effect at the gap of that number
}

type folder struct {
	Place
	below map[Reference]struct{} // the subfolders whose paths are kept

	// Of its last record in the first pass.
	last    Place
	gaps    int
	leaving bool
}

type move struct {
	folder Reference
	to     Place
}

// NewTree takes a function that finds folders in the $MFT.
func NewTree(now func(Reference) Place) *Tree {
	return &Tree{now: now, folders: map[Reference]*folder{}, paths: map[Reference]string{}, moves: map[int][]move{}}
}

func placeIn(r *Record) Place { return Place{names.FromUTF16(r.Name), r.Parent} }

// Learn takes each record of the first pass.
func (t *Tree) Learn(r *Record) {
	if !r.IsFolder() {
		return
	}
	f, place := t.folders[r.File], placeIn(r)
	if f == nil {
		f = &folder{}
		t.folders[r.File] = f
		// The record with the old name comes just before that with the new one.
		if t.gaps == 0 || r.Reasons&reasonNewName == 0 || r.Reasons&reasonOldName != 0 {
			f.Place, f.last = place, place
		}
	}
	t.bridge(r.File, place)
	f.last, f.gaps, f.leaving = place, t.gaps, r.Reasons&reasonOldName != 0
}

// LearnGap takes each gap of the first pass.
func (t *Tree) LearnGap() { t.gaps++ }

// bridge notes a move that was lost in the gaps since a folder's last record. Between
// the first and the last of them, its place is unknown.
func (t *Tree) bridge(ref Reference, to Place) {
	if f := t.folders[ref]; f.gaps < t.gaps && to != f.last {
		t.moves[f.gaps+1] = append(t.moves[f.gaps+1], move{ref, Place{}})
		t.moves[t.gaps] = append(t.moves[t.gaps], move{ref, to})
	}
}

// Rewind ends the first pass.
func (t *Tree) Rewind() {
	for ref, f := range t.folders {
		if f.gaps < t.gaps {
			if now := t.now(ref); now != (Place{}) || f.leaving {
				t.bridge(ref, now)
			}
		}
	}
	t.gaps = 0
}

// Apply takes each record of the second pass.
func (t *Tree) Apply(r *Record) {
	if !r.IsFolder() {
		return
	}
	if f, place := t.folders[r.File], placeIn(r); f != nil && f.Place != place {
		t.move(r.File, place)
	}
}

// ApplyGap takes each gap of the second pass.
func (t *Tree) ApplyGap() {
	t.gaps++
	for _, m := range t.moves[t.gaps] {
		t.move(m.folder, m.to)
	}
}

func (t *Tree) move(ref Reference, to Place) {
	f := t.folders[ref]
	if above := t.folders[f.Parent]; above != nil {
		delete(above.below, ref)
	}
	t.forget(ref)
	f.Place = to
}

// unknown stands for a file or folder whose name cannot be known. A path that
// starts with it has no slash before it, as no other path has.
func unknown(ref Reference) string {
	return fmt.Sprintf("<unknown %d-%d>", ref.Record(), ref.Sequence())
}

func safeName(name string, ref Reference) string {
	if (names.Host{}).Holds(name) {
		return name
	}
	return new(names.Folder).Escape(name, ref.Record())
}

// Locate returns the path of a file that has this place now, as what comes
// before its last slash and what comes after.
func (t *Tree) Locate(file Reference, p Place) (folder, name string, known bool) {
	if file.Record() == rootRecord {
		return "", "", true
	}
	folder = t.folderPath(p.Parent)
	if p.Name == "" {
		return folder, unknown(file), false
	}
	return folder, safeName(p.Name, file), folder == "" || folder[0] == '/'
}

func (t *Tree) folderPath(ref Reference) string {
	var chain []Reference // of folders with no path yet, upwards
	top, at := "", ref
	for ; at.Record() != rootRecord; at = t.folders[at].Parent {
		if path, kept := t.paths[at]; kept && chain == nil {
			return path
		} else if kept {
			top = path
			break
		}
		if t.folders[at] == nil {
			t.folders[at] = &folder{Place: t.now(at)}
		}
		if t.folders[at].Name == "" {
			top = unknown(at)
			t.paths[at] = top
			break
		}
		if chain = append(chain, at); len(chain) > maxDepth { // or a loop
			return unknown(ref)
		}
	}
	slices.Reverse(chain)
	text, ends := []byte(top), make([]int, len(chain))
	for i, at := range chain {
		text = append(append(text, '/'), safeName(t.folders[at].Name, at)...)
		ends[i] = len(text)
	}
	path := string(text)
	for i := 0; i < len(chain) && len(path) <= longestKeptPath; i++ {
		t.keep(chain[i], path[:ends[i]])
	}
	return path
}

func (t *Tree) keep(ref Reference, path string) {
	t.paths[ref] = path
	if above := t.folders[t.folders[ref].Parent]; above != nil {
		if above.below == nil {
			above.below = map[Reference]struct{}{}
		}
		above.below[ref] = struct{}{}
	}
}

// forget drops the paths of a folder and of those below it.
func (t *Tree) forget(ref Reference) {
	f := t.folders[ref]
	below := f.below
	f.below = nil
	delete(t.paths, ref)
	for ref := range below {
		t.forget(ref)
	}
}
