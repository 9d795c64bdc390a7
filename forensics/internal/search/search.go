// Package search finds keywords and regular expressions in bytes, in many
// encodings at once.
package search

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/forensics/internal/search/sieve"
)

const (
	// MaxMatch is the longest match, in bytes, that is sure to be found whole.
	MaxMatch = 4096
	// contextChars is how much is shown on either side of a match.
	contextChars = 24
	// MaxReach is the most that Matcher.Reach can be.
	MaxReach = MaxMatch + 2*contextChars
)

// A Query says what to find. Any one keyword makes a match.
type Query struct {
	Keywords []string
	// Encodings are names, and empty for the usual ones.
	Encodings  []string
	IgnoreCase bool
	Regexp     bool
	Hex        bool
}

// A KeywordError says why one of a query's keywords cannot be sought.
type KeywordError struct {
	Index int
	Err   error
}

func (e *KeywordError) Error() string { return e.Err.Error() }
func (e *KeywordError) Unwrap() error { return e.Err }

// A Match is a range of the data.
type Match struct {
	Start, End int32
	Keyword    int32 // index in the query
	Encoding   Encoding
}

// A Text is a part of a stream.
type Text struct {
	Data   []byte
	Offset int64 // of Data in the stream
	Last   bool  // Data ends where the stream does
	// Data[From:To] is searched, and the rest is its surroundings.
	From, To int
}

// Whole returns all of a stream as one Text.
func Whole(data []byte) Text { return Text{Data: data, Last: true, To: len(data)} }

// A Matcher is a compiled Query. It is safe for concurrent use.
type Matcher struct {
	// Reach is how many bytes Find needs on either side of its range.
	Reach int
	// Encodings are those in which a match can be found.
	Encodings []Encoding
	scans     []scan
	literal   bool
}

// A scan appends every match of some keywords. The marks are scratch space.
type scan func(data []byte, marks *sieve.Marks, matches []Match) []Match

var spareMarks = sync.Pool{New: func() any { return new(sieve.Marks) }}

// Compile prepares a query.
func Compile(q Query) (*Matcher, error) {
	switch {
	case len(q.Keywords) == 0 || slices.Contains(q.Keywords, ""):
		return nil, errors.New("there is nothing to search for")
	case q.Hex && (q.Regexp || q.IgnoreCase || len(q.Encodings) > 0):
		return nil, errors.New("hex does not go with regular expressions, encodings or ignoring case")
	}
	encodings, err := encodingsOf(q)
	if err != nil {
		return nil, err
	}
	if q.Regexp {
		return compileRegexps(q, encodings)
	}
	return compileLiterals(q, encodings)
}

// distinct yields each keyword once, with its first index.
func (q *Query) distinct(yield func(int, string) bool) {
	seen := map[string]bool{}
	for i, keyword := range q.Keywords {
		if !seen[keyword] && !yield(i, keyword) {
			return
		}
		seen[keyword] = true
	}
}

// Find returns the matches in t's range, in order. Ranges that meet give each
// match once between them. Literal matches may overlap.
func (m *Matcher) Find(t Text) (matches []Match) {
	marks := spareMarks.Get().(*sieve.Marks)
	defer spareMarks.Put(marks)
	for _, scan := range m.scans {
		matches = scan(t.Data, marks, matches)
	}
	if m.literal {
		matches = m.settle(&t, matches)
	} else {
		j := judge{Text: &t, sought: m.Encodings}
		matches = slices.DeleteFunc(matches, func(m Match) bool { return !t.holds(m.Start) || j.isMisread(m) })
	}
	slices.SortFunc(matches, func(a, b Match) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Encoding, b.Encoding), cmp.Compare(a.Keyword, b.Keyword))
	})
	return matches
}

func (t *Text) holds(at int32) bool { return t.From <= int(at) && int(at) < t.To }

// Context returns the match with the text around it, unescaped.
func (m Match) Context(data []byte) string {
	const longest = 256 // of a match's own bytes
	e, unit := m.Encoding, m.Encoding.unit()
	start, end := int(m.Start), min(int(m.End), int(m.Start)+longest)
	first, last := max(start-unit*contextChars, start%unit), min(end+unit*contextChars, len(data))
	if e.page() != nil { // what lies before may end in half a character
		return e.decode(data[first:start]) + e.decode(data[start:last])
	}
	return e.decode(data[first:last])
}
