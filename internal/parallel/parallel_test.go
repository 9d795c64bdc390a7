package parallel

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"testing"
)

func counting(yield func(int) bool) {
	for i := 0; yield(i); {
		i++
	}
}

func TestOrderAndWindow(t *testing.T) {
	stop, committed, offered := errors.New("stop"), 0, 0
	items := func(yield func(int) bool) { counting(func(i int) bool { offered++; return yield(i) }) }
	err := Ordered(t.Context(), 4, 8, items, func(_ context.Context, _ int, n *int) {
		for range *n % 5 {
			runtime.Gosched()
		}
		*n *= 2
	}, func(n *int) error {
		if *n != 2*committed || offered > committed+8+1 {
			t.Errorf("result %d is %d, with %d items taken", committed, *n, offered)
		}
		if committed++; committed == 500 {
			return stop
		}
		return nil
	})
	if !errors.Is(err, stop) || committed != 500 {
		t.Errorf("%d committed, %v", committed, err)
	}
}

func TestNothingUnworkedIsCommitted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := Ordered(ctx, 2, 8, counting, func(_ context.Context, _ int, n *int) {
		if *n == 20 {
			cancel()
		}
		*n = -1
	}, func(n *int) error {
		if *n != -1 {
			t.Errorf("item %d was skipped, and then committed", *n)
		}
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBatchesKeepOrderAndTheLastFew(t *testing.T) {
	items := make([]int, 1003)
	for i := range items {
		items[i] = i
	}
	var got []int
	err := Batched(t.Context(), 3, 4, slices.Values(items), func(n *int) int64 { return int64(*n % 7) }, 20,
		func(_ context.Context, _ int, n *int) { *n = -*n },
		func(n *int) error {
			got = append(got, -*n)
			return nil
		})
	if err != nil || !slices.Equal(got, items) {
		t.Errorf("%d items came out, %v", len(got), err)
	}
}
