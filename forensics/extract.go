package forensics

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/internal/parallel"
	"github.com/ntfsz/ntfsz/ntfs"
)

// ExtractOptions adjust Extract.
type ExtractOptions struct {
	Selection
	Run
	// Hashes are the digests to compute while writing.
	Hashes []Hash
	// Raw writes the bytes as they are stored; see [ntfs.Stream.Raw].
	Raw bool
	// PastInitialised writes what lies beyond the initialised size, not zeros.
	PastInitialised bool
	// Slack also writes the slack of live files, where it is not all zeros.
	Slack bool
	// Resume finishes an extraction with the same options that was cut short.
	Resume bool
	// Provenance goes into extraction.json.
	Provenance Provenance
}

// Extract writes what opts select into dir, which must be empty or absent: live
// files under files/, deleted ones under deleted/ and slack under slack/, with
// a row for each in manifest.jsonl and a record of the run in extraction.json.
//
// A damaged range is written as zeros. Content that is elsewhere or encrypted
// is not written. However the run ends, every file in those folders is whole
// and every row is true.
func Extract(ctx context.Context, v *ntfs.Volume, dir string, opts ExtractOptions) (Totals, error) {
	s, err := newSelector(v, opts.Selection)
	if err = cmp.Or(err, checkHashes(opts.Hashes)); err != nil {
		return Totals{}, err
	}
	work, err := s.plan()
	if err != nil {
		return Totals{}, err
	}
	out, held, err := openOutput(dir)
	if err != nil {
		return Totals{}, err
	}
	defer out.root.Close()
	record := newExtraction(v, &opts)
	switch {
	case len(held) > 0 && !opts.Resume:
		err = ErrNotEmpty
	case len(held) > 0:
		err = record.continueFrom(out, held)
	}
	if err != nil {
		return Totals{}, fmt.Errorf("%s: %w", dir, err)
	}
	x := &extractor{
		vol: v, opts: opts, out: out, contested: s.contestedFiles(), firstLinks: map[streamID]*firstLink{},
		live: newTree(out, liveTree), deleted: newTree(out, deletedTree),
		meter: opts.startMeter(work),
	}
	defer x.meter.stop()
	defer x.live.cursor.close()
	defer x.deleted.cursor.close()
	if err = out.prepare(opts.jobs() + 1); err == nil {
		err = x.run(ctx, s, record)
	}
	return x.totals, cmp.Or(err, out.clearStaging())
}

type extractor struct {
	vol           *ntfs.Volume
	opts          ExtractOptions
	out           *output
	live, deleted *tree
	manifest      *manifest
	meter         *meter
	contested     map[uint64][]uint64
	firstLinks    map[streamID]*firstLink
	totals        Totals
	unwritten     int
}

// firstLink is the name under which a file with several was extracted.
type firstLink struct {
	path, output string
	written      written
}

type extractJob struct {
	target
	output  string
	link    *firstLink // if the file has several names
	isFirst bool
	resumed bool // an earlier run wrote the rows

	rows  []row
	lines []byte
	err   error // the run cannot go on
}

func (x *extractor) run(ctx context.Context, s *selector, record *extraction) (err error) {
	if err = record.save(x.out); err != nil {
		return err
	}
	if x.manifest, err = x.out.openManifest(); err != nil {
		return err
	}
	earlier := newReplay(x.out, x.manifest)
	// Staging folder 0 is this goroutine's.
	work := func(ctx context.Context, worker int, j *extractJob) {
		if j.err == nil && !j.resumed && (j.link == nil || j.isFirst) {
			j.err = x.extract(ctx, worker+1, j)
		}
	}
	err = parallel.Batched(ctx, x.opts.jobs(), x.opts.batchesAhead(), x.jobs(s, earlier), (*extractJob).weight, batchWeight,
		work, func(j *extractJob) error { return x.commit(ctx, j) })
	if err == nil {
		err = earlier.end()
	}
	if err = cmp.Or(err, x.manifest.close()); err == nil {
		x.live.restoreFolderTimes()
		x.deleted.restoreFolderTimes()
		if x.unwritten > 0 {
			err = fmt.Errorf("the output folder cannot hold %s", display.Count(x.unwritten, "file"))
		}
	}
	record.Totals, record.Complete, record.Finished = x.totals, err == nil, time.Now().UTC()
	return cmp.Or(err, record.save(x.out))
}

// jobs names each target's output, in order, so that names never depend on timing.
func (x *extractor) jobs(s *selector, earlier *replay) iter.Seq[extractJob] {
	return mapSeq(s.targets(), func(t target) extractJob {
		j := extractJob{target: t}
		if j.err = x.place(&j); j.err != nil {
			return j
		}
		if t.Type == ntfs.TypeFile && t.Links > 1 && t.Err == nil {
			if j.link = x.firstLinks[t.streamID()]; j.link == nil {
				j.link, j.isFirst = new(firstLink), true
				x.firstLinks[t.streamID()] = j.link
			}
		}
		j.rows, j.resumed, j.err = earlier.finished(&j, x.opts.Slack)
		return j
	})
}

func (x *extractor) place(j *extractJob) (err error) {
	tree := x.live
	if j.Deleted {
		tree = x.deleted
	}
	switch {
	// The orphans' folder may be there only for deleted files.
	case j.Type == ntfs.TypeFolder && j.Record < x.vol.Info().Records:
		err = tree.placeFolder(&j.target)
	case j.Type == ntfs.TypeFile && j.Err == nil:
		j.output, err = tree.place(&j.target)
	}
	return err
}

func (x *extractor) commit(ctx context.Context, j *extractJob) error {
	if j.err == nil && !j.resumed && j.link != nil && !j.isFirst {
		j.err = x.extractLink(ctx, j)
	}
	if j.err != nil {
		return j.err
	}
	if j.resumed {
		x.meter.done.Add(j.work())
	}
	if j.isFirst {
		*j.link = firstLink{j.Path, j.rows[0].Output, j.rows[0].written}
	}
	for i := range j.rows {
		r := &j.rows[i]
		if r.Type != rowSlack || r.Status != StatusOK {
			x.totals.add(r.Status, r.OutputSize)
		}
		if r.WriteError != "" {
			x.unwritten++
		}
		r.Result.Path = r.Path
		x.opts.report(r.Result)
	}
	return x.manifest.add(j.lines)
}

// extractLink links to the file's first name, or copies where the host cannot link.
func (x *extractor) extractLink(ctx context.Context, j *extractJob) error {
	stream, err := j.open(x.vol)
	if err == nil && j.link.output != "" && x.opts.Resume {
		_ = x.out.root.Remove(j.output) // Link fails if it is still there
	}
	if err != nil || j.link.output == "" || x.out.root.Link(j.link.output, j.output) != nil {
		return x.extract(ctx, 0, j)
	}
	r := newRow(&j.target)
	r.Output, r.hardLinkOf, r.written = j.output, j.link.path, j.link.written
	j.addRow(&r, stream.File())
	x.meter.done.Add(j.work())
	return nil
}

func (j *extractJob) addRow(r *row, f *ntfs.File) {
	const usualLength = 768
	j.rows, j.lines = append(j.rows, *r), r.appendLine(slices.Grow(j.lines, usualLength), &j.target, f)
}

// extract writes one target, and gives j its rows.
func (x *extractor) extract(ctx context.Context, worker int, j *extractJob) error {
	progress := share{x.meter, j.work()}
	defer progress.finish()
	stream, result := j.examineRecord(x.vol)
	if j.Type == ntfs.TypeFolder && result.Status == StatusOK {
		return nil
	}
	var file *ntfs.File
	if stream != nil {
		file = stream.File()
	} else if j.Err == nil {
		file, _ = x.vol.File(j.Record) // result has the error
	}
	r := newRow(&j.target)
	r.Result = result
	if stream == nil {
		j.addRow(&r, file)
		return nil
	}
	r.Initialised, r.ContestedBy = stream.Initialised(), x.contested[j.Record]
	err := x.write(ctx, worker, j, x.inForm(stream, &r), &r, &progress)
	if isFileRefused(err) {
		r.written = written{Result: lostResult(j.Path, fmt.Errorf("not written: %w", err)), WriteError: err.Error()}
		r.Status, err = StatusUnavailable, nil
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", j.output, err)
	}
	j.addRow(&r, file)
	if x.opts.Slack && !j.Deleted && r.Output != "" {
		return x.extractSlack(ctx, worker, j, stream)
	}
	return nil
}

// inForm applies Raw and PastInitialised, and notes in r where they change the bytes.
func (x *extractor) inForm(s *ntfs.Stream, r *row) *ntfs.Stream {
	if x.opts.Raw {
		if raw := s.Raw(); s.Algorithm() != ntfs.None || s.Err() != nil && raw.Err() == nil {
			s, r.Form = raw, "raw"
		}
	}
	if x.opts.PastInitialised && s.Initialised() < s.Size() {
		s, r.Form = s.PastInitialised(), cmp.Or(r.Form, "past-initialised")
	}
	return s
}
