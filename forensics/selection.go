package forensics

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A Selection picks files. The zero Selection is every live file's content,
// system files aside.
//
// A pattern is a path as [ntfs.Volume.Lookup] takes it, or a glob with *, ?,
// [a-z], {a,b} and **, in any letter case. A glob with no slash matches names
// at any depth. A folder stands for all that is below it, and PATTERN:STREAM
// for named streams. A pattern that holds a $ also matches system files.
type Selection struct {
	Patterns   []string         `json:"patterns,omitempty"`
	Exclude    []string         `json:"exclude,omitempty"`
	Algorithms []ntfs.Algorithm `json:"algorithms,omitempty"` // only these, if any
	Streams    bool             `json:"streams"`              // named streams too
	Deleted    bool             `json:"deleted"`              // deleted files too
	System     bool             `json:"system"`               // system files too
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

// A pattern's paths are in capitals, but for exact.
type pattern struct {
	text    string
	literal string
	glob    string // empty if it has no wildcards
	exact   string // the live file that it names, if any
	isFile  bool   // exact is no folder
	prefix  string // the folder that holds every live match
	stream  string
	system  bool
	matched bool
}

// Windows is full of names such as {GUID}; braces with no comma are meant as they are.
var plainBraces = regexp.MustCompile(`\{([^{},]*)\}`)

func parsePattern(v *ntfs.Volume, text string) (*pattern, error) {
	file, stream := ntfs.SplitStream(text)
	p := &pattern{
		text: text, literal: strings.ToUpper(path.Clean("/" + file)),
		stream: strings.ToUpper(stream), system: strings.Contains(text, "$"),
	}
	if text == "" {
		return nil, fmt.Errorf("%w: it is empty", ErrBadPattern)
	}
	p.prefix = p.literal
	if e, printed, err := v.Lookup(file); err == nil {
		p.exact, p.prefix, p.isFile = printed, strings.ToUpper(printed), e.Type != ntfs.TypeFolder
		return p, nil
	}
	glob := plainBraces.ReplaceAllString(p.literal, `\{$1\}`)
	if !strings.ContainsAny(plainBraces.ReplaceAllString(p.literal, "$1"), "*?[{") {
		return p, nil
	}
	if !strings.Contains(file, "/") {
		glob = "/**" + glob
	}
	if !doublestar.ValidatePattern(glob) {
		return nil, fmt.Errorf("%w: %s has an unclosed [ or {", ErrBadPattern, text)
	}
	p.glob, p.prefix = glob, glob[:strings.LastIndexByte(glob[:strings.IndexAny(glob, `*?[{\`)], '/')]
	return p, nil
}

func (p *pattern) matches(item *Item, capitals string) bool {
	if p.exact != "" && !item.Deleted {
		return item.Path == p.exact
	}
	return capitals == p.literal || p.glob != "" && doublestar.MatchUnvalidated(p.glob, capitals)
}

func (p *pattern) matchesStream(name string) bool {
	name = strings.ToUpper(name)
	return name == p.stream || doublestar.MatchUnvalidated(p.stream, name)
}

// reaches reports whether a live match can lie below a folder.
func (p *pattern) reaches(capitals string) bool {
	folder, prefix := strings.TrimSuffix(capitals, "/")+"/", strings.TrimSuffix(p.prefix, "/")+"/"
	return strings.HasPrefix(prefix, folder) || strings.HasPrefix(folder, prefix)
}

// A selector is a Selection made ready for one volume.
type selector struct {
	Selection
	vol              *ntfs.Volume
	include, exclude []*pattern
	// shallow stops below a named folder's own entries.
	shallow bool
	// indexDamaged, if set, hears of an index that a walk had to do without.
	indexDamaged func(path string, err error)
}

func newSelector(v *ntfs.Volume, selection Selection) (*selector, error) {
	s := &selector{Selection: selection, vol: v}
	parse := func(texts []string) (patterns []*pattern, err error) {
		for _, text := range texts {
			p, err := parsePattern(v, text)
			if err != nil {
				return nil, err
			}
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

// unmatched returns a *NoMatchError if a whole walk left any pattern unused.
func (s *selector) unmatched() error {
	var texts []string
	for _, p := range s.include {
		if !p.matched {
			texts = append(texts, p.text)
		}
	}
	if texts == nil {
		return nil
	}
	return &NoMatchError{texts}
}

func (s *selector) wants(a ntfs.Algorithm) bool {
	return len(s.Algorithms) == 0 || slices.Contains(s.Algorithms, a)
}
