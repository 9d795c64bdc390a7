package ntfs

import (
	"path"
	"strings"
)

// SplitStream cuts PATH:STREAM, which may end in :$DATA, in two. The path
// loses its drive letter, and has slashes for backslashes.
func SplitStream(name string) (file, stream string) {
	folder, base := path.Split(strings.ReplaceAll(trimDrive(name), `\`, "/"))
	base, stream, _ = strings.Cut(base, ":")
	if before, kind, found := strings.Cut(stream, ":"); found && strings.EqualFold(kind, "$DATA") {
		stream = before
	}
	return folder + base, stream
}

func isSeparator(r rune) bool { return r == '/' || r == '\\' }

func splitPath(name string) []string { return strings.FieldsFunc(name, isSeparator) }

// trimDrive removes `C:` and `\\?\C:`. A letter and a colon with no separator
// after them are a file and its stream.
func trimDrive(name string) string {
	rest := name
	for _, prefix := range []string{`\\?\`, `\??\`, `\\.\`} {
		rest = strings.TrimPrefix(rest, prefix)
	}
	if len(rest) >= 2 && rest[1] == ':' && rest[0]|0x20 >= 'a' && rest[0]|0x20 <= 'z' &&
		(len(rest) == 2 || isSeparator(rune(rest[2]))) {
		return "/" + rest[min(3, len(rest)):]
	}
	return name
}
