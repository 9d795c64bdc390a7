package ntfs

import (
	"path"
	"regexp"
	"strings"
)

// SplitStream cuts PATH:STREAM, which may end in :$DATA, in two. The path
// loses its quotes and what names the volume, as [Volume.Lookup] describes, and
// has slashes for backslashes.
func SplitStream(name string) (file, stream string) {
	folder, base := path.Split(strings.ReplaceAll(unpaste(name), `\`, "/"))
	base, stream, _ = strings.Cut(base, ":")
	if before, kind, found := strings.Cut(stream, ":"); found && strings.EqualFold(kind, "$DATA") {
		stream = before
	}
	if file = folder + base; unpaste(file) != file {
		file = "/" + file // so that it is not unquoted twice
	}
	return file, stream
}

func isSeparator(r rune) bool { return r == '/' || r == '\\' }

func splitPath(name string) []string { return strings.FieldsFunc(name, isSeparator) }

// cutDrive removes `C:` or `\\?\C:`, and returns the letter as a capital, or 0.
// A letter and a colon with no separator after them are a file and its stream.
func cutDrive(name string) (drive byte, rest string) {
	rest = name
	for _, prefix := range []string{`\\?\`, `\??\`, `\\.\`} {
		rest = strings.TrimPrefix(rest, prefix)
	}
	if len(rest) >= 2 && rest[1] == ':' && rest[0]|0x20 >= 'a' && rest[0]|0x20 <= 'z' &&
		(len(rest) == 2 || isSeparator(rune(rest[2]))) {
		return rest[0] &^ 0x20, "/" + rest[min(3, len(rest)):]
	}
	return 0, name
}

// windowsFolders are where the variables that start paths point on a usual
// installation. Those of a user stand for every user's, as a glob.
var windowsFolders = map[string]string{
	"SYSTEMDRIVE": "", "HOMEDRIVE": "", "SYSTEMROOT": "/Windows", "WINDIR": "/Windows",
	"PROGRAMFILES": "/Program Files", "PROGRAMW6432": "/Program Files", "PROGRAMFILES(X86)": "/Program Files (x86)",
	"COMMONPROGRAMFILES": "/Program Files/Common Files", "COMMONPROGRAMW6432": "/Program Files/Common Files",
	"COMMONPROGRAMFILES(X86)": "/Program Files (x86)/Common Files",
	"PROGRAMDATA":             "/ProgramData", "ALLUSERSPROFILE": "/ProgramData", "PUBLIC": "/Users/Public",
	"USERPROFILE": "/Users/*", "HOMEPATH": "/Users/*", "APPDATA": "/Users/*/AppData/Roaming",
	"LOCALAPPDATA": "/Users/*/AppData/Local", "TEMP": "/Users/*/AppData/Local/Temp", "TMP": "/Users/*/AppData/Local/Temp",
}

// These have backslashes only, so that a printed path is never taken for one. A
// shadow copy's device is not among them: its files are not the volume's.
var (
	volumePrefix = regexp.MustCompile(`^(?i)(?:` +
		`(?:\\\\[?.]\\GLOBALROOT)?\\Device\\HarddiskVolume\d+|` + // event logs and the registry
		`(?:\\\\[?.]|\\\?\?)?\\(?:Volume\{[-0-9a-f]+\}|HarddiskVolume\d+)|` + // prefetch and mountvol
		`\\\\[^\\]+\\[a-z]\$` + // a drive's share
		`)(?:\\|$)`)
	variablePrefix = regexp.MustCompile(`^(?i)(?:%HomeDrive%)??(?:%([a-z0-9()]+)%|\$env:([a-z0-9]+)|\\(SystemRoot))(?:[\\/]|$)`)
)

// unpaste takes from a path what comes with copying it: quotes, marks of text
// direction, and all the ways to name the volume or one of Windows' folders.
func unpaste(name string) string {
	name = unquote(strings.Trim(name, "\u202a\u202c\u200e\ufeff"))
	if drive, rest := cutDrive(name); drive != 0 {
		return rest
	}
	if prefix := volumePrefix.FindString(name); prefix != "" {
		return "/" + name[len(prefix):]
	}
	if match := variablePrefix.FindStringSubmatch(name); match != nil {
		if folder, known := windowsFolders[strings.ToUpper(match[1]+match[2]+match[3])]; known {
			return folder + "/" + name[len(match[0]):]
		}
	}
	return name
}

// unquote removes one pair of quotes: Explorer's, those that cmd.exe passes on,
// or a word processor's.
func unquote(name string) string {
	for _, pair := range [][2]string{{`"`, `"`}, {"'", "'"}, {"“", "”"}, {"‘", "’"}} {
		if rest, found := strings.CutPrefix(strings.TrimSpace(name), pair[0]); found {
			if rest, found = strings.CutSuffix(rest, pair[1]); found && rest != "" {
				return rest
			}
		}
	}
	return name
}
