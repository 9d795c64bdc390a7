package ntfs

import (
	"bytes"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func openBytes(tb testing.TB, image []byte) *Volume {
	tb.Helper()
	v, err := Open(bytes.NewReader(image), int64(len(image)))
	if err != nil {
		tb.Fatal(err)
	}
	return v
}

func openImage(tb testing.TB, name string) *Volume {
	tb.Helper()
	return openBytes(tb, testimage.Bytes(tb, name))
}

func openStream(tb testing.TB, v *Volume, path string) *Stream {
	tb.Helper()
	s, err := v.OpenStream(path)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

// salvageAll reads into a dirty buffer, so that bytes left unwritten show.
func salvageAll(s *Stream) ([]byte, Findings) {
	b := bytes.Repeat([]byte{0xEE}, int(s.Size()))
	_, found := s.Salvage(b, 0)
	return b, found
}

type span struct{ offset, length int64 }

func spansOf(found Findings) (spans []span) {
	for _, d := range found.Damage {
		if n := len(spans); n > 0 && spans[n-1].offset+spans[n-1].length == d.Offset {
			spans[n-1].length += d.Length
		} else {
			spans = append(spans, span{d.Offset, d.Length})
		}
	}
	return spans
}

// zeroed returns a copy of b with zeros in the spans.
func zeroed(b []byte, spans []span) []byte {
	b = bytes.Clone(b)
	for _, s := range spans {
		clear(b[s.offset:][:s.length])
	}
	return b
}

func namesOf(entries []Entry) (names []string) {
	for _, e := range entries {
		if !e.IsSystem() {
			names = append(names, e.Name)
		}
	}
	return names
}
