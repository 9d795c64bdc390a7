package forensics

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A slackLister adds names in slack to a walk, matched as entries are.
type slackLister struct {
	*selector
	each   func(*Item, ntfs.SlackName) error
	report func(path string, err error)
	linked map[uint64]bool // files with several names that were searched
	err    error           // of each
}

// listFolder lists what lies in the slack of a folder and of its files' records.
func (l *slackLister) listFolder(folder *listing, state inherited) bool {
	prefix := strings.TrimSuffix(folder.item.Path, "/") + "/"
	l.list(&folder.item.Entry, folder.item.Path, prefix, state)
	for i := range folder.entries {
		e := &folder.entries[i]
		if e.Type == ntfs.TypeFolder || l.linked[e.Record] || e.IsSystem() && !l.System {
			continue
		}
		if e.Links > 1 {
			l.linked[e.Record] = true
		}
		l.list(e, prefix+e.Name, prefix, state)
	}
	return l.err == nil
}

func (l *slackLister) list(holder *ntfs.Entry, path, prefix string, state inherited) {
	if holder.Err != nil || l.err != nil {
		return
	}
	found, err := l.vol.SlackNames(holder.Record)
	// Some folders, such as /$OrphanFiles, have no record of their own.
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		l.report(path, fmt.Errorf("not all of its slack is searched: %w", err))
	}
	for _, n := range found {
		name := n.ExactName
		if !(names.Host{}).Holds(name) {
			name = new(names.Folder).Escape(name, n.Record)
		}
		// It is matched as a deleted file is, and is no system file whatever its record.
		v := visit{Item: Item{Path: prefix + name, Entry: ntfs.Entry{Name: name, ExactName: n.ExactName, Parent: n.Parent}}}
		v.Metadata = ntfs.Metadata{Record: ntfs.RootRecord, Sequence: n.Sequence, Size: n.Size, Times: n.Times, Attributes: n.Attributes, Deleted: true}
		if n.IsFolder {
			v.Type = ntfs.TypeFolder
		}
		_, excluded := l.judge(&v, fold(v.Path), state)
		if excluded || !v.whole || len(l.Algorithms) > 0 || !l.passes(&v.Metadata) {
			continue
		}
		v.Record, v.Deleted = n.Record, false
		if l.err = l.each(&v.Item, n); l.err != nil {
			return
		}
	}
}
