package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/display"
)

// A mountLog takes the causes that EIO cannot carry. They go to standard error
// while there is one, and to the file or syslog.
type mountLog struct {
	app  *app
	mu   sync.Mutex
	kept io.WriteCloser // may be nil
	name string         // of kept
	// stamped is set where kept does not add the time itself.
	stamped bool
}

func (a *app) openMountLog(f *mountFlags, e *evidence.Evidence) (*mountLog, error) {
	l := &mountLog{app: a}
	switch {
	case f.log != "":
		if info, err := os.Stat(f.log); err == nil && (e.Uses(info) || info.Mode().Type() == os.ModeDevice) {
			return nil, errors.New("--log names a disk, or a file of the image, and those are never written to")
		}
		file, err := os.OpenFile(f.log, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
		if err != nil {
			return nil, fmt.Errorf("--log: %w", err)
		}
		l.kept, l.name, l.stamped = file, f.log, true
	case f.background:
		var err error
		if l.kept, err = openSyslog(); err == nil {
			l.name = "syslog"
		} else if f.opts.Salvage {
			return nil, errors.New("there is no syslog, so the zeros that --salvage gives would go unrecorded: add --log FILE")
		}
	}
	return l, nil
}

func (l *mountLog) say(format string, operands ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.app.say(format, operands...)
	if l.kept == nil {
		return
	}
	line := display.Printable(fmt.Sprintf(format, operands...))
	if l.stamped {
		line = time.Now().UTC().Format(time.RFC3339) + " " + line
	}
	if _, err := io.WriteString(l.kept, line+"\n"); err != nil {
		l.app.say("%s: %v", l.name, err)
	}
}

func (l *mountLog) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.kept != nil {
		l.kept.Close()
		l.kept = nil
	}
}
