package forensics

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A Selection picks files. The zero Selection is every live file's content,
// system files aside.
//
// A pattern is a path as [ntfs.Volume.Lookup] takes it, or a glob with *, ?,
// [a-z], {a,b} and **, in any letter case. A glob with no slash matches names
// at any depth. Brackets and braces also match themselves. A folder stands for
// all that is below it, and PATTERN:STREAM for named streams. A pattern that
// holds a $ also matches system files.
type Selection struct {
	Patterns   []string         `json:"patterns,omitempty"`
	Exclude    []string         `json:"exclude,omitempty"`
	Algorithms []ntfs.Algorithm `json:"algorithms,omitempty"` // only these, if any
	Streams    bool             `json:"streams"`              // named streams too
	Deleted    bool             `json:"deleted"`              // deleted files too
	System     bool             `json:"system"`               // system files too

	// OnlyDeleted leaves out live files, and implies Deleted.
	OnlyDeleted bool `json:"only_deleted,omitempty"`
	// Since and Until, unless zero, keep what was modified at or after Since
	// and before Until.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// SizeFrom and SizeBelow, unless 0, keep streams of at least SizeFrom bytes
	// and fewer than SizeBelow.
	SizeFrom  int64 `json:"size_from,omitempty"`
	SizeBelow int64 `json:"size_below,omitempty"`
	// IgnoreMissing makes a pattern that matches nothing a warning, not an error.
	IgnoreMissing bool `json:"ignore_missing,omitempty"`

	// Warn, if set, is told where the selection may not be what was meant: an
	// absent pattern, an exclusion of nothing, or streams that are left out.
	// A line may hold any text from the image.
	Warn func(line string) `json:"-"`
}

// ErrBadPattern means that a glob, a keyword or an expression is malformed.
var ErrBadPattern = errors.New("bad pattern")

// NoMatchError lists the patterns that select nothing. It is an [fs.ErrNotExist].
type NoMatchError struct{ Patterns []string }

func (e *NoMatchError) Error() string {
	return `nothing in the image matches "` + strings.Join(e.Patterns, `" or "`) + `"`
}

// Unwrap returns [fs.ErrNotExist].
func (e *NoMatchError) Unwrap() error { return fs.ErrNotExist }

// A selector is a Selection made ready for one volume.
type selector struct {
	Selection
	vol              *ntfs.Volume
	include, exclude []*pattern
	// shallow stops below a named folder's own entries.
	shallow bool
	// indexDamaged, if set, hears of an index that a walk had to do without.
	indexDamaged func(path string, err error)
	// afterFolder, if set, follows each folder's entries in a walk, which it may end.
	afterFolder func(*listing, inherited) (more bool)
	// listsOnly means that no content is read, so none is missed.
	listsOnly bool
	leftOut   leftOutStreams
	warned    map[string]bool
	bins      recycleBins
}

func newSelector(v *ntfs.Volume, selection Selection) (*selector, error) {
	s := &selector{Selection: selection, vol: v}
	s.Deleted = s.Deleted || s.OnlyDeleted
	parse := func(texts []string) (patterns []*pattern, err error) {
		for _, text := range texts {
			p, err := parsePattern(v, text)
			if err != nil {
				return nil, err
			}
			s.warnOfLinks(p)
			patterns = append(patterns, p)
		}
		return patterns, nil
	}
	var err error
	if s.include, err = parse(selection.Patterns); err != nil {
		return nil, err
	}
	s.exclude, err = parse(selection.Exclude)
	return s, err
}

func (s *selector) wants(a ntfs.Algorithm) bool {
	return len(s.Algorithms) == 0 || slices.Contains(s.Algorithms, a)
}

// passes applies the filters. Only streams have an algorithm and a size.
func (s *selector) passes(m *ntfs.Metadata) bool {
	switch {
	case s.OnlyDeleted && !m.Deleted,
		!s.Since.IsZero() && m.Times.Modified.Time().Before(s.Since),
		!s.Until.IsZero() && !m.Times.Modified.Time().Before(s.Until):
		return false
	case m.Type != ntfs.TypeFile:
		return len(s.Algorithms) == 0 && s.SizeFrom == 0 && s.SizeBelow == 0
	}
	return s.wants(m.Algorithm) && m.Size >= s.SizeFrom && (s.SizeBelow == 0 || m.Size < s.SizeBelow)
}
