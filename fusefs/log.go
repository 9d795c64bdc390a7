//go:build linux || darwin

package fusefs

import (
	"errors"
	"strings"
	"sync"

	"github.com/ntfsz/ntfsz/internal/lru"
)

// A faultLog passes on each fault once, however often readers run into it.
type faultLog struct {
	mu   sync.Mutex
	sink func(error)
	seen *lru.Cache[string, struct{}]
}

func newFaultLog(sink func(error)) *faultLog {
	return &faultLog{sink: sink, seen: lru.New[string, struct{}](4096)}
}

func (l *faultLog) report(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, seen := l.seen.Get(err.Error()); !seen && l.sink != nil {
		l.seen.Add(err.Error(), struct{}{})
		l.sink(err)
	}
}

// noteTarget logs what a link's target takes for granted.
func (f *fileSystem) noteTarget(n *node) {
	if file, err := f.vol.File(n.Record); err == nil && file.TargetNote() != "" {
		f.failAt(n.Parent, n.Name, errors.New("note: "+file.TargetNote()))
	}
}

// Write takes go-fuse's own messages.
func (l *faultLog) Write(line []byte) (int, error) {
	l.report(errors.New(strings.TrimSpace(string(line))))
	return len(line), nil
}
