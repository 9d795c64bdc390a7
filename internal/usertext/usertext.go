// Package usertext decodes text files as editors and shells save them.
package usertext

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ntfsz/ntfsz/internal/codepage"
)

// An Error is a line that is not text in the file's encoding. It does not quote
// the line, which may hold a secret.
type Error struct {
	Line     int
	Encoding string
	// Unmarked means that the file does not say what its encoding is.
	Unmarked bool
}

func (e *Error) Error() string { return fmt.Sprintf("line %d is not %s text", e.Line, e.Encoding) }

type form struct {
	name, mark string
	encoding.Encoding
}

var (
	utf8Form = form{"UTF-8", "\xef\xbb\xbf", utf16.UTF8}
	utf16LE  = form{"UTF-16LE", "\xff\xfe", utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)}
	utf16BE  = form{"UTF-16BE", "\xfe\xff", utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)}
	utf32LE  = form{"UTF-32LE", "\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)}
	utf32BE  = form{"UTF-32BE", "\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)}
	// UTF-32LE's mark starts with UTF-16LE's.
	unicodeForms = []form{utf8Form, utf32LE, utf32BE, utf16LE, utf16BE}
)

// ErrUnknownEncoding is wrapped by the error for a name that is not known.
var ErrUnknownEncoding = errors.New("unknown encoding")

func lookup(name string) (form, error) {
	for _, f := range unicodeForms {
		if codepage.Plain(f.name) == codepage.Plain(name) {
			return f, nil
		}
	}
	if page, ok := codepage.Lookup(name); ok {
		return form{name: page.Name, Encoding: page.Encoding}, nil
	}
	return form{}, fmt.Errorf("%w %q; give one such as utf-16le, windows-1252 or shift_jis", ErrUnknownEncoding, name)
}

// Decode returns UTF-8, UTF-16 or UTF-32 text, with or without a byte order
// mark, as UTF-8 with \n for each line end. A code page cannot be told from its
// bytes, so it gives an [*Error], along with text whose ASCII is right.
func Decode(raw []byte) (string, error) { return DecodeAs(raw, "") }

// DecodeAs is Decode with the name of the encoding, for a file with no byte order mark.
func DecodeAs(raw []byte, name string) (string, error) {
	f, unmarked := guess(raw), name == ""
	if !unmarked {
		var err error
		if f, err = lookup(name); err != nil {
			return "", err
		}
	}
	for _, marked := range unicodeForms {
		if bytes.HasPrefix(raw, []byte(marked.mark)) {
			f, unmarked = marked, false
			break
		}
	}
	decoded, err := f.NewDecoder().Bytes(raw)
	if err != nil {
		return "", err
	}
	// Files that were joined have a mark each, and DOS ended a file with Ctrl-Z.
	text := strings.TrimRight(lineEnds.Replace(string(decoded)), "\x00\x1a")
	if at := strings.IndexFunc(text, isNotText); at >= 0 {
		return text, &Error{1 + strings.Count(text[:at], "\n"), f.name, unmarked}
	}
	return text, nil
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n", "\ufeff", "")

func isNotText(r rune) bool {
	const narrowLineEnd = 0x0A0D // where a shell has appended single bytes to UTF-16
	return r == utf8.RuneError || r == narrowLineEnd || r < '\t'
}

// guess tells the wide forms by the high bytes of their units, which for line
// ends and for most alphabets are controls that text has no use for.
func guess(raw []byte) form {
	raw = bytes.TrimSuffix(raw, []byte("\x1a"))
	var high [2]int
	for i, b := range raw {
		if b < '\t' || b == 0x0E { // the latter is Thai
			high[i%2]++
		}
	}
	switch {
	case len(raw)%4 == 0 && isUTF32(raw, binary.LittleEndian):
		return utf32LE
	case len(raw)%4 == 0 && isUTF32(raw, binary.BigEndian):
		return utf32BE
	case len(raw)%2 != 0:
		return utf8Form
	}
	// Chinese has low bytes of zero too, so line ends count for more.
	for i := 0; i < len(raw); i += 2 {
		switch string(raw[i : i+2]) {
		case "\n\x00", "\r\x00":
			return utf16LE
		case "\x00\n", "\x00\r":
			return utf16BE
		}
	}
	switch units := len(raw) / 2; {
	case high[1] > units/2 && high[1] > high[0]:
		return utf16LE
	case high[0] > units/2 && high[0] > high[1]:
		return utf16BE
	}
	return utf8Form
}

func isUTF32(raw []byte, order binary.ByteOrder) bool {
	for i := 0; i < len(raw); i += 4 {
		if order.Uint32(raw[i:]) > unicode.MaxRune {
			return false
		}
	}
	return true
}
