package display

import (
	"bytes"
	"testing"
)

func TestBytes(t *testing.T) {
	for n, want := range map[int64]string{0: "0 B", 1023: "1023 B", 1024: "1.0 KiB", -4096: "-4.0 KiB", 1<<20 - 1: "1.0 MiB", 1<<63 - 1: "8.0 EiB"} {
		if got := Bytes(n); got != want {
			t.Errorf("Bytes(%d) = %q, want %q", n, got, want)
		}
	}
}

func TestIsPrintableASCII(t *testing.T) {
	for c := range 256 {
		for at := range 19 {
			for _, around := range []byte{' ', '~'} {
				text := bytes.Repeat([]byte{around}, 19)
				if text[at] = byte(c); IsPrintableASCII(string(text)) != (c >= ' ' && c <= '~') {
					t.Fatalf("wrong for %q", text)
				}
			}
		}
	}
}
