package main

import (
	"cmp"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/internal/names"
)

func grepCommand(a *app) *cobra.Command {
	var (
		image       imageFlags
		format      formatFlags
		opts        forensics.SearchOptions
		keywordFile string
	)
	cmd := &cobra.Command{
		Use:   "grep TEXT IMAGE [PATTERN...]",
		Short: "Search inside files, compressed or not",
		Long: `Search the decoded content of files for TEXT, as UTF-8 and UTF-16LE at once.
TEXT is literal unless -E or --hex is given. With -f, leave TEXT out.

Exit status 1 means no match. 3 means that some data could not be searched,
whether or not there were matches.

` + patternHelp,
		Example: `  ntfsz grep -i 'invoice 4711' disk.E01 Users
  ntfsz grep -f keywords.txt disk.E01 --deleted --unallocated --format csv
  ntfsz grep -E '[a-z.]+@example\.com' disk.E01 '*.log'
  ntfsz grep -l --hex '4d5a 9000' disk.E01`,
		Args: func(cmd *cobra.Command, args []string) error {
			if keywordFile != "" {
				return arguments(-1, "IMAGE")(cmd, args)
			}
			return arguments(-1, "TEXT", "IMAGE")(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if keywordFile == "" {
				opts.Keywords, args = args[:1], args[1:]
			} else if opts.Keywords, err = readKeywords(keywordFile); err != nil {
				return err
			}
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			opts.Patterns, opts.ImageOffset = args[1:], e.Partition().Offset
			opts.Report, opts.Progress = a.report, a.startProgress("searching")
			table, hits := newTable(a, format, hitColumns(&opts, format)), 0
			err = forensics.Search(cmd.Context(), e.Volume(), opts, func(h *hit) error {
				if hits++; opts.FirstOnly && format.isTable() {
					_, err := besideProgress{a}.Write([]byte(display.Printable(h.Path) + "\n"))
					return err
				}
				return table.Add(h)
			})
			a.stopProgress()
			if err = cmp.Or(table.Flush(), err); err == nil && hits == 0 && !a.incomplete {
				return errQuiet
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.BoolVarP(&opts.IgnoreCase, "ignore-case", "i", false, "match in any letter case")
	flags.BoolVarP(&opts.Regexp, "regexp", "E", false, "TEXT is a regular expression (RE2)")
	flags.BoolVar(&opts.Hex, "hex", false, "TEXT is bytes, as pairs of hex digits")
	flags.StringVarP(&keywordFile, "file", "f", "", "search for each line of this `file`")
	flags.BoolVarP(&opts.FirstOnly, "files-with-matches", "l", false, "list only the files that match")
	a.addSelection(cmd, &opts.Selection)
	flags.BoolVar(&opts.Unallocated, "unallocated", false, "also search compressed data carved from free clusters")
	addJobs(cmd, &opts.Run)
	format.register(cmd)
	image.register(cmd)
	return cmd
}

// readKeywords takes a list as Windows editors save it too: with CRLF, a byte
// order mark, or in UTF-16LE.
func readKeywords(path string) ([]string, error) {
	raw, err := os.ReadFile(path)
	text := string(raw)
	if strings.HasPrefix(text, "\xff\xfe") {
		text = names.FromUTF16(raw)
	}
	return strings.FieldsFunc(strings.TrimPrefix(text, "\ufeff"), func(r rune) bool { return r == '\r' || r == '\n' }), err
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
		{Name: "context", Title: "CONTEXT", Long: true, Value: func(h *hit) render.Cell { return render.Text(h.Context) }},
	}
	if format.isTable() && !opts.Deleted {
		return render.Without(columns, "deleted")
	}
	return columns
}
