package search

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// A needle is a keyword in one encoding. Each of its parts has one or more
// spellings, all of the same length.
type needle struct {
	parts    [][]string
	size     int
	keyword  int32
	encoding Encoding
}

func (n *needle) add(spellings []string) {
	n.size += len(spellings[0])
	if last := len(n.parts) - 1; last >= 0 && len(n.parts[last]) == 1 && len(spellings) == 1 {
		n.parts[last] = []string{n.parts[last][0] + spellings[0]}
	} else {
		n.parts = append(n.parts, spellings)
	}
}

func (n *needle) appendMatch(data []byte, start int, matches []Match) []Match {
	if start+n.size > len(data) {
		return matches
	}
	rest := data[start:]
next:
	for _, spellings := range n.parts {
		for _, s := range spellings {
			if rest[0] == s[0] && string(rest[:len(s)]) == s {
				rest = rest[len(s):]
				continue next
			}
		}
		return matches
	}
	return append(matches, Match{int32(start), int32(start + n.size), n.keyword, n.encoding})
}

func hexNeedles(keyword string) ([]*needle, error) {
	raw, err := hex.DecodeString(strings.TrimPrefix(strings.Join(strings.Fields(keyword), ""), "0x"))
	if err != nil || len(raw) == 0 {
		return nil, fmt.Errorf("%q is not pairs of hex digits", keyword)
	}
	return []*needle{{parts: [][]string{{string(raw)}}, size: len(raw), encoding: Bytes}}, nil
}

// A speller makes needles of text.
type speller struct {
	encodings  []Encoding
	ignoreCase bool
	known      map[letter][]string
}

type letter struct {
	rune
	Encoding
}

// needles returns each different way in which the keyword can be written.
func (s *speller) needles(keyword string) (needles []*needle, err error) {
	if !utf8.ValidString(keyword) {
		return nil, fmt.Errorf("%q is not UTF-8; search for it in hex", keyword)
	}
	isASCII := utf8.RuneCountInString(keyword) == len(keyword)
	forms := []string{keyword}
	if !isASCII {
		forms = append(forms, norm.NFC.String(keyword), norm.NFD.String(keyword))
		if s.ignoreCase { // for capitals of another length, such as ẞ
			forms = append(forms, strings.ToLower(forms[1]))
		}
		forms = slices.Compact(forms)
	}
	for _, e := range s.encodings {
		if isASCII && e.page() != nil && s.encodings[0] == UTF8 {
			break
		}
		for _, form := range append(forms, vietnameseForms(keyword, e)...) {
			n := s.spell(form, e)
			if n != nil && !slices.ContainsFunc(needles, func(other *needle) bool { return slices.EqualFunc(n.parts, other.parts, slices.Equal) }) {
				needles = append(needles, n)
			}
		}
	}
	if len(needles) == 0 {
		return nil, fmt.Errorf("%q cannot be written in any of the encodings that are sought", keyword)
	}
	return needles, nil
}

// spell returns nil if e lacks one of the characters.
func (s *speller) spell(text string, e Encoding) *needle {
	n := &needle{encoding: e}
	for _, r := range text {
		spellings, known := s.known[letter{r, e}]
		if !known {
			spellings = s.spellLetter(r, e)
			s.known[letter{r, e}] = spellings
		}
		if len(spellings) == 0 {
			return nil
		}
		n.add(spellings)
	}
	return n
}

func (s *speller) spellLetter(r rune, e Encoding) (spellings []string) {
	for other := r; ; {
		// This leaves out the few cases of another length, such as the Kelvin sign.
		if bytes := e.encode(other); bytes != "" && (spellings == nil || len(bytes) == len(spellings[0])) {
			spellings = append(spellings, bytes)
		}
		if other = unicode.SimpleFold(other); other == r || !s.ignoreCase {
			return spellings
		}
	}
}

// vietnameseForms returns what code page 1258 needs: letters that are composed
// but for their tone marks. It has a few with the tone as well, which some use.
func vietnameseForms(keyword string, e Encoding) []string {
	if p := e.page(); p == nil || p.Number != 1258 {
		return nil
	}
	const tones = "\u0300\u0301\u0303\u0309\u0323"
	var apart, fewest string
	for _, r := range norm.NFC.String(keyword) {
		split := norm.NFD.String(string(r))
		if at := strings.IndexAny(split, tones); at >= 0 {
			split = norm.NFC.String(split[:at]+split[at+2:]) + split[at:at+2]
		} else {
			split = string(r)
		}
		if apart += split; e.encode(r) != "" {
			split = string(r)
		}
		fewest += split
	}
	return []string{apart, fewest}
}
