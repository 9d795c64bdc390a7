package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/internal/parallel"
	"github.com/ntfsz/ntfsz/ntfs"
)

type journalFlags struct {
	image        imageFlags
	format       formatFlags
	mft          string
	since, until period
}

func journalCommand(a *app) *cobra.Command {
	var j journalFlags
	cmd := &cobra.Command{
		Use:   "journal IMAGE",
		Short: "List the change journal, with each file's path at the time",
		Long: `List the change journal, $UsnJrnl:$J, oldest first. IMAGE may also be a copy of
that stream; --mft then names the folders that the journal does not.

Each row has the path that the file had at that moment. A part that cannot be
known is shown as <unknown RECORD-SEQUENCE>. A damaged range is named on
standard error, the listing goes on after it, and the exit status is 3.`,
		Example: `  ntfsz journal disk.E01 --since 2025-03-01
  ntfsz journal '$J' --mft '$MFT' --format csv
  ntfsz journal disk.E01 --format bodyfile | mactime -d`,
		Args: arguments(0, "IMAGE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if !j.until.end.IsZero() && !j.since.start.Before(j.until.end) {
				return usagef("--since is later than --until")
			}
			return a.journal(cmd.Context(), args[0], &j)
		},
	}
	cmd.Flags().StringVar(&j.mft, "mft", "", "for a copy of $J, the $MFT or image at this `path`")
	cmd.Flags().Var(&j.since, "since", "only changes from this `time` on (UTC)")
	cmd.Flags().Var(&j.until, "until", "only changes up to this `time`; a date includes its whole day")
	j.format.register(cmd, "bodyfile")
	j.image.register(cmd)
	return cmd
}

type (
	change = forensics.JournalRow
	// A changeSource passes every change to each.
	changeSource func(each func(*change) error) error
)

// beside calls each on a core of its own, since writing a row costs as much as finding it.
func (changes changeSource) beside(ctx context.Context, each func(*change) error) error {
	const rowsInBatch, batchesAhead = 1024, 4
	type batch struct {
		rows []change
		err  error
	}
	var readErr error
	var spare [][]change
	batches := func(yield func(batch) bool) {
		var rows []change
		stopped := false
		readErr = changes(func(c *change) error {
			if rows = append(rows, *c); len(rows) < rowsInBatch {
				return nil
			}
			// One copy is far quicker than a write for each row into memory that the other core has read.
			var given []change
			if len(spare) > 0 {
				given, spare = spare[len(spare)-1], spare[:len(spare)-1]
			}
			given, rows = append(given, rows...), rows[:0]
			if stopped = !yield(batch{rows: given}); stopped {
				return context.Canceled
			}
			return nil
		})
		if !stopped {
			yield(batch{rows: rows})
		}
	}
	err := parallel.Ordered(ctx, 1, batchesAhead, batches, func(_ context.Context, _ int, b *batch) {
		for i := 0; i < len(b.rows) && b.err == nil; i++ {
			b.err = each(&b.rows[i])
		}
	}, func(b *batch) error {
		spare = append(spare, b.rows[:0])
		return b.err
	})
	return cmp.Or(err, readErr)
}

// journal takes path for a copy of $J if it starts as one, or if it has records
// near its start and does not open as an image.
func (a *app) journal(ctx context.Context, path string, j *journalFlags) error {
	var asCopy func() error
	info, statErr := os.Stat(path)
	if statErr == nil && info.Mode().IsRegular() {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		sure, likely := forensics.FindJournal(file, info.Size())
		if likely {
			asCopy = func() error { return a.bareJournal(ctx, file, info.Size(), j) }
		}
		if sure || likely && j.mft != "" {
			return asCopy()
		}
	}
	if j.mft != "" && statErr == nil {
		return usagef("--mft goes with a copy of $J, and %s has no journal record near its start", path)
	}
	e, err := a.open(path, &j.image)
	switch {
	case err != nil && asCopy != nil:
		return asCopy()
	case err != nil:
		return err
	}
	defer e.Close()
	err = a.listChanges(ctx, j, "", func(each func(*change) error) error {
		return forensics.Journal(ctx, e.Volume(), forensics.JournalOptions{Report: a.report}, each)
	})
	if errors.Is(err, forensics.ErrNoJournal) {
		return fmt.Errorf("%s: %w", path, err)
	}
	return err
}

func (a *app) bareJournal(ctx context.Context, file *os.File, size int64, j *journalFlags) error {
	var mft *ntfs.Volume
	advice := "; --mft may fill it in"
	if j.mft != "" {
		e, err := a.open(j.mft, &j.image)
		if err != nil {
			return err
		}
		defer e.Close()
		mft, advice = e.Volume(), ""
	}
	opts := forensics.JournalOptions{Report: func(r forensics.Result) {
		r.Path = file.Name()
		a.report(r)
	}}
	opts.Warn = func(line string) { a.say("%s: note: %s", file.Name(), line) }
	return a.listChanges(ctx, j, advice, func(each func(*change) error) error { return forensics.BareJournal(ctx, file, size, mft, opts, each) })
}

func (a *app) listChanges(ctx context.Context, j *journalFlags, advice string, changes changeSource) error {
	write, flush := a.changeWriter(j.format)
	var rows, unknown, untimed int64
	byTime := !j.since.start.IsZero() || !j.until.end.IsZero()
	err := changes.beside(ctx, func(c *change) error {
		if c.Version == 4 && (byTime || j.format.format == "bodyfile") {
			untimed++
			return nil
		}
		if byTime && (c.Time.Time().Before(j.since.start) || !j.until.end.IsZero() && !c.Time.Time().Before(j.until.end)) {
			return nil
		}
		if rows++; !c.PathKnown {
			unknown++
		}
		return write(c)
	})
	if err = cmp.Or(flush(), err); err != nil {
		return err
	}
	switch {
	case rows == 0 && byTime:
		a.say("no changes in that time")
	case rows == 0 && !a.incomplete:
		a.say("the journal has no records")
	case unknown > 0:
		a.say("the path has an unknown part in %d of %s%s", unknown, display.Count(rows, "row"), advice)
	}
	if untimed > 0 {
		a.say("left out %s of version 4, since that version has no time", display.Count(untimed, "record"))
	}
	return nil
}

func (a *app) changeWriter(format formatFlags) (write func(*change) error, flush func() error) {
	if format.format != "bodyfile" {
		table := newTable(a, format, journalColumnsFor(format))
		return table.Add, table.Flush
	}
	w := bufio.NewWriterSize(a.stdout, 64<<10)
	return func(c *change) error {
		_, err := w.Write(appendChangeBodyLine(w.AvailableBuffer(), c))
		return err
	}, w.Flush
}
