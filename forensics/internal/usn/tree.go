package usn

import (
	"fmt"
	"slices"
	"strings"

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
	gaps    int            // passed so far
	moves   map[int][]move // that take effect at the gap of that number
	version int            // of the places, from 1
}

type folder struct {
	Place
	// Of its last record in the first pass.
	last    Place
	gaps    int
	leaving bool

	path    string
	version int // that path is for
}

type move struct {
	folder *folder
	to     Place
}

// NewTree takes a function that finds folders in the $MFT.
func NewTree(now func(Reference) Place) *Tree {
	return &Tree{now: now, folders: map[Reference]*folder{}, moves: map[int][]move{}, version: 1}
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
	t.bridge(f, place)
	f.last, f.gaps, f.leaving = place, t.gaps, r.Reasons&reasonOldName != 0
}

// LearnGap takes each gap of the first pass.
func (t *Tree) LearnGap() { t.gaps++ }

// bridge notes a move that was lost in the gaps since f's last record. Between
// the first and the last of them, its place is unknown.
func (t *Tree) bridge(f *folder, to Place) {
	if f.gaps < t.gaps && to != f.last {
		t.moves[f.gaps+1] = append(t.moves[f.gaps+1], move{f, Place{}})
		t.moves[t.gaps] = append(t.moves[t.gaps], move{f, to})
	}
}

// Rewind ends the first pass.
func (t *Tree) Rewind() {
	for ref, f := range t.folders {
		if f.gaps < t.gaps {
			if now := t.now(ref); now != (Place{}) || f.leaving {
				t.bridge(f, now)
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
		f.Place = place
		t.version++
	}
}

// ApplyGap takes each gap of the second pass.
func (t *Tree) ApplyGap() {
	t.gaps++
	for _, m := range t.moves[t.gaps] {
		m.folder.Place = m.to
		t.version++
	}
}

// Unknown stands for a file or folder whose name cannot be known. A path that
// starts with it has no slash before it, as no other path has.
func Unknown(ref Reference) string {
	return fmt.Sprintf("<unknown %d-%d>", ref.Record(), ref.Sequence())
}

func safeName(name string, ref Reference) string {
	if (names.Host{}).Holds(name) {
		return name
	}
	return new(names.Folder).Escape(name, ref.Record())
}

// Path returns the path of a file that has this place now.
func (t *Tree) Path(file Reference, p Place) (path string, known bool) {
	if file.Record() == rootRecord {
		return "/", true
	}
	folder := t.folderPath(p.Parent)
	if p.Name == "" {
		return folder + "/" + Unknown(file), false
	}
	return folder + "/" + safeName(p.Name, file), folder == "" || folder[0] == '/'
}

func (t *Tree) folder(ref Reference) *folder {
	f := t.folders[ref]
	if f == nil {
		f = &folder{Place: t.now(ref)}
		t.folders[ref] = f
	}
	return f
}

// folderPath gives "" for the root.
func (t *Tree) folderPath(ref Reference) string {
	if ref.Record() == rootRecord {
		return ""
	}
	asked := t.folder(ref)
	if asked.version == t.version {
		return asked.path
	}
	var parts []string
	for at := ref; ; {
		if at.Record() == rootRecord {
			parts = append(parts, "")
			break
		}
		f := t.folder(at)
		if f.Name == "" {
			parts = append(parts, Unknown(at))
			break
		}
		if len(parts) == maxDepth { // or a loop
			parts = []string{Unknown(ref)}
			break
		}
		parts, at = append(parts, safeName(f.Name, at)), f.Parent
	}
	slices.Reverse(parts)
	path := strings.Join(parts, "/")
	if len(path) <= longestKeptPath {
		asked.path, asked.version = path, t.version
	}
	return path
}
