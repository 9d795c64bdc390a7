package ntfs

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/names"
)

// An Entry is one name in a folder.
type Entry struct {
	Name      string // safe, and unique in the folder
	ExactName string
	Parent    uint64 // the folder's record
	Metadata
	// Err says why the record cannot be read. Of Metadata, only Record,
	// Sequence and Type are then known. A folder can still be listed.
	Err error
}

// IsSystem reports whether the entry is one of NTFS's own files, such as $MFT,
// or the folder $Extend, which holds the rest of them.
func (e *Entry) IsSystem() bool { return e.Record < firstUserRecord && e.Record != RootRecord }

// assignNames gives each entry its safe name, and sorts them by it. Of twins,
// a live one keeps the name, and else the lowest record.
func assignNames(entries []Entry) {
	slices.SortFunc(entries, func(a, b Entry) int {
		if order := strings.Compare(a.ExactName, b.ExactName); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(rank(a.Deleted), rank(b.Deleted)), cmp.Compare(a.Record, b.Record))
	})
	nameSorted(entries)
}

// nameSorted is assignNames for entries that are in its order already.
func nameSorted(entries []Entry) {
	ordinary := true
	for i := range entries {
		e := &entries[i]
		e.Name = ""
		if (names.Host{}).Holds(e.ExactName) && (i == 0 || entries[i-1].ExactName != e.ExactName) {
			e.Name = e.ExactName
		} else {
			ordinary = false
		}
	}
	if ordinary {
		return
	}
	var folder names.Folder
	for i := range entries {
		folder.Keep(entries[i].Name)
	}
	for _, deleted := range []bool{false, true} {
		for i := range entries {
			if e := &entries[i]; e.Name == "" && e.Deleted == deleted {
				e.Name = folder.Escape(e.ExactName, e.Record)
			}
		}
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
}

func rank(later bool) int {
	if later {
		return 1
	}
	return 0
}
