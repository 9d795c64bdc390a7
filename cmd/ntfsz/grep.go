package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/lines"
	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

func grepCommand(a *app) *cobra.Command {
	var (
		image  imageFlags
		format formatFlags
		opts   forensics.SearchOptions
		lists  []string
		all    allSnapshots
	)
	cmd := &cobra.Command{
		Use:   "grep TEXT IMAGE [PATTERN...]",
		Short: "Search inside files, compressed or not",
		Long: `Search the decoded content of files for TEXT: as UTF-8, as UTF-16 and in each
Windows code page that can spell it. TEXT is literal unless -E or --hex is
given. -E searches UTF-8 and UTF-16LE. With -f, leave TEXT out.

Exit status 1 means no match. 3 means that some data could not be searched,
whether or not there were matches.

` + patternHelp,
		Example: `  ntfsz grep -i 'invoice 4711' disk.E01 Users
  ntfsz grep -f keywords.txt disk.E01 --deleted --unallocated --format csv
  ntfsz grep -E '[a-z.]+@example\.com' disk.E01 '*.log'
  ntfsz grep --inside mimikatz disk.E01 Windows/Prefetch pagefile.sys -i
  ntfsz grep -l --hex '4d5a 9000' disk.E01`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(lists) > 0 {
				return arguments(-1, "IMAGE")(cmd, args)
			}
			return arguments(-1, "TEXT", "IMAGE")(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			keywords, err := a.readKeywords(cmd, lists, opts.Hex)
			if err != nil {
				return err
			}
			for _, line := range keywords {
				opts.Keywords = append(opts.Keywords, line.Text)
			}
			if len(lists) == 0 {
				opts.Keywords, args = args[:1], args[1:]
			}
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			if opts.Snapshots, err = all.list(a, e); err != nil {
				return err
			}
			opts.Patterns, opts.ImageOffset = args[1:], e.Partition().Offset
			err = a.grep(cmd.Context(), e.Volume(), opts, format)
			if bad, ok := errors.AsType[*forensics.KeywordError](err); ok && len(lists) > 0 {
				return usagef("%s: %w", keywords[bad.Index].Place(), bad)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.BoolVarP(&opts.IgnoreCase, "ignore-case", "i", false, "match in any letter case")
	flags.BoolVarP(&opts.Regexp, "regexp", "E", false, "TEXT is a regular expression (RE2)")
	flags.BoolVar(&opts.Hex, "hex", false, "TEXT is bytes, as pairs of hex digits")
	flags.StringArrayVarP(&lists, "file", "f", nil, "search for each line of this `file`, or of - (repeatable)")
	flags.StringSliceVar(&opts.Encodings, "encoding", nil, "search only in these `encodings`, such as utf-8,windows-1252")
	_ = cmd.RegisterFlagCompletionFunc("encoding", cobra.FixedCompletions(forensics.SearchEncodings(), cobra.ShellCompDirectiveNoFileComp))
	flags.BoolVarP(&opts.FirstOnly, "files-with-matches", "l", false, "list only the files that match")
	a.addSelection(cmd, &opts.Selection)
	flags.BoolVar(&opts.Inside, "inside", false, "also search within zip, Office, gzip, prefetch, Superfetch, ETL and page files")
	all.register(cmd, "also search each version in a shadow copy that differs")
	flags.BoolVar(&opts.Unallocated, "unallocated", false, "also search compressed data carved from free clusters")
	flags.BoolVar(&opts.PastInitialised, "past-initialised", false, "search what lies beyond the initialised size, not zeros")
	addJobs(cmd, &opts.Run)
	format.register(cmd)
	image.register(cmd)
	return cmd
}

func (a *app) grep(ctx context.Context, v *ntfs.Volume, opts forensics.SearchOptions, format formatFlags) error {
	opts.Summary = new(forensics.SearchSummary)
	opts.Report, opts.Progress = a.report, a.startProgress("searching")
	table, hits := newTable(a, format, hitColumns(&opts, format)), 0
	err := forensics.Search(ctx, v, opts, func(h *hit) error {
		if hits++; opts.FirstOnly && format.isTable() {
			_, err := besideProgress{a}.Write([]byte(display.Printable(inSnapshot(h.Snapshot, h.Path)) + "\n"))
			return err
		}
		return table.Add(h)
	})
	a.stopProgress()
	if err = cmp.Or(table.Flush(), err); err != nil {
		return err
	}
	searched := opts.Summary
	if searched.Unopened > 0 {
		a.say("note: not opened: %s with compressed data inside (zip, prefetch and the like); --inside searches there", display.Count(searched.Unopened, "file"))
	}
	if hits > 0 {
		return nil
	}
	a.say("no match: searched %s, %s, as %s", display.Count(searched.OK+searched.Damaged+searched.Overwritten, "file"),
		display.Bytes(searched.Bytes), encodingsText(searched.Encodings))
	if a.incomplete {
		return nil
	}
	return errQuiet
}

func encodingsText(names []string) string {
	const shown = 4
	if len(names) > shown+1 {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}

// readKeywords takes each line as it stands, and warns of spaces that may not be meant.
func (a *app) readKeywords(cmd *cobra.Command, paths []string, isHex bool) (keywords []lines.Line, err error) {
	encoding, _ := cmd.Flags().GetString(lines.EncodingFlag) // addSelection made it
	for _, path := range paths {
		list, err := lines.Read(path, a.stdin, encoding)
		if err != nil {
			return nil, err
		}
		if len(list) == 0 {
			return nil, usagef("-f %s: it holds no keyword", path)
		}
		keywords = append(keywords, list...)
	}
	const warningsShown = 10
	stray := slices.DeleteFunc(slices.Clone(keywords), func(l lines.Line) bool { return isHex || !hasStraySpace(l.Text) })
	for _, line := range stray[:min(len(stray), warningsShown)] {
		a.say("warning: %s: %q is sought as it stands, stray spaces included", line.Place(), line.Text)
	}
	if more := len(stray) - warningsShown; more > 0 {
		a.say("warning: and so for %s", display.Count(more, "more keyword"))
	}
	return keywords, nil
}

func hasStraySpace(keyword string) bool {
	const unseen = "\t\u00a0\u00ad\u200b\u200e\u200f\u202a\u202c\u202f\u2060" // as come with text that is pasted
	return strings.TrimSpace(keyword) != keyword || strings.ContainsAny(keyword, unseen)
}

type hit = forensics.Hit

func hitColumns(opts *forensics.SearchOptions, format formatFlags) []render.Column[hit] {
	columns := []render.Column[hit]{
		{Name: "path", Title: "PATH", Long: true, Value: func(h *hit) render.Cell { return render.Text(h.Path) }},
		{Name: "record", Value: func(h *hit) render.Cell { return render.Int(h.Record).If(!h.Carved) }},
		{Name: "deleted", Title: "DELETED", Spare: 1, Value: func(h *hit) render.Cell { return render.Bool(h.Deleted) }},
		{Name: "offset", Title: "OFFSET", Value: func(h *hit) render.Cell { return render.Int(h.Offset) }},
		{Name: "length", Value: func(h *hit) render.Cell { return render.Int(h.Length) }},
		{Name: "encoding", Title: "ENCODING", Spare: 2, Value: func(h *hit) render.Cell { return render.Text(h.Encoding) }},
		{Name: "algorithm", Title: "ALGORITHM", Spare: 3, Value: func(h *hit) render.Cell { return render.Text(h.Algorithm) }},
		{Name: "image_offset", Title: "IN IMAGE", Spare: 4, Value: func(h *hit) render.Cell { return imageOffset(0, h.ImageOffset) }},
		{Name: "keyword", Value: func(h *hit) render.Cell { return render.Text(h.Keyword) }},
		{Name: "context", Title: "CONTEXT", Long: true, Whole: true, Value: func(h *hit) render.Cell { return render.Text(h.Context) }},
		{Name: "inside", Title: "INSIDE", Long: true, Value: func(h *hit) render.Cell { return render.Text(h.Inside).If(h.Inside != "") }},
	}
	snapshot := render.Column[hit]{Name: "snapshot", Title: "SNAPSHOT", Value: func(h *hit) render.Cell {
		return snapshotCell(h.Snapshot, format).If(len(opts.Snapshots) > 0)
	}}
	if !format.isTable() {
		return append(columns, snapshot)
	}
	// For people, where a match lies comes before its text.
	last := len(columns) - 1
	if columns[last-1], columns[last] = columns[last], columns[last-1]; !opts.Inside {
		columns = render.Without(columns, "inside")
	}
	if len(opts.Snapshots) > 0 {
		columns = slices.Insert(columns, 0, snapshot)
	}
	if !opts.Deleted {
		columns = render.Without(columns, "deleted")
	}
	return columns
}
