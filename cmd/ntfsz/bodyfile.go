package main

import (
	"fmt"
	"path"
	"strings"

	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

const fileNameNote = " ($FILE_NAME)"

// mactime splits at | and then decodes %XX.
var bodyEscapes = strings.NewReplacer("%", "%25", "|", "%7C")

var bodyModes = map[ntfs.Type]string{ntfs.TypeFile: "r/r", ntfs.TypeFolder: "d/d", ntfs.TypeLink: "l/l"}

// appendBodyLines appends a row in Sleuth Kit's body file format, version 3:
// MD5|name|inode|mode|UID|GID|size|atime|mtime|ctime|crtime, in whole seconds.
func appendBodyLines(b []byte, v *ntfs.Volume, row *lsRow) []byte {
	line := func(note string, t ntfs.Times) {
		b = fmt.Appendf(b, "0|%s%s|%d|%srwxrwxrwx|0|0|%d", bodyEscapes.Replace(display.Printable(row.Path+note)),
			row.mark(), row.Record, bodyModes[row.Type], row.Size)
		for _, time := range []ntfs.Time{t.Accessed, t.Modified, t.Changed, t.Created} {
			b = fmt.Appendf(b, "|%d", max(time.Time().Unix(), 0)) // mactime takes 0 for no time, and nothing below
		}
		b = append(b, '\n')
	}
	if row.slack != nil {
		line(fileNameNote, row.Times)
		return b
	}
	f, err := v.File(row.Record)
	// A stream has no name or target of its own.
	if isStream := path.Base(row.Path) != row.Name; err != nil || row.Err != nil || isStream {
		line("", row.Times)
		return b
	}
	if target, _ := targetOf(f); target != "" { // verify names a lost target
		line(" -> "+target, row.Times)
	} else {
		line("", row.Times)
	}
	if name, found := f.NameOf(row.Entry); found {
		line(fileNameNote, name.Times)
	}
	return b
}
