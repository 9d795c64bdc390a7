package sweep

import "sync"

// regionSize is that of a huge page, times two so that it is sure to hold one.
const regionSize = 4 << 20

// An arena hands out buffers of cellSize that are all freed together. Where it
// can, it takes them from outside Go's heap: the collector would double their
// cost, and on a warm image page faults would then take a fifth of the time.
type arena struct {
	mu      sync.Mutex
	unused  []byte
	spare   [][]byte
	regions [][]byte
}

func (a *arena) get() (buffer []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if n := len(a.spare); n > 0 {
		buffer, a.spare = a.spare[n-1], a.spare[:n-1]
		return buffer
	}
	if len(a.unused) == 0 {
		if a.unused = mapRegion(); a.unused == nil {
			return make([]byte, cellSize)
		}
		a.regions = append(a.regions, a.unused)
	}
	buffer, a.unused = a.unused[:cellSize:cellSize], a.unused[cellSize:]
	return buffer
}

func (a *arena) put(buffer []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.spare = append(a.spare, buffer)
}

// free must be the last use of the arena and of its buffers.
func (a *arena) free() {
	for _, region := range a.regions {
		unmapRegion(region)
	}
	a.unused, a.spare, a.regions = nil, nil, nil
}
