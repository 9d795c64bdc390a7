package search

import (
	"encoding/binary"
	"regexp"
	"unicode/utf16"
	"unicode/utf8"
)

// compileRegexps runs each expression on the bytes as they are, and on their
// UTF-8 translation from UTF-16 at even and at odd offsets.
func compileRegexps(q Query) (*Matcher, error) {
	flags := "(?m)"
	if q.IgnoreCase {
		flags = "(?mi)"
	}
	var expressions []*regexp.Regexp
	for _, keyword := range q.Keywords {
		// Compiled bare first, so that an error quotes what was typed.
		if _, err := regexp.Compile(keyword); err != nil {
			return nil, err
		}
		re, err := regexp.Compile(flags + keyword)
		if err != nil {
			return nil, err
		}
		expressions = append(expressions, re)
	}
	scanText := func(text []byte, encoding Encoding, base int, matches []Match) []Match {
		for i, re := range expressions {
			// Matches come in order, so one walk finds all their offsets in the units.
			at, offset := 0, base
			place := func(end int) int32 {
				if encoding == UTF8 {
					return int32(end)
				}
				for at < end {
					r, size := utf8.DecodeRune(text[at:])
					at, offset = at+size, offset+2*utf16.RuneLen(r)
				}
				return int32(offset)
			}
			for _, m := range re.FindAllIndex(text, -1) {
				if m[0] < m[1] {
					matches = append(matches, Match{place(m[0]), place(m[1]), int32(i), encoding})
				}
			}
		}
		return matches
	}
	return &Matcher{Reach: MaxReach, scans: []scan{func(data []byte, matches []Match) []Match {
		matches = scanText(data, UTF8, 0, matches)
		text := make([]byte, 0, len(data)*3/2)
		for base := range min(2, len(data)) {
			matches = scanText(appendUTF8(text, data[base:]), UTF16, base, matches)
		}
		return matches
	}}}, nil
}

// appendUTF8 translates units. An unpaired surrogate becomes U+FFFD, which is one unit too.
func appendUTF8(text, units []byte) []byte {
	for ; len(units) >= 2; units = units[2:] {
		r := rune(binary.LittleEndian.Uint16(units))
		if utf16.IsSurrogate(r) && len(units) >= 4 {
			if pair := utf16.DecodeRune(r, rune(binary.LittleEndian.Uint16(units[2:]))); pair != utf8.RuneError {
				r, units = pair, units[2:]
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return text
}
