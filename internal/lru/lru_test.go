package lru

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

func TestAgreesWithListOfRecentKeys(t *testing.T) {
	const capacity = 5
	c := New[int, int](capacity)
	var recent []int // oldest first
	values := map[int]int{}
	rng := rand.New(rand.NewPCG(1, 1))
	for step := range 5000 {
		key := rng.IntN(12)
		at := slices.Index(recent, key)
		if rng.IntN(2) == 0 {
			c.Add(key, step)
			values[key] = step
		} else {
			got, ok := c.Get(key)
			if ok != (at >= 0) || ok && got != values[key] {
				t.Fatalf("step %d: Get(%d) = %d, %v with %v in the cache", step, key, got, ok, recent)
			}
			if !ok {
				continue
			}
		}
		if at >= 0 {
			recent = slices.Delete(recent, at, at+1)
		}
		recent = append(recent, key)
		recent = recent[max(0, len(recent)-capacity):]
	}
}

func TestLoadRunsOnceForConcurrentCallers(t *testing.T) {
	c := New[int, int](100)
	var calls atomic.Int32
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for key := range 100 {
				got, err := c.Load(key, func() (int, error) { calls.Add(1); return -key, nil })
				if got != -key || err != nil {
					t.Errorf("Load(%d) = %d, %v", key, got, err)
				}
			}
		})
	}
	wg.Wait()
	if calls.Load() != 100 {
		t.Errorf("%d loads for 100 keys", calls.Load())
	}
}

func TestLoadKeepsNoFailure(t *testing.T) {
	c := New[int, int](1)
	failure := errors.New("failure")
	if _, err := c.Load(1, func() (int, error) { return 0, failure }); !errors.Is(err, failure) {
		t.Fatalf("got %v", err)
	}
	func() {
		defer func() { _ = recover() }()
		_, _ = c.Load(1, func() (int, error) { panic("loader") })
	}()
	if got, err := c.Load(1, func() (int, error) { return 7, nil }); got != 7 || err != nil {
		t.Errorf("got %d, %v", got, err)
	}
}
