// Package search finds keywords and regular expressions in bytes, as UTF-8 and
// UTF-16LE at once.
package search

import (
	"cmp"
	"errors"
	"slices"

	"github.com/ntfsz/ntfsz/internal/names"
)

const (
	// MaxMatch is the longest match, in bytes, that is sure to be found whole.
	MaxMatch = 4096
	// contextChars is how much is shown on either side of a match.
	contextChars = 24
	// MaxReach is the most that Matcher.Reach returns.
	MaxReach = MaxMatch + 2*contextChars
)

// An Encoding is the form in which a match was found.
type Encoding uint8

// The encodings.
const (
	UTF8 Encoding = iota
	UTF16
	Bytes
)

func (e Encoding) String() string { return [...]string{"utf-8", "utf-16le", "hex"}[e] }

// A Query says what to find. Any one keyword makes a match.
type Query struct {
	Keywords   []string
	IgnoreCase bool
	Regexp     bool
	Hex        bool
}

// A Match is a range of the data.
type Match struct {
	Start, End int32
	Keyword    int32 // index in the query
	Encoding   Encoding
}

// A Matcher is a compiled Query. It is safe for concurrent use.
type Matcher struct {
	// Reach is how many bytes Find needs on either side of its range.
	Reach int
	scans []scan
}

// A scan appends every match of some keywords.
type scan func(data []byte, matches []Match) []Match

// Compile prepares a query.
func Compile(q Query) (*Matcher, error) {
	switch {
	case len(q.Keywords) == 0 || slices.Contains(q.Keywords, ""):
		return nil, errors.New("there is nothing to search for")
	case q.Hex && (q.Regexp || q.IgnoreCase):
		return nil, errors.New("hex does not go with regular expressions or ignoring case")
	case q.Regexp:
		return compileRegexps(q)
	}
	return compileLiterals(q)
}

// Find returns the matches that start in data[from:to], in order. Literal
// matches may overlap.
func (m *Matcher) Find(data []byte, from, to int) (matches []Match) {
	for _, scan := range m.scans {
		matches = scan(data, matches)
	}
	matches = slices.DeleteFunc(matches, func(m Match) bool { return int(m.Start) < from || int(m.Start) >= to })
	slices.SortFunc(matches, func(a, b Match) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Encoding, b.Encoding), cmp.Compare(a.Keyword, b.Keyword))
	})
	return matches
}

// Context returns the match with the text around it, unescaped.
func (m Match) Context(data []byte) string {
	const longest = 256 // of a match's own bytes
	start, end := int(m.Start), min(int(m.End), int(m.Start)+longest)
	if m.Encoding != UTF16 {
		return string(data[max(start-contextChars, 0):min(end+contextChars, len(data))])
	}
	return names.FromUTF16(data[max(start-2*contextChars, start%2):min(end+2*contextChars, len(data))])
}
