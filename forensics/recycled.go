package forensics

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/forensics/internal/recycle"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Recycled is what the Recycle Bin records of a file in it, or of a folder
// above the file. A $I file whose $R file is gone has it in that one's place.
type Recycled struct {
	From string // the path that it had, as Windows writes it
	At   ntfs.Time
}

// RecycledFrom returns the origin of a file, given its path as listings print
// it, or nil if it is not in the Recycle Bin or that is unknown. warn, if set,
// is told of a record of the bin that cannot be read.
func RecycledFrom(v *ntfs.Volume, f *ntfs.File, path string, warn func(line string)) *Recycled {
	if !slices.ContainsFunc(strings.Split(path, "/"), isBinName) {
		return nil
	}
	s, err := newSelector(v, Selection{Patterns: []string{path}, Deleted: f.Deleted, Warn: warn})
	if err != nil {
		return nil
	}
	for t := range s.targets() {
		if t.Record == f.Record {
			return t.Recycled
		}
	}
	return nil
}

func isBinName(name string) bool {
	return strings.EqualFold(name, "$Recycle.Bin") || strings.EqualFold(name, "RECYCLER")
}

// recycleBins holds the origins of the entries of each user's folder, by its record.
type recycleBins map[uint64]map[int]*Recycled

// originOf needs the folders above v to have theirs.
func (s *selector) originOf(v *visit) *Recycled {
	in := v.in
	switch {
	case in == nil:
		return nil
	case in.item.Recycled != nil:
		return &Recycled{in.item.Recycled.From + `\` + v.ExactName, in.item.Recycled.At}
	case in.parent == nil || !isBinName(in.parent.item.Name):
		return nil
	}
	if s.bins[in.item.Record] == nil {
		if s.bins == nil {
			s.bins = recycleBins{}
		}
		s.bins[in.item.Record] = s.readBin(in)
	}
	return s.bins[in.item.Record][v.index]
}

// A binName tells a deleted file from a live one that has since been given its name.
type binName struct {
	name    string
	deleted bool
}

// readBin returns the origins of a user's folder's entries, by their places
// in it: a stale name can share its record with another file.
func (s *selector) readBin(folder *listing) map[int]*Recycled {
	origins, described := map[int]*Recycled{}, map[binName]recycle.Origin{}
	alone := map[binName]int{} // $I files with no $R file
	for i := range folder.entries {
		e := &folder.entries[i]
		var err error
		switch name := strings.ToUpper(e.ExactName); {
		case e.Type != ntfs.TypeFile:
		case strings.HasPrefix(name, "$I"):
			var o recycle.Origin
			if o, err = parseSmallFile(s.vol, e, recycle.MaxIndexSize, recycle.ParseIndex); err == nil {
				key := binName{"$R" + name[2:], e.Deleted}
				described[key], alone[key] = o, i
			}
		case name == "INFO2" && !e.Deleted: // indexes start again in each new one
			var all map[string]recycle.Origin
			all, err = parseSmallFile(s.vol, e, recycle.MaxInfo2Size, recycle.ParseInfo2)
			for stem, o := range all {
				if described[binName{name: stem}] = o; o.Gone {
					described[binName{stem, true}] = o
				}
			}
		}
		if err != nil {
			s.warn("%s/%s cannot say where a file was recycled from: %v", folder.item.Path, e.Name, err)
		}
	}
	for i := range folder.entries {
		e := &folder.entries[i]
		key := binName{strings.ToUpper(e.ExactName), e.Deleted}
		if !strings.HasPrefix(key.name, "$R") {
			key.name, _, _ = strings.Cut(key.name, ".")
			// A deleted file may be of an earlier INFO2, with the same index.
			if e.Deleted && !strings.HasSuffix(strings.ToUpper(described[key].Path), strings.ToUpper(e.ExactName)[len(key.name):]) {
				continue
			}
		} else if _, found := described[key]; !found {
			key.deleted = !key.deleted // the two are not always deleted together
		}
		if o, found := described[key]; found {
			origins[i] = &Recycled{o.Path, ntfs.Time(o.Time)}
			delete(alone, key)
		}
	}
	for key, i := range alone {
		origins[i] = &Recycled{described[key].Path, ntfs.Time(described[key].Time)}
	}
	return origins
}

func parseSmallFile[T recycle.Origin | map[string]recycle.Origin](v *ntfs.Volume, e *ntfs.Entry, limit int64, parse func([]byte) (T, error)) (none T, _ error) {
	f, err := v.File(e.Record)
	if err = cmp.Or(e.Err, err); err != nil {
		return none, err
	}
	if f.Size > limit {
		return none, fmt.Errorf("%d bytes, expected at most %d", f.Size, limit)
	}
	b := make([]byte, f.Size)
	if _, found := f.Content().Salvage(b, 0); found.Damage != nil {
		return none, found.Damage[0].Err
	}
	return parse(b)
}
