// Package parallel spreads work over cores and keeps the order of its results.
package parallel

import (
	"context"
	"iter"
	"sync"
)

// Ordered calls work for each item on up to workers goroutines, and commit for
// each on the caller's goroutine, in the items' order. At most window items are
// under way. It stops at commit's first error or when ctx ends, and returns only
// once no work is running.
func Ordered[T any](ctx context.Context, workers, window int, items iter.Seq[T],
	work func(ctx context.Context, worker int, item *T), commit func(*T) error) error {
	type slot struct {
		item T
		done chan struct{}
	}
	ctx, cancel := context.WithCancel(ctx)
	todo := make(chan *slot, window)
	var running sync.WaitGroup
	defer running.Wait()
	defer close(todo)
	defer cancel()
	for worker := range workers {
		running.Go(func() {
			for s := range todo {
				if ctx.Err() == nil {
					work(ctx, worker, &s.item)
				}
				s.done <- struct{}{}
			}
		})
	}
	ring := make([]*slot, window)
	started, committed := 0, 0
	commitNext := func() error {
		s := ring[committed%window]
		<-s.done
		committed++
		if err := ctx.Err(); err != nil {
			return err // the item may not have been worked on
		}
		return commit(&s.item)
	}
	for item := range items {
		// Commit what is ready, so that a slow source does not hold results back.
		for started-committed == window || committed < started && len(ring[committed%window].done) > 0 {
			if err := commitNext(); err != nil {
				return err
			}
		}
		if ring[started%window] == nil {
			ring[started%window] = &slot{done: make(chan struct{}, 1)}
		}
		s := ring[started%window]
		s.item = item
		started++
		todo <- s
	}
	for committed < started {
		if err := commitNext(); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// Batched is Ordered for items that may be too small to be worth a hand-over
// each. Neighbours go to one worker together until their weights reach full, and
// window counts such batches.
func Batched[T any](ctx context.Context, workers, window int, items iter.Seq[T], weight func(*T) int64, full int64,
	work func(ctx context.Context, worker int, item *T), commit func(*T) error) error {
	var spare [][]T
	batches := func(yield func([]T) bool) {
		var batch []T
		var total int64
		for item := range items {
			if n := len(spare); batch == nil && n > 0 {
				batch, spare = spare[n-1], spare[:n-1]
			}
			batch = append(batch, item)
			if total += min(weight(&batch[len(batch)-1]), full); total >= full {
				if !yield(batch) {
					return
				}
				batch, total = nil, 0
			}
		}
		yield(batch)
	}
	return Ordered(ctx, workers, window, batches, func(ctx context.Context, worker int, batch *[]T) {
		for i := 0; i < len(*batch) && ctx.Err() == nil; i++ {
			work(ctx, worker, &(*batch)[i])
		}
	}, func(batch *[]T) error {
		for i := range *batch {
			if err := commit(&(*batch)[i]); err != nil {
				return err
			}
		}
		clear(*batch)
		spare = append(spare, (*batch)[:0])
		return nil
	})
}
