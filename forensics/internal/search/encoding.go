package search

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/codepage"
	"github.com/ntfsz/ntfsz/internal/names"
)

// An Encoding is the form in which a match was found. Where two spell a keyword
// alike, the lesser names the match.
type Encoding uint8

// The encodings.
const (
	UTF8 Encoding = iota
	UTF16LE
	UTF16BE
	Bytes
	firstPage // and then the rest of codepage.All
)

func (e Encoding) String() string {
	if p := e.page(); p != nil {
		return p.Name
	}
	return [...]string{"utf-8", "utf-16le", "utf-16be", "hex"}[e]
}

func (e Encoding) page() *codepage.Page {
	if e < firstPage {
		return nil
	}
	return &codepage.All[e-firstPage]
}

func (e Encoding) isWide() bool { return e == UTF16LE || e == UTF16BE }

func (e Encoding) unit() int {
	if e.isWide() {
		return 2
	}
	return 1
}

// EncodingNames lists the names that a Query takes, less their other spellings.
func EncodingNames() []string {
	all := []string{UTF8.String(), "utf-16", UTF16LE.String(), UTF16BE.String()}
	for _, p := range codepage.All {
		all = append(all, p.Name)
	}
	return all
}

var unicodeNames = map[string][]Encoding{
	"utf8": {UTF8}, "ascii": {UTF8}, "utf16": {UTF16LE, UTF16BE}, "utf16le": {UTF16LE}, "utf16be": {UTF16BE},
}

// encodingsOf returns those that a query asks for, in order.
func encodingsOf(q Query) (encodings []Encoding, err error) {
	for _, name := range q.Encodings {
		if some, ok := unicodeNames[codepage.Plain(name)]; ok {
			encodings = append(encodings, some...)
		} else if page, ok := codepage.Lookup(name); ok {
			encodings = append(encodings, firstPage+Encoding(slices.Index(codepage.All, page)))
		} else {
			return nil, fmt.Errorf("unknown encoding %q; the encodings are %s", name, strings.Join(EncodingNames(), ", "))
		}
	}
	switch {
	case len(encodings) > 0:
		slices.Sort(encodings)
		return slices.Compact(encodings), nil
	case q.Hex:
		return []Encoding{Bytes}, nil
	case q.Regexp:
		return []Encoding{UTF8, UTF16LE}, nil
	}
	encodings = []Encoding{UTF8, UTF16LE, UTF16BE}
	for i := range codepage.Windows {
		encodings = append(encodings, firstPage+Encoding(i))
	}
	return encodings, nil
}

// encode returns the bytes of r, or none if e lacks it.
func (e Encoding) encode(r rune) string {
	switch {
	case e.isWide():
		return string(e.littleEndian(names.ToUTF16(string(r))))
	case e.page() == nil:
		return string(r)
	}
	bytes, err := e.page().NewEncoder().String(string(r))
	if err != nil {
		return ""
	}
	return bytes
}

func (e Encoding) decode(data []byte) string {
	switch {
	case e.isWide():
		return names.FromUTF16(e.littleEndian(data))
	case e.page() != nil:
		data, _ = e.page().NewDecoder().Bytes(data) // it replaces what is not valid, and never fails
	}
	return string(data)
}

// littleEndian turns units in e's order into little-endian ones, and back.
func (e Encoding) littleEndian(units []byte) []byte {
	if e == UTF16BE {
		units = slices.Clone(units)
		for i := 0; i+1 < len(units); i += 2 {
			units[i], units[i+1] = units[i+1], units[i]
		}
	}
	return units
}
