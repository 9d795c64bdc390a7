package forensics

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Run is what the options of every long operation have in common.
type Run struct {
	// Jobs is how many files or pieces are worked on at once. 0 means one for each core.
	Jobs int
	// Progress, if set, is told several times a second how many bytes are done.
	// It is called from another goroutine, never concurrently.
	Progress func(done, total int64)
	// Report, if set, hears of each result that is not ok or has oddities.
	Report func(Result)
}

const (
	maxJobs = 256
	// Small files go to a job in batches of about batchWeight bytes, in which
	// each counts as at least fileWeight.
	batchWeight = 512 << 10
	fileWeight  = 8 << 10
)

// batchesAhead keeps the other jobs busy while one is on a large file. More
// costs more in page faults than it gains.
func (r Run) batchesAhead() int { return 6 * r.jobs() }

func (r Run) jobs() int {
	if r.Jobs > 0 {
		return min(r.Jobs, maxJobs)
	}
	return runtime.GOMAXPROCS(0)
}

func (r Run) report(result Result) {
	if r.Report != nil && result.isNotable() {
		r.Report(result)
	}
}

// A meter counts work done for Run.Progress.
type meter struct {
	done atomic.Int64
	stop func()
}

func (r Run) startMeter(total int64) *meter {
	m := &meter{stop: func() {}}
	if r.Progress == nil {
		return m
	}
	stopped := make(chan struct{})
	var reporter sync.WaitGroup
	reporter.Go(func() {
		tick := time.NewTicker(100 * time.Millisecond)
		defer tick.Stop()
		for running := true; running; {
			select {
			case <-tick.C:
			case <-stopped:
				running = false
			}
			r.Progress(min(m.done.Load(), total), total)
		}
	})
	m.stop = func() {
		close(stopped)
		reporter.Wait()
	}
	return m
}

// A share is one target's part of a meter, so that estimates cancel out.
type share struct {
	meter *meter
	left  int64
}

func (s *share) advance(n int64) {
	n = min(n, s.left)
	s.left -= n
	s.meter.done.Add(n)
}

func (s *share) finish() { s.advance(s.left) }
