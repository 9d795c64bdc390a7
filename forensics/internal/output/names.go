package output

import (
	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Names are those that the entries of one of a volume's folders have in an
// output. They go by the whole listing, so that none depends on the selection.
type Names struct {
	of    []string // "" for an entry that is not in this tree
	taken names.Folder
}

// NewNames names the live entries, or else the deleted ones and the folders on the way to more.
func NewNames(host names.Host, entries []ntfs.Entry, ofDeleted bool) *Names {
	n := &Names{of: make([]string, len(entries)), taken: names.Folder{Host: host}}
	belongs := func(e *ntfs.Entry) bool { return e.Deleted == ofDeleted || ofDeleted && e.Type == ntfs.TypeFolder }
	// A deleted file keeps its name from a live folder that has nothing here.
	for _, deleted := range []bool{true, false} {
		for i := range entries {
			if e := &entries[i]; e.Deleted == deleted && belongs(e) && n.taken.Keep(e.Name) {
				n.of[i] = e.Name
			}
		}
	}
	for i := range entries {
		if e := &entries[i]; n.of[i] == "" && belongs(e) {
			n.of[i] = n.taken.Escape(e.ExactName, e.Record)
		}
	}
	return n
}

// Entry returns the name of the ith entry.
func (n *Names) Entry(i int) string { return n.of[i] }

// Stream returns a new name, for a stream of the file that has the name file.
func (n *Names) Stream(file, stream string, record uint64) string {
	return n.taken.Stream(file, stream, record)
}
