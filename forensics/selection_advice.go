package forensics

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	// patternsAdvised bounds the walks that are made to explain what did not match.
	patternsAdvised = 4
	streamsNamed    = 5
)

// unmatched follows a whole walk. It returns a *NoMatchError if any pattern was
// left unused, and warns of what else may not be as the user meant it.
func (s *selector) unmatched() error {
	missing := unused(s.include)
	if missing != nil && !s.IgnoreMissing {
		failures := []error{&NoMatchError{textsOf(missing)}}
		for _, p := range missing[:min(len(missing), patternsAdvised)] {
			if advice := s.adviseOn(p); advice != "" {
				failures = append(failures, errors.New(advice))
			}
		}
		if len(failures) == 1 {
			return failures[0]
		}
		return errors.Join(failures...)
	}
	if s.Warn == nil {
		return nil
	}
	if missing != nil {
		s.warn(`going on without %s that nothing matches: "%s"`, display.Count(len(missing), "pattern"), strings.Join(textsOf(missing), `", "`))
	}
	s.warnOfExclusions()
	for _, p := range slices.Concat(s.include, s.exclude) {
		if p.byWildcard != "" && p.byItsMarks != "" {
			s.warn(`"%s" matches %s as it stands, and %s as a glob; to mean only the first, put each [, { and } in brackets, as in [[]`, p.text, p.byItsMarks, p.byWildcard)
		}
	}
	if !s.listsOnly {
		s.warnOfStreams()
	}
	return nil
}

// warn says each thing once, however many walks come across it.
func (s *selector) warn(format string, operands ...any) {
	if line := fmt.Sprintf(format, operands...); s.Warn != nil && !s.warned[line] {
		if s.warned == nil {
			s.warned = map[string]bool{}
		}
		s.warned[line] = true
		s.Warn(line)
	}
}

func unused(patterns []*pattern) (left []*pattern) {
	for _, p := range patterns {
		if !p.matched {
			left = append(left, p)
		}
	}
	return left
}

func textsOf(patterns []*pattern) (texts []string) {
	for _, p := range patterns {
		texts = append(texts, p.text)
	}
	return texts
}

// adviseOn says what would make a pattern match, if anything simple does.
func (s *selector) adviseOn(p *pattern) string {
	with := func(text string, deleted, system bool) bool {
		return s.wouldMatch(Selection{Patterns: []string{text}, Deleted: s.Deleted || deleted, System: s.System || system})
	}
	switch {
	case p.stream == "" && p.exact != "":
		return "" // it is there, and excluded
	case !s.Deleted && with(p.text, true, false):
		return fmt.Sprintf(`"%s" matches a deleted file: add --deleted`, p.text)
	case !s.System && !p.system && with(p.text, false, true):
		return fmt.Sprintf(`"%s" matches a system file: add --system`, p.text)
	case p.atAnyDepth() != "" && with(p.atAnyDepth(), false, false):
		return fmt.Sprintf(`"%s" is taken from the root: "%s" matches further down`, p.text, p.atAnyDepth())
	case !strings.ContainsAny(p.text, `/\:`) && with("**:"+p.text, false, false):
		return fmt.Sprintf(`"%s" matches a named stream: "**:%s" selects it, and --streams selects all`, p.text, p.text)
	}
	return ""
}

// atAnyDepth returns the pattern as it would match below any folder, or "" if it does already.
func (p *pattern) atAnyDepth() string {
	file, stream := ntfs.SplitStream(p.text)
	switch {
	case strings.HasPrefix(p.glob, "/**/"):
		return ""
	case stream != "":
		file += ":" + stream
	}
	return "**/" + strings.Trim(file, "/")
}

func (s *selector) wouldMatch(selection Selection) bool {
	trial, err := newSelector(s.vol, selection)
	if err != nil {
		return false
	}
	for range trial.targets() {
		if trial.include[0].matched {
			break
		}
	}
	return trial.include[0].matched
}

func (s *selector) warnOfExclusions() {
	for i, p := range unused(s.exclude) {
		switch {
		case p.exact != "" && p.stream == "": // it is there, though the walk did not come to it
		case i < patternsAdvised && p.atAnyDepth() != "" &&
			s.wouldMatch(Selection{Patterns: []string{p.atAnyDepth()}, Deleted: s.Deleted, System: s.System}):
			s.warn(`--exclude "%s" leaves nothing out, as it is taken from the root: "%s" matches further down`, p.text, p.atAnyDepth())
		default:
			s.warn(`--exclude "%s" leaves nothing out`, p.text)
		}
	}
}

// leftOutStreams counts the selected files whose named streams are not selected.
type leftOutStreams struct {
	files int
	// example is the one most likely to be missed: an empty file, whose streams are all it has.
	example Item
}

func (l *leftOutStreams) add(v *visit) {
	isEmpty := func(i *Item) bool { return i.Size == 0 && i.Type == ntfs.TypeFile }
	if l.files++; l.files == 1 || isEmpty(&v.Item) && !isEmpty(&l.example) {
		l.example = v.Item
	}
}

func (s *selector) warnOfStreams() {
	if s.leftOut.files == 0 {
		return
	}
	example, listed := s.leftOut.example, []string(nil)
	if f, err := s.vol.File(example.Record); err == nil { // reading it reports the error
		streams := f.Streams()
		for _, stream := range streams[:min(len(streams), streamsNamed)] {
			listed = append(listed, fmt.Sprintf(":%s (%s)", stream.Name(), display.Bytes(stream.Size())))
		}
		if more := len(streams) - streamsNamed; more > 0 {
			listed = append(listed, fmt.Sprintf("%d more", more))
		}
	}
	others := ""
	if s.leftOut.files > 1 {
		others = ", and those of " + display.Count(s.leftOut.files-1, "other file")
	}
	s.warn("named streams are left out: %s%s%s; --streams includes them", example.Path, strings.Join(listed, ", "), others)
}
