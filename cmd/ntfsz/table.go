package main

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
)

type tableFlags struct {
	forensics.TableOptions
	format                  formatFlags
	sort                    string
	top, depth              int
	summary, blocks, chunks bool
}

func tableCommand(a *app) *cobra.Command {
	var (
		image imageFlags
		t     tableFlags
	)
	cmd := &cobra.Command{
		Use:   "table IMAGE [PATH]",
		Short: "List how each file is compressed, how well, and where",
		Long: `List compressed files, with their algorithm, size, bytes stored, ratio, savings,
holes, fragments and blocks. Only metadata and chunk tables are read. PATH may
be a folder, a file or a glob.

Size = stored + saved + holes; holes are not counted as savings. BLOCKS is
compressed/stored/holes. --format html writes one offline page with a treemap.`,
		Example: `  ntfsz table disk.E01 Windows --sort saved --top 20
  ntfsz table disk.E01 --summary --depth 1
  ntfsz table disk.E01 --blocks Windows/explorer.exe
  ntfsz table disk.E01 --all --format html > compression.html`,
		Args: arguments(-1, "IMAGE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			t.Patterns = args[1:]
			if err := t.check(cmd); err != nil {
				return err
			}
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			if a.bareMFT && !t.blocks && !t.summary && (t.format.isTable() || t.format.format == "html") {
				a.say("a bare $MFT: all content but resident data is unavailable")
			}
			switch {
			case t.blocks:
				return a.blockTable(e, &t)
			case t.format.format == "html":
				return a.htmlTable(cmd.Context(), e, &t)
			case t.summary:
				return a.summaryTable(cmd.Context(), e, &t)
			}
			return a.fileTable(cmd.Context(), e, &t)
		},
	}
	flags := cmd.Flags()
	flags.BoolVarP(&t.All, "all", "a", false, "include files that are not compressed")
	addChoice(cmd, &t.sort, "sort", "order, numbers largest first", slices.Sorted(maps.Keys(rowOrders))...)
	flags.IntVar(&t.top, "top", 0, "only the first `N` rows; without --sort, the largest")
	flags.Var((*byteCount)(&t.MinSize), "min-size", "only files of at least this size")
	a.addSelection(cmd, &t.Selection)
	flags.BoolVar(&t.summary, "summary", false, "totals for each algorithm")
	flags.IntVar(&t.depth, "depth", 0, "totals for folders too, `N` levels below the root or PATH")
	flags.BoolVar(&t.blocks, "blocks", false, "a row for each compression unit or chunk of the file PATH")
	flags.BoolVar(&t.chunks, "chunks", false, "as --blocks, down to LZNT1's 4 KiB chunks")
	t.format.register(cmd, "html")
	image.register(cmd)
	return cmd
}

func (t *tableFlags) check(cmd *cobra.Command) error {
	t.blocks = t.blocks || t.chunks
	t.summary = t.summary || cmd.Flags().Changed("depth")
	switch {
	case t.top < 0 || t.depth < 0:
		return usagef("--top and --depth take a number of 0 or more")
	case t.blocks && len(t.Patterns) != 1:
		return usagef("--blocks needs the PATH of one file")
	case t.blocks && (t.summary || t.format.format == "html"):
		return usagef("--blocks does not go with --summary or --format html")
	case (t.blocks || t.summary) && (t.sort != "" || t.top > 0):
		return usagef("--sort and --top order files, so they do not go with --blocks or --summary")
	case t.top > 0 && t.sort == "":
		t.sort = "size"
	}
	return nil
}

type tableRow = forensics.TableRow

// eachRow passes on every row, skipped ones too, and names those that are
// damaged. Content that is merely elsewhere takes nothing from a table.
func (a *app) eachRow(ctx context.Context, e *evidence.Evidence, t *tableFlags, each func(*tableRow) error) error {
	return forensics.Table(ctx, e.Volume(), t.TableOptions, func(r *tableRow) error {
		if r.Status == forensics.StatusDamaged || r.Status == forensics.StatusOverwritten {
			a.report(forensics.Result{Path: r.Path, Status: r.Status, Damage: []forensics.Damage{{Cause: r.Cause.Error()}}})
		}
		return each(r)
	})
}

// listedRows passes the rows that are not skipped to each, in the order asked
// for, and adds all rows to summary if there is one.
func (a *app) listedRows(ctx context.Context, e *evidence.Evidence, t *tableFlags, summary *forensics.Summary, each func(*tableRow) error) error {
	var held []*tableRow
	sortAndCut := func() {
		slices.SortStableFunc(held, rowOrders[t.sort])
		if t.top > 0 && len(held) > t.top {
			held = held[:t.top]
		}
	}
	err := a.eachRow(ctx, e, t, func(r *tableRow) error {
		if summary != nil {
			summary.Add(r)
		}
		switch {
		case r.Skipped:
		case t.sort == "":
			return each(r)
		default:
			if held = append(held, new(*r)); t.top > 0 && len(held)/2 > max(t.top, 1024) {
				sortAndCut()
			}
		}
		return nil
	})
	if err != nil && !errors.As(err, new(*forensics.NoMatchError)) || t.sort == "" {
		return err
	}
	sortAndCut()
	for _, r := range held {
		if err := each(r); err != nil {
			return err
		}
	}
	return err
}

func (a *app) fileTable(ctx context.Context, e *evidence.Evidence, t *tableFlags) error {
	table, rows := newTable(a, t.format, a.tableColumns(t.format)), 0
	err := a.listedRows(ctx, e, t, nil, func(r *tableRow) error {
		rows++
		return table.Add(r)
	})
	if err == nil && rows == 0 && t.format.isTable() {
		if t.All || len(t.Algorithms) > 0 || t.MinSize > 0 {
			a.say("no files pass the filters")
		} else {
			a.say("no compressed files; --all lists the others")
		}
	}
	return cmp.Or(table.Flush(), err)
}

func largestFirst[N cmp.Ordered](key func(*tableRow) N) func(a, b *tableRow) int {
	return func(a, b *tableRow) int { return cmp.Compare(key(b), key(a)) }
}

var rowOrders = map[string]func(a, b *tableRow) int{
	"path":      func(a, b *tableRow) int { return strings.Compare(a.Path, b.Path) },
	"record":    func(a, b *tableRow) int { return cmp.Compare(a.Record, b.Record) },
	"algorithm": func(a, b *tableRow) int { return cmp.Compare(a.Algorithm, b.Algorithm) },
	"size":      largestFirst(func(r *tableRow) int64 { return r.Size }),
	"stored":    largestFirst(func(r *tableRow) int64 { return r.Stored }),
	"saved":     largestFirst(func(r *tableRow) int64 { return r.Saved }),
	"holes":     largestFirst(func(r *tableRow) int64 { return r.Holes }),
	"ratio":     largestFirst(func(r *tableRow) float64 { return r.Ratio() }),
	"fragments": largestFirst(func(r *tableRow) int { return r.Fragments }),
}
