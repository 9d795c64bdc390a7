package forensics

import (
	"context"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/ntfs"
)

// VerifyOptions adjust Verify.
type VerifyOptions struct {
	Selection
	Run
}

// Verify decodes all that is selected, reads the selected folders' indexes, and
// writes nothing. Damage and oddities go to opts.Report. Damage is no error
// here: check [Totals.Err] too.
func Verify(ctx context.Context, v *ntfs.Volume, opts VerifyOptions) (Totals, error) {
	s, err := newSelector(v, opts.Selection)
	if err != nil {
		return Totals{}, err
	}
	w, err := newSweep(ctx, s)
	if err != nil {
		return Totals{}, err
	}
	defer w.close()
	meter := opts.startMeter(w.work)
	defer meter.stop()
	var totals Totals
	all := &verification{notable: make([]*Result, w.len())}
	err = w.run(ctx, opts.Run, meter, operation{
		begin: func(j *sweepJob) (sink, error) { return verifying{j, all}, nil },
		deliver: func(i int) error {
			if r := all.notable[i]; r != nil {
				totals.add(r.Status, 0)
				opts.report(*r)
				all.notable[i] = nil
			} else if w.entry(i).Type != ntfs.TypeFolder {
				totals.OK++
			}
			return nil
		},
	})
	totals.Bytes = all.decoded.Load()
	return totals, err
}

type verification struct {
	notable []*Result // by target
	decoded atomic.Int64
}

type verifying struct {
	*sweepJob
	all *verification
}

func (v verifying) prepare(p *piece) { p.load(v.content) }

func (v verifying) add(p *piece) error {
	v.all.decoded.Add(int64(len(p.data)))
	return nil
}

func (v verifying) finish() error {
	if v.result.isNotable() {
		v.all.notable[v.number] = new(v.result)
	}
	return nil
}
