package forensics

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/sweep"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A volumeExtraction is the part of a run that reads one volume. Its slices go by target.
type volumeExtraction struct {
	*extractor
	*sweeper
	ctx      context.Context
	prefix   string // of its trees
	snapshot int
	compared *comparison[manifest.Place]

	outputs []string
	rows    []finishedRows
	// links has the other names of each first name of a file. They are made with it.
	links  map[int][]int
	isLink map[int]bool

	ownerless  atomic.Int64 // rows whose owner cannot be read
	ownerFault error        // of the first
}

// finishedRows are a target's row and its slack's, if it has any yet.
type finishedRows struct {
	at      manifest.Place // in the journal
	size    int64          // of the output
	notable bool           // there is more to tell than that it is ok
	// written means that it has an output, and repeats that this is an earlier version's.
	written, repeats bool
}

func summaryOf(r *manifest.Row) finishedRows {
	return finishedRows{size: r.OutputSize, notable: isNotable(r), written: r.Output != "", repeats: r.SameAs != nil}
}

// extractVolume writes a pass's targets into trees whose names start with prefix.
func (x *extractor) extractVolume(ctx context.Context, p *pass, prefix string) error {
	w := p.sweeper
	e := &volumeExtraction{
		extractor: x, sweeper: w, ctx: ctx, prefix: prefix, snapshot: p.number(),
		outputs: make([]string, w.len()), rows: make([]finishedRows, w.len()), links: map[int][]int{}, isLink: map[int]bool{},
	}
	if err := e.place(); err != nil {
		return err
	}
	x.reached[e.snapshot] = true
	e.compareWithEarlier(p)
	delivered := 0
	op := operation{
		order: sweep.OneAtATime,
		form:  func(j *sweepJob) *ntfs.Stream { return x.opts.inForm(j.opened, new(manifest.Written)) },
		known: e.compared.known,
		begin: e.begin,
		deliver: func(i int) error {
			delivered++
			return e.deliver(i)
		},
	}
	if x.earlier != nil || len(e.links) > 0 {
		op.skip = func(i int, _ *target) bool { return e.isLink[i] || e.rows[i].at.Length > 0 }
	}
	if x.out.Abilities().AnyOrder {
		op.order = sweep.AnyOrder
	}
	err := p.sweep(ctx, op)
	// A run that is cut short has finished files all along the order of paths.
	for i := delivered; i < w.len(); i++ {
		err = cmp.Or(err, e.deliver(i))
	}
	if e.ownerFault != nil && x.opts.Warn != nil {
		x.opts.Warn(fmt.Sprintf("the owner cannot be read for %s of the manifest, such as %v", display.Count(e.ownerless.Load(), "row"), e.ownerFault))
	}
	return err
}

// place names each target's output and makes the folders, in order, so that
// names never depend on timing. It also takes over what an earlier run finished.
func (e *volumeExtraction) place() (err error) {
	live, deleted := newTree(e.out, e.prefix, liveTree), newTree(e.out, e.prefix, deletedTree)
	records, canLink, firstNames := e.vol.Info().Records, e.out.Abilities().Links, map[streamID]int{}
	for i := 0; i < e.len() && err == nil; i++ {
		t, tree := e.target(i), live
		if t.Deleted {
			tree = deleted
		}
		switch {
		// The orphans' folder may be there only for deleted files.
		case t.Type == ntfs.TypeFolder && t.Record < records:
			err = cmp.Or(tree.placeFolder(&t), e.ctx.Err())
		case t.Type == ntfs.TypeFile && t.Err == nil:
			e.outputs[i], err = tree.place(&t)
		}
		e.rows[i] = e.earlier.finished(&t, e.snapshot)
		err = cmp.Or(err, e.restoreTimes(i))
		if canLink && e.outputs[i] != "" && t.Links > 1 {
			if first, found := firstNames[t.streamID()]; found {
				e.links[first], e.isLink[i] = append(e.links[first], i), true
			} else {
				firstNames[t.streamID()] = i
			}
		}
	}
	// A file's names are finished together, or done again together.
	for first, others := range e.links {
		names := append([]int{first}, others...)
		if slices.ContainsFunc(names, func(i int) bool { return e.rows[i].at.Length == 0 }) {
			for _, i := range names {
				e.rows[i] = finishedRows{}
			}
		}
	}
	return err
}

// note puts a target's rows into the journal.
func (e *volumeExtraction) note(i int, rows ...*manifest.Row) (err error) {
	lines := lineBuffers.Get().(*[]byte)
	defer lineBuffers.Put(lines)
	*lines = (*lines)[:0]
	e.rows[i] = summaryOf(rows[0])
	for _, r := range rows {
		*lines, e.rows[i].notable = r.AppendLine(*lines), e.rows[i].notable || isNotable(r)
	}
	e.rows[i].at, err = e.journal.Add(*lines)
	// A kill must not leave a file's zeros with no row that names them.
	if err == nil && e.isJournalKept && rows[0].Output != "" && rows[0].Damage != nil {
		err = e.journal.Flush()
	}
	return err
}

var lineBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (e *volumeExtraction) deliver(i int) error {
	done := e.rows[i]
	if done.at.Length == 0 {
		return nil
	}
	if done.written {
		e.compared.remember(i, done.at)
	}
	if done.repeats { // whatever is wrong with it has been told
		e.totals.Repeats++
		return e.publish(done.at)
	}
	if !done.notable {
		e.totals.add(StatusOK, done.size)
		return e.publish(done.at)
	}
	// Reading the rows back spares holding every result until its turn.
	lines, err := e.journal.AppendFrom(nil, done.at)
	for r := range manifest.Rows(bytes.NewReader(lines)) {
		result := resultOf(r)
		if r.Type != manifest.Slack || result.Status != StatusOK {
			e.totals.add(result.Status, r.OutputSize)
		}
		if r.WriteError != "" {
			e.refused++
		}
		e.opts.report(result)
	}
	return cmp.Or(err, e.publish(done.at))
}

// inForm applies Raw, PastInitialised and SkipLeadingHole, and notes in w where they change the bytes.
func (opts *ExtractOptions) inForm(s *ntfs.Stream, w *manifest.Written) *ntfs.Stream {
	if opts.Raw {
		if raw := s.Raw(); s.Algorithm() != ntfs.None || s.Err() != nil && raw.Err() == nil {
			s, w.Form = raw, "raw"
		}
	}
	if opts.PastInitialised && s.Initialised() < s.Size() {
		s, w.Form = s.PastInitialised(), cmp.Or(w.Form, "past-initialised")
	}
	if opts.SkipLeadingHole {
		if s, w.LeadingHole = s.WithoutLeadingHole(); w.LeadingHole > 0 {
			w.Form = cmp.Or(w.Form, "skip-leading-hole")
		}
	}
	return s
}
