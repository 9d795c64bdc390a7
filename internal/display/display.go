// Package display writes values for people and programs to read, and keeps text
// from an image from being taken for anything but text.
package display

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/internal/names"
)

// isControl covers what a terminal acts on, and what is no character.
func isControl(r rune) bool { return unicode.IsControl(r) || utf16.IsSurrogate(r) }

// isHazard adds what reorders or breaks a line, though ordinary names hold it.
func isHazard(r rune) bool {
	return isControl(r) || r == '\u2028' || r == '\u2029' || r > unicode.MaxLatin1 && unicode.Is(unicode.Bidi_Control, r)
}

// IsPrintableASCII reports whether s needs no escaping, and has a column for each byte.
func IsPrintableASCII(s string) bool {
	const ones = 0x0101010101010101
	for ; len(s) >= 8; s = s[8:] {
		// A byte's top bit comes up if it is below a space, or above a tilde.
		if word := binary.LittleEndian.Uint64([]byte(s[:8])); ((word-ones*' ')|word|(word+ones))&(ones*0x80) != 0 {
			return false
		}
	}
	for i := range len(s) {
		if s[i]-' ' > '~'-' ' {
			return false
		}
	}
	return true
}

// Printable returns s with control characters, direction marks and bad bytes
// written as \xNN or \uNNNN.
func Printable(s string) string { return escape(s, isHazard) }

// WithoutControls is Printable for a file's cell: it leaves direction marks,
// which ordinary names hold.
func WithoutControls(s string) string { return escape(s, isControl) }

func escape(s string, isHazard func(rune) bool) string {
	if IsPrintableASCII(s) {
		return s
	}
	out := make([]byte, 0, len(s)+8)
	for s != "" {
		r, size := names.DecodeRune(s)
		switch {
		case size == 1 && (r == utf8.RuneError || isHazard(r)):
			out = fmt.Appendf(out, `\x%02x`, s[0])
		case isHazard(r):
			out = fmt.Appendf(out, `\u%04x`, r)
		default:
			out = append(out, s[:size]...)
		}
		s = s[size:]
	}
	return string(out)
}

// AppendJSON appends s as a JSON string. Unlike encoding/json, it keeps an
// unpaired surrogate, as an escape, and escapes all that Printable does.
func AppendJSON(b []byte, s string) []byte {
	b = append(b, '"')
	if IsPrintableASCII(s) && strings.IndexByte(s, '"') < 0 && strings.IndexByte(s, '\\') < 0 {
		return append(append(b, s...), '"')
	}
	start := 0
	for i := 0; i < len(s); {
		if c := s[i]; c-' ' <= '~'-' ' && c != '"' && c != '\\' {
			i++
			continue
		}
		r, size := names.DecodeRune(s[i:])
		switch {
		case r == '"' || r == '\\':
			b = append(append(b, s[start:i]...), '\\', byte(r))
			start = i + size
		case isHazard(r) || r == utf8.RuneError:
			b = fmt.Appendf(append(b, s[start:i]...), `\u%04x`, r)
			start = i + size
		}
		i += size
	}
	return append(append(b, s[start:]...), '"')
}

// Bytes returns a size for people to read, such as "1.5 MiB".
func Bytes(n int64) string {
	const prefixes = "KMGTPE"
	if -1024 < n && n < 1024 {
		return strconv.FormatInt(n, 10) + " B"
	}
	value, i := float64(n)/1024, 0
	for ; max(value, -value) >= 1023.95; i++ {
		value /= 1024
	}
	return strconv.FormatFloat(value, 'f', 1, 64) + " " + prefixes[i:i+1] + "iB"
}

// Count returns "1 file" or "2 files".
func Count[T int | int64](n T, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
