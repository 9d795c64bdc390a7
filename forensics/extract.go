package forensics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// ExtractOptions adjust Extract and ExtractArchive.
type ExtractOptions struct {
	Selection
	Run
	// Hashes are the digests to compute of what is written.
	Hashes []Hash
	// Raw writes the bytes as they are stored; see [ntfs.Stream.Raw].
	Raw bool
	// PastInitialised writes what lies beyond the initialised size, not zeros.
	PastInitialised bool
	// SkipLeadingHole leaves out the hole that a stream starts with, if any.
	SkipLeadingHole bool
	// Slack also writes the slack of live files, where it is not all zeros.
	Slack bool
	// Resume finishes an extraction with the same options that was cut short.
	Resume bool
	// Snapshots are gone through after the live volume. A version whose content is
	// not yet written for its path goes under snapshots/N/, and any other gets a
	// row that points to the copy. A pattern needs to match in only one.
	Snapshots []*evidence.Snapshot
	// Provenance goes into extraction.json.
	Provenance Provenance
}

// ErrNotEmpty means that the output folder already holds something.
var ErrNotEmpty = errors.New("the output folder is not empty")

// Extract writes what opts select into dir, which must be empty or absent: live
// files under files/, deleted ones under deleted/ and slack under slack/, with
// a row for each in manifest.jsonl and a record of the run in extraction.json.
//
// A damaged range is written as zeros. Content that is elsewhere or encrypted
// is not written. Neither is an error here: check [Totals.Err] too. However the
// run ends, every file in those folders is whole and every row is true.
func Extract(ctx context.Context, v *ntfs.Volume, dir string, opts ExtractOptions) (Totals, error) {
	ps, err := opts.passes(ctx, v)
	if err != nil {
		return Totals{}, err
	}
	defer ps.close()
	out, err := output.OpenFolder(dir)
	if err != nil {
		return Totals{}, err
	}
	defer out.Close()
	x, record := &extractor{opts: opts, out: out}, newExtraction(ps.first, &opts)
	switch {
	case len(out.Held) > 0 && !opts.Resume:
		err = ErrNotEmpty
	case len(out.Held) > 0:
		x.earlier, err = record.continueFrom(out, ps.first)
	}
	if err != nil {
		return Totals{}, fmt.Errorf("%s: %w", dir, err)
	}
	rows := &folderRows{out: out}
	if err = out.Prepare(journalName); err == nil {
		if err = record.save(out); err == nil {
			err = rows.open(x.earlier)
		}
	}
	if err != nil {
		return Totals{}, cmp.Or(err, rows.tidy())
	}
	x.journal, x.publish, x.isJournalKept = rows.journal, rows.publish, true
	if err = cmp.Or(x.run(ctx, ps), rows.close()); err == nil {
		out.RestoreFolderTimes()
		err = x.refusals()
	}
	record.end(ps, x.totals, err)
	return x.totals, cmp.Or(err, record.save(out), rows.tidy())
}

func (opts *ExtractOptions) passes(ctx context.Context, v *ntfs.Volume) (*passes, error) {
	if err := checkHashes(opts.Hashes); err != nil {
		return nil, err
	}
	return newPasses(ctx, v, opts.Snapshots, opts.Selection, opts.Run)
}

// An extractor is one run, into any output.
type extractor struct {
	opts ExtractOptions
	out  output.Output
	// journal takes rows as their files are finished, and publish is then given
	// their places there in the order of paths.
	journal       *manifest.Writer
	publish       func(manifest.Place) error
	isJournalKept bool        // after a kill
	earlier       *earlierRun // nil unless resuming
	versions      versions[manifest.Place]
	reached       map[int]bool // the snapshots, or 0, whose earlier rows have been taken over

	totals  Totals
	refused int
}

func (x *extractor) refusals() error {
	if x.refused == 0 {
		return nil
	}
	return fmt.Errorf("the output folder cannot hold %s", display.Count(x.refused, "file"))
}

// createRows starts a file of rows afresh.
func createRows(out *output.Folder, name string) (*manifest.Writer, error) {
	f, err := out.Root.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o666)
	return manifest.NewWriter(f, 0), err
}
