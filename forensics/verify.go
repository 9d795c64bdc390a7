package forensics

import (
	"cmp"
	"context"
	"iter"

	"github.com/ntfsz/ntfsz/internal/parallel"
	"github.com/ntfsz/ntfsz/ntfs"
)

// VerifyOptions adjust Verify.
type VerifyOptions struct {
	Selection
	Run
}

// Verify decodes all that is selected, reads the selected folders' indexes, and
// writes nothing. Damage and oddities go to opts.Report.
func Verify(ctx context.Context, v *ntfs.Volume, opts VerifyOptions) (Totals, error) {
	var totals Totals
	s, err := newSelector(v, opts.Selection)
	if err != nil {
		return totals, err
	}
	work, err := s.plan()
	if err != nil {
		return totals, err
	}
	meter := opts.startMeter(work)
	defer meter.stop()
	contested := s.contestedFiles()
	type job struct {
		target
		result Result
		bytes  int64
	}
	jobs := mapSeq(s.targets(), func(t target) job { return job{target: t} })
	err = parallel.Batched(ctx, opts.jobs(), opts.batchesAhead(), jobs, (*job).weight, batchWeight, func(ctx context.Context, _ int, j *job) {
		progress := share{meter, j.work()}
		defer progress.finish()
		var stream *ntfs.Stream
		if stream, j.result = j.examine(v); stream != nil {
			// Only the end of ctx makes this fail, and Batched then returns that.
			_ = readPieces(ctx, stream, opts.jobs(), &j.result, func(p *piece) error {
				j.bytes += int64(len(p.data))
				progress.advance(int64(len(p.data)))
				return nil
			})
		}
	}, func(j *job) error {
		j.result.ContestedBy = contested[j.Record]
		if j.Type != ntfs.TypeFolder || j.result.Status != StatusOK {
			totals.add(j.result.Status, j.bytes)
			opts.report(j.result)
		}
		return nil
	})
	return totals, err
}

// examine checks all of a target but its content, and returns the stream if
// any of that can be read.
func (t *target) examine(v *ntfs.Volume) (*ntfs.Stream, Result) {
	stream, result := t.examineRecord(v)
	if stream == nil {
		return nil, result
	}
	if err := stream.Err(); err != nil {
		return nil, lostResult(t.Path, err)
	}
	return stream, result
}

// examineRecord returns the stream of a target that has one, readable or not.
func (t *target) examineRecord(v *ntfs.Volume) (*ntfs.Stream, Result) {
	if t.Type == ntfs.TypeFolder {
		if t.Err != nil || t.Deleted {
			return nil, lostResult(t.Path, t.Err)
		}
		return nil, lostResult(t.Path, v.Catalog().CheckIndex(t.Record))
	}
	stream, err := t.open(v)
	if err != nil {
		return nil, lostResult(t.Path, err)
	}
	if t.Type == ntfs.TypeLink {
		_, err := stream.File().Target()
		return nil, lostResult(t.Path, cmp.Or(err, stream.File().Err()))
	}
	if t.stream != nil {
		return stream, okResult(t.Path)
	}
	// With an extension record lost, a name or a stream may be missing unseen.
	return stream, lostResult(t.Path, stream.File().Err())
}

func mapSeq[T, U any](items iter.Seq[T], convert func(T) U) iter.Seq[U] {
	return func(yield func(U) bool) {
		for item := range items {
			if !yield(convert(item)) {
				return
			}
		}
	}
}
