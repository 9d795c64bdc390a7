package sectors

import (
	"slices"
	"sort"
	"sync"
	"time"
)

const (
	// maxFaults bounds the memory. The oldest fault makes room for a new one.
	maxFaults = 4096
	// keptFor lets a mount recover from a share or a cable that was away.
	keptFor = 10 * time.Minute
)

// A fault is a range that failed for one cause.
type fault struct {
	start, end int64
	streak     int64 // bad bytes in a row up to end, whatever their causes
	cause      error
	found      time.Time
}

// memory holds faults in order, none overlapping.
type memory struct {
	mu     sync.RWMutex
	faults []fault
	now    func() time.Time
}

func (m *memory) firstPast(off int64) int {
	return sort.Search(len(m.faults), func(i int) bool { return m.faults[i].end > off })
}

func (m *memory) expired(f fault) bool { return m.now().Sub(f.found) > keptFor }

// clip cuts p, which lies at off, before the next fault, and returns the fault
// before it, if any. It fails if off lies in one.
func (m *memory) clip(p []byte, off int64) (_ []byte, before fault, _ error) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	i := m.firstPast(off)
	if i > 0 && !m.expired(m.faults[i-1]) {
		before = m.faults[i-1]
	}
	for _, f := range m.faults[i:] {
		switch {
		case f.start >= off+int64(len(p)):
			return p, before, nil
		case m.expired(f):
		case f.start <= off:
			return nil, before, Bad(f.end-off, f.cause)
		default:
			return p[:f.start-off], before, nil
		}
	}
	return p, before, nil
}

func (m *memory) add(start, end int64, cause error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	added := fault{start, end, end - start, cause, m.now()}
	first := m.firstPast(start)
	past := first
	for ; past < len(m.faults) && m.faults[past].start < end; past++ {
		if f := m.faults[past]; !m.expired(f) { // another reader was quicker
			added.start, added.end = min(added.start, f.start), max(added.end, f.end)
		}
	}
	if first > 0 && m.faults[first-1].end == added.start && !m.expired(m.faults[first-1]) {
		before := m.faults[first-1]
		if added.streak += before.streak; before.cause.Error() == cause.Error() {
			added.start, first = before.start, first-1
		}
	}
	if m.faults = slices.Replace(m.faults, first, past, added); len(m.faults) > maxFaults {
		m.dropOldest(first)
	}
}

// dropOldest spares the fault just added, which a coarse clock may not tell from the others.
func (m *memory) dropOldest(spared int) {
	oldest := -1
	for i, f := range m.faults {
		if i != spared && (oldest < 0 || f.found.Before(m.faults[oldest].found)) {
			oldest = i
		}
	}
	m.faults = slices.Delete(m.faults, oldest, oldest+1)
}
