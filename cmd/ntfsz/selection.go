package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/lines"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

const patternHelp = `A PATTERN is a path or a glob (*, ?, [a-z], {a,b}, **) in any letter case, with
/ or \. A glob with no slash matches names at any depth, a folder stands for all
below it, and PATTERN:STREAM picks named streams. Quote it against the shell.`

// selectionFlags are those that are no field of a Selection as they stand.
type selectionFlags struct {
	set          *pflag.FlagSet
	lists        []string
	triage       bool
	since, until period
	largest      byteCount
}

// addSelection adds the flags that pick files. cmd must have its RunE, which
// gets the patterns of lists after its own arguments.
func (a *app) addSelection(cmd *cobra.Command, s *forensics.Selection) {
	f := &selectionFlags{set: pflag.NewFlagSet("selection", pflag.ContinueOnError)}
	f.set.StringArrayVar(&s.Exclude, "exclude", nil, "leave out what this `pattern` matches (repeatable)")
	f.set.StringArrayVar(&f.lists, "patterns-from", nil, "take a pattern from each line of this `file`, or of - (repeatable)")
	f.set.BoolVar(&f.triage, "triage", false, "the usual evidence, as 'ntfsz triage' lists it")
	f.set.BoolVar(&s.IgnoreMissing, "ignore-missing", false, "name the patterns that match nothing, and go on")
	f.set.BoolVar(&s.Streams, "streams", s.Streams, "include named streams")
	f.set.BoolVar(&s.System, "system", s.System, "include system files such as $MFT")
	f.set.BoolVar(&s.Deleted, "deleted", false, "include deleted files")
	f.set.BoolVar(&s.OnlyDeleted, "only-deleted", false, "deleted files alone")
	f.set.Var((*algorithmList)(&s.Algorithms), "algorithm", "only these: none, lznt1, xpress4k, xpress8k, xpress16k, lzx, dedup, wim")
	f.set.Var(&f.since, "since", "only what was modified from this `time` on (UTC)")
	f.set.Var(&f.until, "until", "only what was modified up to this `time`; a date includes its whole day")
	f.set.Var((*byteCount)(&s.SizeFrom), "min-size", "only files of at least this size")
	f.set.Var(&f.largest, "max-size", "only files of at most this size")
	f.set.String(lines.EncodingFlag, "", lines.EncodingUsage)
	addSection(cmd, selectionSection, f.set)

	s.Warn = func(line string) { a.say("warning: %s", line) }
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := f.fill(s); err != nil {
			return err
		}
		listed, err := a.listedPatterns(cmd, f)
		if err != nil {
			return err
		}
		err = run(cmd, slices.Concat(args, listed))
		if _, missed := errors.AsType[*forensics.NoMatchError](err); missed && len(f.lists) > 0 {
			err = errors.Join(err, errors.New("--ignore-missing goes on without them"))
		}
		return err
	}
}

func (f *selectionFlags) fill(s *forensics.Selection) error {
	s.Deleted, s.IgnoreMissing = s.Deleted || s.OnlyDeleted, s.IgnoreMissing || f.triage
	s.Since, s.Until = f.since.start, f.until.end
	if f.set.Changed("max-size") {
		s.SizeBelow = min(int64(f.largest), math.MaxInt64-1) + 1
	}
	switch {
	case !s.Until.IsZero() && !s.Since.Before(s.Until):
		return usagef("--since is later than --until")
	case s.SizeBelow != 0 && s.SizeFrom >= s.SizeBelow:
		return usagef("--min-size is larger than --max-size")
	}
	return nil
}

func (a *app) listedPatterns(cmd *cobra.Command, f *selectionFlags) (patterns []string, err error) {
	encoding, _ := cmd.Flags().GetString(lines.EncodingFlag) // addSelection made it
	for _, path := range f.lists {
		list, err := lines.Read(path, a.stdin, encoding)
		if err != nil {
			return nil, err
		}
		before := len(patterns)
		for _, line := range list {
			patterns = appendPattern(patterns, line.Text)
		}
		if len(patterns) == before { // which would select everything
			return nil, fmt.Errorf("--patterns-from %s: it holds no pattern", path)
		}
	}
	if f.triage {
		for line := range strings.Lines(triageList) {
			patterns = appendPattern(patterns, line)
		}
	}
	return patterns, nil
}

// appendPattern skips a comment or a blank line. Windows' names neither start nor end with a space.
func appendPattern(patterns []string, line string) []string {
	if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
		return patterns
	}
	return append(patterns, line)
}

// algorithmList is a flag that takes names with commas, any number of times.
type algorithmList []ntfs.Algorithm

func (l *algorithmList) String() string { return strings.Trim(fmt.Sprintf("%v", *l), "[]") }
func (*algorithmList) Type() string     { return "names" }

func (l *algorithmList) Set(text string) error {
	for name := range strings.SplitSeq(text, ",") {
		var a ntfs.Algorithm
		if err := a.UnmarshalText([]byte(name)); err != nil {
			return err
		}
		*l = append(*l, a)
	}
	return nil
}

// A period is a flag such as 2024-03-01 or 2024-03-01T14:30: all the time that is written so.
type period struct{ start, end time.Time }

func (*period) Type() string { return "time" }

func (p *period) String() string {
	if p.start.IsZero() {
		return ""
	}
	return p.start.Format(time.RFC3339Nano)
}

func (p *period) Set(text string) error {
	text = strings.Replace(strings.TrimSuffix(strings.ToUpper(strings.TrimSpace(text)), " UTC"), " ", "T", 1)
	for _, form := range []struct {
		layout              string
		years, months, days int
		length              time.Duration
	}{
		{layout: "2006", years: 1}, {layout: "2006-01", months: 1}, {layout: time.DateOnly, days: 1},
		{layout: "2006-01-02T15:04", length: time.Minute}, {layout: "2006-01-02T15:04:05", length: time.Second},
	} {
		for _, zone := range []string{"", "Z07:00", "Z0700"} {
			start, err := time.Parse(form.layout+zone, text)
			if err != nil || start.Year() < 1601 || zone != "" && form.length == 0 {
				continue
			}
			if strings.Contains(text, ".") {
				form.length = 100 * time.Nanosecond
			}
			p.start, p.end = start.UTC(), start.AddDate(form.years, form.months, form.days).Add(form.length).UTC()
			return nil
		}
	}
	return errors.New("give a date or a time with the year first, such as 2024-03-01 or 2024-03-01T14:30")
}
