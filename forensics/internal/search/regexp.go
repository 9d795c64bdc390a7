package search

import (
	"fmt"
	"regexp/syntax"

	"golang.org/x/text/encoding/charmap"

	"github.com/ntfsz/ntfsz/forensics/internal/search/dfa"
	"github.com/ntfsz/ntfsz/forensics/internal/search/sieve"
)

// The expressions share automatonMemory for their states, in each direction and on each core.
const automatonMemory, leastMemory = 4 << 20, 64 << 10

func compileRegexps(q Query, encodings []Encoding) (*Matcher, error) {
	forms := make([]dfa.Encoding, len(encodings))
	for i, e := range encodings {
		forms[i] = dfa.Encoding{Wide: e.isWide(), BigEndian: e == UTF16BE}
		if e.page() == nil {
			continue
		}
		single, ok := e.page().Encoding.(*charmap.Charmap)
		if !ok {
			return nil, fmt.Errorf("only literal text can be sought in %s", e)
		}
		forms[i].Page = new([256]rune)
		for b := range forms[i].Page {
			forms[i].Page[b] = single.DecodeByte(byte(b))
		}
	}
	flags := syntax.Perl &^ syntax.OneLine
	if q.IgnoreCase {
		flags |= syntax.FoldCase
	}
	m := &Matcher{Reach: MaxReach, Encodings: encodings}
	for i, keyword := range q.distinct {
		parsed, err := syntax.Parse(keyword, flags)
		if err != nil {
			return nil, &KeywordError{i, err}
		}
		re, err := dfa.Compile(parsed, forms, max(automatonMemory/len(q.Keywords), leastMemory))
		if err != nil {
			return nil, &KeywordError{i, err}
		}
		m.scans = append(m.scans, func(data []byte, marks *sieve.Marks, matches []Match) []Match {
			re.FindAll(data, marks, func(form, start, end int) {
				matches = append(matches, Match{int32(start), int32(end), int32(i), encodings[form]})
			})
			return matches
		})
	}
	return m, nil
}
