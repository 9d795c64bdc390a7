package forensics

import (
	"fmt"
	"path"
	"regexp"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A pattern's paths are folded, but for exact.
type pattern struct {
	text    string
	literal string
	glob    string   // empty if it has no wildcards
	asText  []string // glob, with some of its brackets or braces standing for themselves
	exact   string   // the live file that it names, if any
	isFile  bool     // exact is no folder
	prefix  string   // the folder that holds every live match
	stream  string
	system  bool

	matched                bool
	byWildcard, byItsMarks string // a path that matched in each way
}

// fold makes names equal that differ only in letter case or Unicode form.
func fold(name string) string { return strings.ToUpper(norm.NFC.String(name)) }

var (
	// Windows is full of names such as {GUID}; braces with no comma are meant as they are.
	plainBraces = regexp.MustCompile(`\{([^{},]*)\}`)
	// groups are sets of characters and lists of alternatives, or names such as "Report [final]".
	groups      = regexp.MustCompile(`\[[^\[\]/]*\]|\{[^{}/\\]*,[^{}/\\]*\}`)
	escapeMarks = strings.NewReplacer("[", `\[`, "]", `\]`, "{", `\{`, "}", `\}`)
)

// maxMixedGroups bounds the readings of a glob. Past it, all its groups are read alike.
const maxMixedGroups = 6

func parsePattern(v *ntfs.Volume, text string) (*pattern, error) {
	if text == "" {
		return nil, fmt.Errorf("%w: it is empty", ErrBadPattern)
	}
	file, stream := ntfs.SplitStream(text)
	p := &pattern{text: text, literal: fold(path.Clean("/" + file)), stream: fold(stream), system: strings.Contains(text, "$")}
	p.prefix = p.literal
	if e, printed, err := v.Lookup(file); err == nil {
		p.exact, p.prefix, p.isFile = printed, fold(printed), e.Type != ntfs.TypeFolder
		return p, nil
	}
	if !strings.ContainsAny(plainBraces.ReplaceAllString(p.literal, "$1"), "*?[{") {
		return p, nil
	}
	glob := plainBraces.ReplaceAllString(p.literal, `\{$1\}`)
	if !strings.Contains(file, "/") {
		glob = "/**" + glob
	}
	glob = withLongNames(v, glob)
	if !doublestar.ValidatePattern(glob) {
		return nil, fmt.Errorf("%w: %s has an unclosed [ or {", ErrBadPattern, text)
	}
	p.glob, p.asText = glob, readingsAsText(glob)
	p.prefix = plainFolder(glob)
	return p, nil
}

// plainFolder returns the folders that come before a glob's first mark.
func plainFolder(glob string) string {
	return glob[:strings.LastIndexByte(glob[:strings.IndexAny(glob, `*?[{\`)], '/')]
}

// withLongNames replaces short names such as PROGRA~1 at a glob's start.
func withLongNames(v *ntfs.Volume, glob string) string {
	if folder := plainFolder(glob); strings.Contains(folder, "~") {
		if _, printed, err := v.Lookup(folder); err == nil {
			return escapeMarks.Replace(fold(printed)) + glob[len(folder):]
		}
	}
	return glob
}

// readingsAsText returns glob with each choice of its groups escaped.
func readingsAsText(glob string) (readings []string) {
	count := len(groups.FindAllStringIndex(glob, -1))
	if count > maxMixedGroups {
		return []string{groups.ReplaceAllStringFunc(glob, escapeMarks.Replace)}
	}
	for choice := 1; choice < 1<<count; choice++ {
		left := choice << 1
		readings = append(readings, groups.ReplaceAllStringFunc(glob, func(group string) string {
			if left >>= 1; left&1 == 0 {
				return group
			}
			return escapeMarks.Replace(group)
		}))
	}
	return readings
}

func (p *pattern) matches(item *Item, folded string) bool {
	switch {
	case p.exact != "" && !item.Deleted:
		return item.Path == p.exact
	case folded == p.literal:
		return true
	case p.glob == "" || !strings.HasPrefix(folded, p.prefix):
		return false
	case p.matchesAsText(folded):
		p.byItsMarks = item.Path
		return true
	case doublestar.MatchUnvalidated(p.glob, folded):
		p.byWildcard = item.Path
		return true
	}
	return false
}

func (p *pattern) matchesAsText(folded string) bool {
	if p.asText != nil && strings.ContainsAny(folded, "[{") {
		for _, glob := range p.asText {
			if doublestar.MatchUnvalidated(glob, folded) {
				return true
			}
		}
	}
	return false
}

func (p *pattern) matchesStream(name string) bool {
	name = fold(name)
	return name == p.stream || doublestar.MatchUnvalidated(p.stream, name)
}

// reaches reports whether a live match can lie below a folder.
func (p *pattern) reaches(folded string) bool {
	folder, prefix := strings.TrimSuffix(folded, "/")+"/", strings.TrimSuffix(p.prefix, "/")+"/"
	return strings.HasPrefix(prefix, folder) || strings.HasPrefix(folder, prefix)
}
