package names

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	"golang.org/x/text/unicode/norm"
)

// maxBytes is the longest name that common file systems hold.
const maxBytes = 255

// A Host says what a file system cannot hold, beyond what is unsafe anywhere.
// The zero Host is a POSIX file system.
type Host struct {
	Windows   bool // refuses <>"|?*, a final dot or space, and device names
	CaseBlind bool // takes names that differ in case or Unicode normal form for the same
}

// Holds reports whether name is ordinary: safe to use as it is.
func (h Host) Holds(name string) bool {
	if name == "" || name == "." || name == ".." || len(name) > maxBytes {
		return false
	}
	if h.Windows && (isDevice(name) || strings.HasSuffix(name, ".") || strings.HasSuffix(name, " ")) {
		return false
	}
	for i := 0; i < len(name); {
		if c := name[i]; plainASCII[c] {
			i++
			continue
		}
		r, size := DecodeRune(name[i:])
		if h.refuses(r) {
			return false
		}
		i += size
	}
	return true
}

// plainASCII marks the bytes that every host holds.
var plainASCII = func() (plain [256]bool) {
	for r := range rune(unicode.MaxASCII) {
		plain[r] = !Host{Windows: true}.refuses(r)
	}
	return plain
}()

// refuses covers the colon everywhere, since it introduces a stream's name.
func (h Host) refuses(r rune) bool {
	return unicode.IsControl(r) || utf16.IsSurrogate(r) || r == '/' || r == '\\' || r == ':' ||
		h.Windows && strings.ContainsRune(`<>"|?*`, r)
}

var devicePattern = regexp.MustCompile(`^(?i:CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|$)`)

func isDevice(name string) bool { return devicePattern.MatchString(name) }

// escape writes offending units as %XX or %uXXXX, and ends with the record
// number. Later attempts tell apart what would still collide.
func (h Host) escape(name string, record uint64, attempt int) string {
	suffix := "#" + strconv.FormatUint(record, 10)
	if attempt > 1 {
		suffix += "-" + strconv.Itoa(attempt)
	}
	escapeFirst := h.Windows && isDevice(name)
	dots := name == "." || name == ".."
	var out strings.Builder
	for name != "" {
		r, size := DecodeRune(name)
		piece := name[:size]
		switch {
		case utf16.IsSurrogate(r):
			piece = fmt.Sprintf("%%u%04X", r)
		case h.refuses(r) || dots || escapeFirst:
			piece = fmt.Sprintf("%%%02X", r)
		}
		if out.Len()+len(piece)+len(suffix) > maxBytes {
			break
		}
		out.WriteString(piece)
		name, escapeFirst = name[size:], false
	}
	return out.String() + suffix
}

var suffixPattern = regexp.MustCompile(`#[0-9]+(-[0-9]+)?$`)

// MayBeEscaped reports whether name ends as the names that the rule makes do.
func MayBeEscaped(name string) bool {
	return strings.IndexByte(name, '#') >= 0 && suffixPattern.MatchString(name)
}

// A Folder hands out the names of one folder, none twice. Offer every name to
// Keep before any to Escape, so that no ordinary name has to yield.
type Folder struct {
	Host  Host
	taken map[string]struct{}
	tried map[string]int
}

// Keep takes name as it is, and reports whether it was ordinary and free.
func (f *Folder) Keep(name string) bool { return f.Host.Holds(name) && f.take(name) }

// Escape returns a free and safe stand-in for name.
func (f *Folder) Escape(name string, record uint64) string {
	if f.tried == nil {
		f.tried = map[string]int{}
	}
	first := f.Host.escape(name, record, 1)
	for {
		f.tried[first]++
		if escaped := f.Host.escape(name, record, f.tried[first]); f.take(escaped) {
			return escaped
		}
	}
}

// Stream returns a free name for a stream of the file that was given the name
// file: "file:stream" where the host holds that.
func (f *Folder) Stream(file, stream string, record uint64) string {
	joined := file + ":" + stream
	if !f.Host.Windows && len(joined) <= maxBytes && f.Host.Holds(stream) && f.take(joined) {
		return joined
	}
	return f.Escape(joined, record)
}

func (f *Folder) take(name string) bool {
	if f.Host.CaseBlind {
		name = norm.NFD.String(strings.ToLower(strings.ToUpper(name)))
	}
	if _, found := f.taken[name]; found {
		return false
	}
	if f.taken == nil {
		f.taken = map[string]struct{}{}
	}
	f.taken[name] = struct{}{}
	return true
}
