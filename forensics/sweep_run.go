package forensics

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/forensics/internal/sweep"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A sweepRun is an operation under way. Its first sweep is over the targets'
// records. That finishes those whose data is in the record, and plans the rest.
// Short sweeps follow for attribute lists, extension records and chunk tables,
// and then the one over the data.
type sweepRun struct {
	*sweeper
	operation
	ctx     context.Context
	fail    context.CancelCauseFunc
	workers int
	meter   *meter

	data  *sweep.Plan
	next  *sweep.Plan // what must be read before more of data can be planned
	steps []int8      // of NextExtents, which each target has come to

	flights map[int]*flight
	tokens  chan struct{} // one for each piece of a flight that is in memory

	finished []atomic.Bool
	awaited  atomic.Int64 // the target that is next to be delivered
	wake     chan struct{}
}

// tableStep follows a target's other steps.
const tableStep = -1

// run carries out an operation, and returns only once no work is running.
func (w *sweeper) run(ctx context.Context, opts Run, m *meter, op operation) error {
	r := &sweepRun{
		sweeper: w, operation: op, workers: opts.jobs(), meter: m,
		data: w.disk.NewPlan(op.order, op.reach).Expect(w.stored), next: w.disk.NewPlan(sweep.AnyOrder, 0).Expect(w.len()),
		steps:   make([]int8, w.len()),
		flights: map[int]*flight{}, tokens: make(chan struct{}, max(piecesAhead, 4*opts.jobs())),
		finished: make([]atomic.Bool, w.len()), wake: make(chan struct{}, 1),
	}
	if op.order == sweep.OneAtATime {
		r.workers = 1
	}
	r.ctx, r.fail = context.WithCancelCause(ctx)
	for i := range w.len() {
		if op.skip != nil {
			if t := w.target(i); op.skip(i, &t) {
				r.finished[i].Store(true)
				m.done.Add(t.work())
				continue
			}
		}
		r.next.Add(i, w.vol.RecordExtents(w.entry(i).Record))
	}
	var sweeping sync.WaitGroup
	defer sweeping.Wait()
	defer r.fail(nil)
	sweeping.Go(r.sweepAll)
	return r.deliverAll()
}

func (r *sweepRun) deliverAll() error {
	for i := range r.len() {
		for r.awaited.Store(int64(i)); !r.finished[i].Load(); {
			select {
			case <-r.wake:
			case <-r.ctx.Done():
				return context.Cause(r.ctx)
			}
		}
		if err := r.deliver(i); err != nil {
			return err
		}
		if r.ctx.Err() != nil && i+1 < r.len() {
			return context.Cause(r.ctx)
		}
	}
	return nil
}

// notify wakes deliverAll. Doing that for each small file would cost more than the file.
func (r *sweepRun) notify() {
	if i := r.awaited.Load(); r.finished[i].Load() {
		select {
		case r.wake <- struct{}{}:
		default:
		}
	}
}

// sweepAll ends early only with r.ctx, which deliverAll watches.
func (r *sweepRun) sweepAll() {
	notify := r.notify
	for !r.next.Empty() && r.ctx.Err() == nil {
		plan := r.next
		r.next = r.disk.NewPlan(sweep.AnyOrder, 0)
		_ = r.disk.Sweep(r.ctx, plan, r.workers, func(h *sweep.Head, part sweep.Part) {
			h.Do(part, part.To, fileWeight, func() func() {
				r.plan(part.Job)
				return notify
			})
		})
	}
	_ = r.disk.Sweep(r.ctx, r.data, r.workers, func(h *sweep.Head, part sweep.Part) {
		if !part.Whole || part.To > sweep.BatchWeight {
			r.fly(h, part)
			return
		}
		h.Do(part, part.To, part.To+fileWeight, func() func() {
			r.whole(r.open(part.Job, &r.operation))
			return notify
		})
	})
}

// plan takes a target one step on, while what that step needs is in memory.
func (r *sweepRun) plan(i int) {
	e, step := r.entry(i), int(r.steps[i])
	if step == tableStep {
		r.planStream(r.open(i, &r.operation))
		return
	}
	var extents []ntfs.Extent
	isData := true
	if e.Err == nil {
		extents, isData = r.vol.NextExtents(e.Record, step)
	}
	switch {
	case !isData:
		r.steps[i]++
		r.next.Add(i, extents)
	case e.Type == ntfs.TypeFolder && !e.Deleted && extents != nil:
		r.data.Add(i, extents)
	case r.isSimple(i) && r.data.AddSmall(i, e.Size, extents):
	default:
		if !r.planStream(r.open(i, &r.operation)) {
			return
		}
	}
	// The file will be opened again.
	if step == 0 {
		extents = r.vol.RecordExtents(e.Record)
	} else {
		extents, _ = r.vol.NextExtents(e.Record, step-1)
	}
	r.disk.Keep(extents)
}

// isSimple reports whether a target can be planned with no need to open it, as most can.
func (r *sweepRun) isSimple(i int) bool {
	e := r.entry(i)
	return e.Type == ntfs.TypeFile && !e.Deleted && r.targets[i].whole == nil && r.known == nil && e.Size > 0 && e.Size <= sweep.BatchWeight
}

// planStream finishes a job that has no clusters to read, and then returns false.
func (r *sweepRun) planStream(j *sweepJob) bool {
	hasTable := r.steps[j.number] == tableStep
	if j.content != nil && !hasTable && r.known != nil && r.known(j) {
		j.content = nil
	}
	if j.content == nil || j.content.Size() == 0 || j.content.Resident() {
		r.whole(j)
		return false
	}
	if table := r.data.Table(j.content); table != nil && !hasTable {
		r.steps[j.number] = tableStep
		r.next.Add(j.number, table)
	} else {
		r.data.AddStream(j.number, j.content)
	}
	return true
}

// whole does all of a small job on one worker.
func (r *sweepRun) whole(j *sweepJob) {
	f := r.start(j)
	if f == nil {
		return
	}
	if j.content != nil {
		for p := range pieces(j.content) {
			f.sink.prepare(&p)
			r.consume(f, &p)
		}
	}
	r.finish(f)
}

// A flight is a job that has begun. The pieces of a large one are prepared on
// several workers, and whichever finds the next one ready adds it.
type flight struct {
	*sweepJob
	sink     sink
	progress share
	found    findings
	unsent   int64 // bytes

	mu     sync.Mutex
	queue  []*queuedPiece
	adding bool
}

type queuedPiece struct {
	piece
	ready, last bool
}

func (r *sweepRun) start(j *sweepJob) *flight {
	s, err := r.begin(j)
	if err != nil {
		r.fail(err)
		return nil
	}
	return &flight{sweepJob: j, sink: s, progress: share{r.meter, j.work()}}
}

// fly hands out the pieces of a part.
func (r *sweepRun) fly(h *sweep.Head, part sweep.Part) {
	if !h.Await(part, part.From) {
		return
	}
	f := r.flights[part.Job]
	if f == nil {
		j := r.open(part.Job, &r.operation)
		if j.content == nil { // its record could be read before, but not now
			r.fail(errChanged(j))
			return
		}
		if f = r.start(j); f == nil {
			return
		}
		f.unsent, r.flights[part.Job] = j.content.Size(), f
	}
	for p := range piecesOf(f.content, part.From, part.To) {
		select {
		case r.tokens <- struct{}{}:
		case <-r.ctx.Done():
			return
		}
		f.unsent -= p.size
		q := &queuedPiece{piece: p, last: f.unsent == 0}
		f.mu.Lock()
		f.queue = append(f.queue, q)
		f.mu.Unlock()
		h.Do(part, p.offset+p.size, sweep.BatchWeight, func() func() {
			f.sink.prepare(&q.piece)
			return func() { r.land(f, q) }
		})
	}
	if f.unsent == 0 {
		delete(r.flights, part.Job)
	}
}

func (r *sweepRun) land(f *flight, prepared *queuedPiece) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if prepared.ready = true; f.adding {
		return
	}
	for f.adding = true; len(f.queue) > 0 && f.queue[0].ready; {
		q := f.queue[0]
		f.queue = f.queue[1:]
		f.mu.Unlock()
		r.consume(f, &q.piece)
		<-r.tokens
		if q.last {
			r.finish(f)
			r.notify()
		}
		f.mu.Lock()
	}
	f.adding = false
}

func (r *sweepRun) consume(f *flight, p *piece) {
	defer p.release()
	if r.ctx.Err() != nil {
		return
	}
	if f.found.add(p); !p.zeros {
		f.progress.advance(p.size)
	}
	if err := f.sink.add(p); err != nil {
		r.fail(err)
	}
}

func (r *sweepRun) finish(f *flight) {
	if r.ctx.Err() != nil {
		return
	}
	if f.found.joinTo(&f.result); f.content != nil {
		f.result.noteLeftOut(f.content)
	}
	f.progress.finish()
	if err := f.sink.finish(); err != nil {
		r.fail(err)
		return
	}
	r.finished[f.number].Store(true)
}
