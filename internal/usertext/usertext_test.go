package usertext

import (
	"errors"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestDecode(t *testing.T) {
	for _, c := range []struct{ raw, as, want string }{
		{"", "", ""},
		{"é\r\nb\rc\nd\r\r\ne\x1a", "", "é\nb\nc\nd\ne"},
		{"\xef\xbb\xbfa\n\xef\xbb\xbfb", "", "a\nb"},
		{"\xff\xfe\xe9\x00\r\x00\n\x00\x00\x00", "", "é\n"},
		{"\xfe\xff\x00\xe9\xd8\x3d\xde\x00", "", "é😀"},
		{"a\x00b\x00", "", "ab"},
		{"\x04\x3f\x04\x30", "", "па"},
		{"\x00\x4e\x00\x4e\n\x00", "", "一一\n"},
		{"\xff\xfe\x00\x00a\x00\x00\x00", "", "a"},
		{"\x00\x00\x00a\x00\x00\x00\n", "", "a\n"},
		{"M\xfcller", "CP1252", "Müller"},
		{"\xef\xe0", "1251", "па"},
		{"\x93\xfa\x96\x7b", "Shift-JIS", "日本"},
		{"\xff\xfe\xe9\x00", "windows-1251", "é"},
	} {
		if got, err := DecodeAs([]byte(c.raw), c.as); got != c.want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", c.raw, got, err, c.want)
		}
	}
}

func TestWhatIsNotTextIsNamed(t *testing.T) {
	for raw, want := range map[string]Error{
		"a\r\nM\xfcller\r\n":        {2, "UTF-8", true},
		"\xef\xbb\xbf\n\n\xfc":      {3, "UTF-8", false},
		"\xff\xfea\x00\n\x00bc\r\n": {2, "UTF-16LE", false},
		"ab\r\nc\x00\r\x00\n\x00":   {1, "UTF-16LE", true},
		"\xff\xfea\x00b":            {1, "UTF-16LE", false},
		"PK\x03\x04\x14\x00abcdef":  {1, "UTF-8", true},
	} {
		_, err := Decode([]byte(raw))
		if got, ok := errors.AsType[*Error](err); !ok || *got != want {
			t.Errorf("%q: got %#v, want %v", raw, err, want)
		}
	}
	if _, err := DecodeAs(nil, "klingon"); !errors.Is(err, ErrUnknownEncoding) {
		t.Errorf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if text, _ := Decode(raw); !utf8.ValidString(text) || strings.Contains(text, "\r") {
			t.Errorf("got %q", text)
		}
	})
}
