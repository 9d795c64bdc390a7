package forensics

import (
	"maps"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A SummaryRow totals a group of the streams at or below a folder.
type SummaryRow struct {
	Folder string
	// Group is an algorithm's name, "skipped", "unreadable", or "total": the
	// sum of all the others.
	Group string
	Files int64
	Space
	// Shared is the part of Saved that comes of storing a chunk only once.
	Shared int64
}

const (
	groupSkipped = int(ntfs.WIM) + 1 + iota
	groupUnreadable
	groupTotal
)

// A Summary adds up table rows. The zero Summary has totals for the root alone.
type Summary struct {
	// Depth is how many levels of folders below the root get totals of their own.
	Depth   int
	folders map[string]*[groupTotal + 1]SummaryRow
}

// Add counts a row, unless it repeats a hard link, and less the chunks that earlier rows have.
func (s *Summary) Add(r *TableRow) {
	if r.Repeat {
		return
	}
	group := int(r.Algorithm)
	if r.Skipped {
		group = groupSkipped
	} else if r.Unreadable {
		group = groupUnreadable
	}
	for end, depth := 0, 0; depth <= s.Depth; depth++ {
		groups := s.folder(r.Path[:max(end, 1)])
		for _, g := range []int{group, groupTotal} {
			groups[g].Files++
			groups[g].add(r.counted())
			groups[g].Shared += r.Shared
		}
		next := strings.IndexByte(r.Path[end+1:], '/')
		if next < 0 {
			return
		}
		end += 1 + next
	}
}

func (s *Summary) folder(path string) *[groupTotal + 1]SummaryRow {
	if s.folders == nil {
		s.folders = map[string]*[groupTotal + 1]SummaryRow{}
	}
	if s.folders[path] == nil {
		s.folders[path] = new([groupTotal + 1]SummaryRow)
	}
	return s.folders[path]
}

// Rows returns, folder by folder, the groups that have files, and the total.
func (s *Summary) Rows() (rows []SummaryRow) {
	s.folder("/")
	for _, path := range slices.SortedFunc(maps.Keys(s.folders), func(a, b string) int {
		return slices.Compare(strings.Split(a, "/"), strings.Split(b, "/"))
	}) {
		for group, r := range s.folders[path] {
			r.Folder, r.Group = path, ntfs.Algorithm(group).String()
			if group >= groupSkipped {
				r.Group = [...]string{"skipped", "unreadable", "total"}[group-groupSkipped]
			}
			if r.Files > 0 || group == groupTotal {
				rows = append(rows, r)
			}
		}
	}
	return rows
}
