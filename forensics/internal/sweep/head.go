package sweep

import (
	"context"
	"math"
	"sync"
)

// BatchWeight is how much work, in bytes, is worth handing to a worker.
const BatchWeight = 512 << 10

// A Task runs while its part's bytes are in memory. What it returns, if
// anything, runs afterwards, so that slow work does not hold the head back.
type Task func() (then func())

// A Head is a pass under way. Its methods are for the goroutine of [Disk.Sweep].
type Head struct {
	*window
	ctx      context.Context
	unwatch  func() bool
	readers  sync.WaitGroup
	workers  sync.WaitGroup
	todo     chan *batch
	open     *batch
	readUpTo int64 // reached, when it was last asked

	batches []*batch // from the oldest that is not done; guarded by mu
}

type batch struct {
	tasks  []Task
	weight int64
	mark   // of the first
	done   bool
}

func startHead(ctx context.Context, d *Disk, p *pass, workers int) *Head {
	h := &Head{window: newWindow(d, p), ctx: ctx, todo: make(chan *batch, 4*workers)}
	h.unwatch = context.AfterFunc(ctx, h.stop)
	for range d.readers {
		h.readers.Go(h.read)
	}
	for range workers {
		h.workers.Go(h.work)
	}
	return h
}

// Await returns once a part is in memory up to offset to of its stream, where
// it stays until the next call. It returns false if the sweep has ended.
func (h *Head) Await(part Part, to int64) bool {
	place := part.placeOf(to)
	if place <= h.readUpTo {
		return h.ctx.Err() == nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.awaited = (mark{place, part.floorOf(to)}); h.reached() < place && h.open != nil {
		h.mu.Unlock()
		h.flush()
		h.mu.Lock()
	}
	for h.release(); h.reached() < place && !h.stopped; {
		h.advanced.Wait()
		h.release()
	}
	h.readUpTo = min(h.reached(), place+cellSize)
	return !h.stopped
}

// Do has a worker run task, once the part is in memory up to offset to. Light
// tasks go to one worker together. With one worker, tasks run in order.
func (h *Head) Do(part Part, to, weight int64, task Task) bool {
	if !h.Await(part, to) {
		return false
	}
	if h.open == nil {
		h.open = &batch{mark: mark{part.placeOf(to), part.floorOf(to)}}
		h.mu.Lock()
		h.batches = append(h.batches, h.open)
		h.mu.Unlock()
	}
	h.open.tasks = append(h.open.tasks, task)
	if h.open.weight += weight; h.open.weight >= BatchWeight {
		h.flush()
	}
	return true
}

func (h *Head) flush() {
	if h.open != nil {
		h.todo <- h.open
		h.open = nil
	}
}

func (h *Head) work() {
	var later []func()
	for b := range h.todo {
		for i := 0; i < len(b.tasks) && h.ctx.Err() == nil; i++ {
			if then := b.tasks[i](); then != nil {
				later = append(later, then)
			}
		}
		h.mu.Lock()
		b.tasks, b.done = nil, true
		h.release()
		h.mu.Unlock()
		for _, then := range later {
			then()
		}
		clear(later)
		later = later[:0]
	}
}

// release frees what no task needs any more. The caller holds mu.
func (h *Head) release() {
	for len(h.batches) > 0 && h.batches[0].done {
		h.batches = h.batches[1:]
	}
	from := h.awaited
	if len(h.batches) > 0 {
		from = mark{min(from.place, h.batches[0].place), min(from.floor, h.batches[0].floor)}
	}
	h.drop(from)
}

func (h *Head) finish() {
	h.flush()
	close(h.todo)
	h.workers.Wait()
	h.unwatch()
	h.stop()
	h.readers.Wait()
	h.mu.Lock()
	defer h.mu.Unlock()
	h.drop(mark{math.MaxInt64, math.MaxInt64})
}
