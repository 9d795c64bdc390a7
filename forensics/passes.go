package forensics

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/ntfs"
)

// passes sweep one selection on the live volume, and then in each snapshot.
// Only one snapshot is open at a time.
type passes struct {
	run       Run
	live      *selector
	first     *sweeper // the live volume's, until its pass
	snapshots []*evidence.Snapshot
	done      int64 // the work of earlier passes
}

// A pass is the sweep of one of them.
type pass struct {
	source
	sweeper *sweeper
	meter   *meter
	run     Run // whose Report names the snapshot
	// hasOthers means that there are other passes, which may have the same versions.
	hasOthers bool
}

// newPasses checks that every pattern selects something, at least in one snapshot.
func newPasses(ctx context.Context, v *ntfs.Volume, snapshots []*evidence.Snapshot, selection Selection, run Run) (*passes, error) {
	live, err := newSelector(v, selection)
	if err != nil {
		return nil, err
	}
	ps := &passes{run: run, live: live, snapshots: snapshots}
	if ps.first, err = walkForSweep(ctx, live); err != nil {
		return nil, err
	}
	if len(snapshots) == 0 {
		err = live.unmatched()
	} else if !selection.IgnoreMissing {
		err = ps.seekUnmatched(ctx)
	}
	if err != nil {
		ps.close()
		return nil, err
	}
	return ps, nil
}

func (ps *passes) close() {
	if ps.first != nil {
		ps.first.close()
		ps.first = nil
	}
}

// seekUnmatched looks in the snapshots for what the live volume lacks.
func (ps *passes) seekUnmatched(ctx context.Context) error {
	var unseen error
	for _, snapshot := range slices.Backward(ps.snapshots) {
		missing, selection := unused(ps.live.include), ps.live.Selection
		if missing == nil || ctx.Err() != nil {
			return ctx.Err()
		}
		selection.Patterns = textsOf(missing)
		s, err := ps.selectorIn(snapshot, selection)
		if err != nil {
			unseen = fmt.Errorf("snapshot %d could not be searched: %w", snapshot.Number, err)
			continue
		}
		for range s.targets() {
			if ctx.Err() != nil || !slices.ContainsFunc(s.include, func(p *pattern) bool { return !p.matched }) {
				break
			}
		}
		joinMatches(missing, s.include)
	}
	if unused(ps.live.include) == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return errors.Join(ps.live.unmatched(), unseen)
}

func joinMatches(into, from []*pattern) {
	for i, p := range from {
		into[i].matched = into[i].matched || p.matched
	}
}

func (ps *passes) selectorIn(snapshot *evidence.Snapshot, selection Selection) (*selector, error) {
	v, err := snapshot.Open()
	if err != nil {
		return nil, err
	}
	return newSelector(v, selection)
}

// each calls do for each pass, or lost with the result of a snapshot that does not open.
func (ps *passes) each(ctx context.Context, do func(*pass) error, lost func(Result) error) error {
	first := ps.first
	ps.first = nil
	if err := ps.sweep(first, nil, do); err != nil || len(ps.snapshots) == 0 {
		return err
	}
	toldOfStreams := ps.live.leftOut.files > 0
	for _, snapshot := range ps.snapshots {
		s, err := ps.selectorIn(snapshot, ps.live.Selection)
		if err != nil {
			result := lostResult("/", err)
			result.Snapshot = snapshot.Number
			if err := lost(result); err != nil {
				return err
			}
			continue
		}
		w, err := walkForSweep(ctx, s)
		if err == nil {
			err = ps.sweep(w, snapshot, do)
		}
		if err != nil {
			return err
		}
		joinMatches(ps.live.include, s.include)
		joinMatches(ps.live.exclude, s.exclude)
		if !toldOfStreams && s.leftOut.files > 0 {
			s.warnOfStreams()
			toldOfStreams = true
		}
	}
	return ps.live.unmatched() // for its warnings, which could not be given sooner
}

func (ps *passes) sweep(w *sweeper, snapshot *evidence.Snapshot, do func(*pass) error) error {
	defer w.close()
	p := &pass{source: source{w.vol, snapshot}, sweeper: w, run: ps.run, meter: ps.startMeter(w.work), hasOthers: len(ps.snapshots) > 0}
	defer p.meter.stop()
	p.run.Report = func(r Result) {
		r.Snapshot = p.number()
		ps.run.report(r)
	}
	return do(p)
}

// startMeter counts more work, on from that of the passes so far.
func (ps *passes) startMeter(work int64) *meter {
	run, before := ps.run, ps.done
	if ps.done += work; run.Progress != nil {
		run.Progress = func(done, total int64) { ps.run.Progress(before+done, before+total) }
	}
	return run.startMeter(work)
}

func (p *pass) sweep(ctx context.Context, op operation) error {
	if !p.hasOthers {
		op.known = nil // so that planning need not open each file
	}
	return p.sweeper.run(ctx, p.run, p.meter, op)
}
