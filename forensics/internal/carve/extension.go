package carve

import (
	"bytes"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// HeadSize is how much of a file Extension looks at.
const HeadSize = 512

var signatures = []struct {
	at               int
	magic, extension string
}{
	{4, "SCCA", "pf"}, {0, "regf", "hive"}, {0, "ElfFile\x00", "evtx"}, {4, "LfLe", "evt"},
	{0, "L\x00\x00\x00\x01\x14\x02\x00", "lnk"}, {4, "\xef\xcd\xab\x89", "edb"}, {0, "!BDN", "pst"},
	{0, "MZ", "exe"}, {0, "\x7fELF", "elf"}, {0, "MDMP", "dmp"}, {0, "SQLite format 3\x00", "sqlite"},
	{0, "%PDF-", "pdf"}, {0, `{\rtf`, "rtf"}, {0, "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "ole"},
	{0, "PK\x03\x04", "zip"}, {0, "\x1f\x8b\x08", "gz"}, {0, "7z\xbc\xaf\x27\x1c", "7z"}, {0, "Rar!\x1a\x07", "rar"},
	{0, "MSCF\x00", "cab"}, {257, "ustar", "tar"},
	{0, "\xff\xd8\xff", "jpg"}, {0, "\x89PNG\r\n\x1a\n", "png"}, {0, "GIF87a", "gif"}, {0, "GIF89a", "gif"},
	{0, "II*\x00", "tif"}, {0, "MM\x00*", "tif"}, {8, "WAVEfmt", "wav"}, {8, "AVI LIST", "avi"}, {4, "ftyp", "mp4"},
	{0, "\xff\xfe", "txt"}, {0, "\xfe\xff", "txt"},
}

// Extension guesses a file's extension from its first bytes.
func Extension(head []byte) string {
	for _, s := range signatures {
		if len(head) > s.at && bytes.HasPrefix(head[s.at:], []byte(s.magic)) {
			return s.extension
		}
	}
	if len(head) > 10 && string(head[:2]) == "BM" && lz.AllZero(head[6:10]) {
		return "bmp"
	}
	if !isText(head) {
		return "bin"
	}
	switch start := bytes.ToLower(bytes.TrimLeft(head, "\ufeff \t\r\n")); {
	case bytes.HasPrefix(start, []byte("<!doctype html")) || bytes.HasPrefix(start, []byte("<html")):
		return "html"
	case bytes.HasPrefix(start, []byte("<?xml")):
		return "xml"
	}
	return "txt"
}

// isText allows the last character to be cut short.
func isText(head []byte) bool {
	for len(head) > 0 && utf8.FullRune(head) {
		r, size := utf8.DecodeRune(head)
		if r == utf8.RuneError || r < ' ' && r != '\t' && r != '\n' && r != '\r' && r != '\f' {
			return false
		}
		head = head[size:]
	}
	return true
}
