package main

import (
	"fmt"
	"strings"

	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// mactime splits at | and then decodes %XX.
var bodyEscapes = strings.NewReplacer("%", "%25", "|", "%7C")

var bodyModes = map[ntfs.Type]string{ntfs.TypeFile: "r/r", ntfs.TypeFolder: "d/d", ntfs.TypeLink: "l/l"}

// appendBodyLines appends an item in Sleuth Kit's body file format, version 3:
// MD5|name|inode|mode|UID|GID|size|atime|mtime|ctime|crtime, in whole seconds.
func appendBodyLines(b []byte, v *ntfs.Volume, item *forensics.Item) []byte {
	line := func(note string, t ntfs.Times) {
		b = fmt.Appendf(b, "0|%s%s%s|%d|%srwxrwxrwx|0|0|%d", bodyEscapes.Replace(display.Printable(item.Path)), note,
			deletedMark(item.Deleted), item.Record, bodyModes[item.Type], item.Size)
		for _, time := range []ntfs.Time{t.Accessed, t.Modified, t.Changed, t.Created} {
			b = fmt.Appendf(b, "|%d", max(time.Time().Unix(), 0)) // mactime takes 0 for no time, and nothing below
		}
		b = append(b, '\n')
	}
	line("", item.Times)
	if f, err := v.File(item.Record); err == nil && item.Err == nil {
		if name, found := f.NameOf(item.Entry); found {
			line(" ($FILE_NAME)", name.Times)
		}
	}
	return b
}
