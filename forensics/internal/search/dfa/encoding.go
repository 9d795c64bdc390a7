package dfa

import (
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/forensics/internal/search/sieve"
)

// An Encoding says how bytes stand for runes. What is not valid is U+FFFD, a
// unit at a time. The zero value is UTF-8.
type Encoding struct {
	// Wide is UTF-16, which is tried at even and at odd offsets.
	Wide, BigEndian bool
	// Page has the rune of each byte, for a code page of single bytes.
	Page *[256]rune
}

func (e *Encoding) unitAt(text []byte, i int) rune {
	if e.BigEndian {
		return rune(text[i])<<8 | rune(text[i+1])
	}
	return rune(text[i]) | rune(text[i+1])<<8
}

// after returns the rune at i and its size, or -1 at the end.
func (e *Encoding) after(text []byte, i int) (rune, int) {
	switch {
	case i >= len(text):
		return -1, 0
	case e.Page != nil:
		return e.Page[text[i]], 1
	case !e.Wide:
		return utf8.DecodeRune(text[i:])
	}
	r := e.unitAt(text, i)
	if !utf16.IsSurrogate(r) {
		return r, 2
	}
	return e.pairAt(text, i)
}

// before returns the rune that ends at i and its size, or -1 at the start.
func (e *Encoding) before(text []byte, i int) (rune, int) {
	switch {
	case i <= 0:
		return -1, 0
	case e.Page != nil:
		return e.Page[text[i-1]], 1
	case !e.Wide:
		return utf8.DecodeLastRune(text[:i])
	}
	r := e.unitAt(text, i-2)
	if !utf16.IsSurrogate(r) {
		return r, 2
	}
	return e.pairAt(text, i-4)
}

func (e *Encoding) pairAt(text []byte, i int) (rune, int) {
	if i >= 0 && i+4 <= len(text) {
		if r := utf16.DecodeRune(e.unitAt(text, i), e.unitAt(text, i+2)); r != utf8.RuneError {
			return r, 4
		}
	}
	return utf8.RuneError, 2
}

// runeStart returns where the rune starts that has the unit at i.
func (e *Encoding) runeStart(text []byte, i int) int {
	switch {
	case e.Wide:
		if _, size := e.pairAt(text, i-2); size == 4 {
			return i - 2
		}
	case e.Page == nil && !utf8.RuneStart(text[i]):
		for start := max(i-utf8.UTFMax+1, 0); start < i; start++ {
			if _, size := utf8.DecodeRune(text[start:]); start+size > i {
				return start
			}
		}
	}
	return i
}

// A spelling is the bytes that some runes can have, place by place.
type spelling struct {
	sets []sieve.Set
	// open means that more bytes may follow, of which nothing is known.
	open bool
}

// spell returns spellings that cover the set between them.
func (e *Encoding) spell(set runeSet) []spelling {
	switch {
	case e.Wide:
		return e.spellUnits(set)
	case e.Page == nil:
		return spellUTF8(set)
	}
	var bytes sieve.Set
	for b, r := range e.Page {
		if set.has(r) {
			bytes.Add(byte(b))
		}
	}
	return []spelling{{sets: []sieve.Set{bytes}}}
}

func (e *Encoding) spellUnits(set runeSet) (spellings []spelling) {
	add := func(low, high sieve.Set, open bool) {
		if e.BigEndian {
			low, high = high, low
		}
		if low != (sieve.Set{}) {
			spellings = append(spellings, spelling{[]sieve.Set{low, high}, open})
		}
	}
	var low, high, surrogates sieve.Set
	for first, last := range set.within(0, 0xFFFF) {
		high.AddRange(byte(first>>8), byte(last>>8))
		for r := first; r <= min(last, first+255); r++ {
			low.Add(byte(r))
		}
	}
	add(low, high, false)
	for range set.within(utf8.RuneError, unicode.MaxRune) {
		surrogates.AddRange(0xD8, 0xDF)
		add(sieve.Any, surrogates, true)
		break
	}
	return spellings
}

func spellUTF8(set runeSet) (spellings []spelling) {
	const few = 512
	var bySize [utf8.UTFMax][utf8.UTFMax]sieve.Set
	var leads sieve.Set
	count := 0
	for first, last := range set.within(0, unicode.MaxASCII) {
		bySize[0][0].AddRange(byte(first), byte(last))
	}
	for first, last := range set.within(utf8.RuneSelf, unicode.MaxRune) {
		leads.AddRange(leadOf(first), leadOf(last))
		for r := first; r <= last && count <= few; r, count = r+1, count+1 {
			bytes := utf8.AppendRune(nil, r)
			for i, b := range bytes {
				bySize[len(bytes)-1][i].Add(b)
			}
		}
	}
	if set.has(utf8.RuneError) {
		leads.AddRange(0x80, 0xFF)
		count += few
	}
	for i := range bySize {
		if bySize[i][0] != (sieve.Set{}) && (i == 0 || count <= few) {
			spellings = append(spellings, spelling{sets: bySize[i][:i+1]})
		}
	}
	if count > few {
		spellings = append(spellings, spelling{[]sieve.Set{leads}, true})
	}
	return spellings
}

func leadOf(r rune) byte {
	if utf16.IsSurrogate(r) {
		return 0xED
	}
	return string(r)[0]
}
