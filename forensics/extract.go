package forensics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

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
	w, err := opts.sweep(ctx, v)
	if err != nil {
		return Totals{}, err
	}
	defer w.close()
	out, err := output.OpenFolder(dir)
	if err != nil {
		return Totals{}, err
	}
	defer out.Close()
	x, record := &extractor{opts: opts, out: out}, newExtraction(w, &opts)
	switch {
	case len(out.Held) > 0 && !opts.Resume:
		err = ErrNotEmpty
	case len(out.Held) > 0:
		x.earlier, err = record.continueFrom(out, w)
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
	x.journal, x.publish = rows.journal, rows.publish
	if err = cmp.Or(x.run(ctx, w), rows.close()); err == nil {
		out.RestoreFolderTimes()
		err = x.refusals()
	}
	record.end(x.totals, err)
	return x.totals, cmp.Or(err, record.save(out), rows.tidy())
}

func (opts *ExtractOptions) sweep(ctx context.Context, v *ntfs.Volume) (*sweeper, error) {
	s, err := newSelector(v, opts.Selection)
	if err = cmp.Or(err, checkHashes(opts.Hashes)); err != nil {
		return nil, err
	}
	return newSweep(ctx, s)
}

// An extractor is one run, into any output.
type extractor struct {
	opts ExtractOptions
	out  output.Output
	// journal takes rows as their files are finished, and publish is then given
	// their places there in the order of paths.
	journal *manifest.Writer
	publish func(manifest.Place) error
	earlier *earlierRun // nil unless resuming

	totals  Totals
	refused int
}

func (x *extractor) run(ctx context.Context, w *sweeper) error {
	meter := x.opts.startMeter(w.work)
	defer meter.stop()
	return x.extractVolume(ctx, w, "", meter)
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
