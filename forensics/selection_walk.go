package forensics

import (
	"iter"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/ntfs"
)

// An Item is an entry with its path.
type Item struct {
	Path string
	ntfs.Entry
	// Recycled is set for what lies in the Recycle Bin, if its origin is known.
	Recycled *Recycled
}

// A listing is a folder that a walk is in.
type listing struct {
	parent  *listing // nil for the root
	index   int      // among the parent's entries
	item    Item
	entries []ntfs.Entry
}

// A visit is an item that is selected, or whose streams may be.
type visit struct {
	Item
	in    *listing // nil for the root
	index int
	// whole means that the item itself is selected, and named that it is by its path.
	whole, named bool
	// Patterns that match the item and name streams.
	includeStreams, excludeStreams []*pattern
}

// inherited is what a folder's selection means for its entries.
type inherited struct {
	inSystem bool // they are system files
	selected bool
	system   bool // system files among them are selected too
}

// walk yields selected items depth first, each folder in the order of its names.
func (s *selector) walk() iter.Seq[*visit] {
	return func(yield func(*visit) bool) {
		root, _, _ := s.vol.Lookup("/") // the root is always found
		if s.reachesEveryFolder() {
			s.vol.Catalog().ExpectWholeWalk()
		}
		s.visit(&visit{Item: Item{Path: "/", Entry: root}}, inherited{selected: len(s.include) == 0}, yield)
	}
}

func (s *selector) visit(v *visit, above inherited, yield func(*visit) bool) bool {
	var capitals string
	if len(s.include)+len(s.exclude) > 0 {
		capitals = fold(v.Path)
	}
	state, excluded := s.judge(v, capitals, above)
	if excluded {
		return true
	}
	if state.selected || v.includeStreams != nil || v.Type == ntfs.TypeFolder {
		v.Recycled = s.originOf(v)
	}
	if (v.whole || v.includeStreams != nil) && !yield(v) {
		return false
	}
	if v.Type != ntfs.TypeFolder {
		return true
	}
	if s.shallow && !v.named {
		state.selected = false
	}
	if state.inSystem && !s.System && !state.system {
		state.selected = false
	}
	if !state.selected && !slices.ContainsFunc(s.include, func(p *pattern) bool { return s.Deleted || p.reaches(capitals) }) {
		return true
	}
	folder := &listing{parent: v.in, index: v.index, item: v.Item, entries: s.entries(&v.Item)}
	prefix := strings.TrimSuffix(v.Path, "/") + "/"
	child := new(visit)
	for i := range folder.entries {
		*child = visit{Item: Item{Path: prefix + folder.entries[i].Name, Entry: folder.entries[i]}, in: folder, index: i}
		if !s.visit(child, state, yield) {
			return false
		}
	}
	return s.afterFolder == nil || s.afterFolder(folder, state)
}

// judge matches an item against the patterns, and fills in v.
func (s *selector) judge(v *visit, capitals string, above inherited) (state inherited, excluded bool) {
	state = above
	state.inSystem = above.inSystem || v.IsSystem()
	hidden := state.inSystem && !s.System
	for _, p := range s.include {
		switch {
		case hidden && !p.system || !p.matches(&v.Item, capitals):
		case p.stream != "":
			v.includeStreams = append(v.includeStreams, p)
		default:
			p.matched, state.selected, v.named = true, true, v.named || p.glob == ""
			state.system = state.system || state.inSystem
		}
	}
	for _, p := range s.exclude {
		if p.matches(&v.Item, capitals) {
			if p.stream == "" {
				p.matched, excluded = true, true
			} else {
				v.excludeStreams = append(v.excludeStreams, p)
			}
		}
	}
	v.whole = state.selected && (!hidden || state.system)
	return state, excluded
}

// warnOfLinks says what was assumed on the way to the file that a pattern names.
func (s *selector) warnOfLinks(p *pattern) {
	if file, _ := ntfs.SplitStream(p.text); p.exact != "" && s.Warn != nil && fold(p.exact) != p.literal {
		for _, note := range s.vol.PathNotes(file) {
			s.warn("%s", note)
		}
	}
}

// usesIndexes reports whether so few folders are wanted that their indexes are
// quicker than a pass over the $MFT.
func (s *selector) usesIndexes() bool {
	return !s.Deleted && len(s.include) > 0 &&
		!slices.ContainsFunc(s.include, func(p *pattern) bool { return !p.isFile && (!s.shallow || p.exact == "") })
}

func (s *selector) reachesEveryFolder() bool {
	if s.shallow || s.usesIndexes() {
		return false
	}
	return len(s.include) == 0 || s.Deleted ||
		slices.ContainsFunc(s.include, func(p *pattern) bool { return p.exact == "/" || strings.HasPrefix(p.glob, "/**") })
}

func (s *selector) entries(folder *Item) []ntfs.Entry {
	if s.usesIndexes() {
		entries, err := s.vol.Entries(folder.Record)
		if err != nil && s.indexDamaged != nil {
			s.indexDamaged(folder.Path, err)
		}
		return entries
	}
	catalog := s.vol.Catalog()
	entries := catalog.Entries(folder.Record)
	if !s.Deleted {
		return entries
	}
	listed := map[uint64]bool{}
	for i := range entries {
		if entries[i].Type == ntfs.TypeFolder {
			listed[entries[i].Record] = true
		}
	}
	for _, e := range catalog.Deleted(folder.Record) {
		if e.Deleted || !listed[e.Record] {
			entries = append(entries, e)
		}
	}
	slices.SortStableFunc(entries, func(a, b ntfs.Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries
}
