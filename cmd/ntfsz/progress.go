package main

import (
	"io"
	"sync"

	"github.com/schollz/progressbar/v3"
)

// A progress is the bar on a terminal's last line. A nil progress shows nothing.
type progress struct {
	mu    sync.Mutex
	w     io.Writer
	label string
	bar   *progressbar.ProgressBar
}

// startProgress returns the function to report to, or nil if stderr is no terminal.
func (a *app) startProgress(label string) func(done, total int64) {
	if !isTerminal(a.stderr) {
		return nil
	}
	a.progress = &progress{w: a.stderr, label: label}
	return a.progress.update
}

func (a *app) stopProgress() {
	a.progress.interrupt(func() {})
	a.progress = nil
}

func (p *progress) update(done, total int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if total <= 0 || done >= total {
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(p.w), progressbar.OptionSetDescription(p.label),
			// Without the count, it is drawn only when the percentage changes.
			progressbar.OptionShowCount(), progressbar.OptionShowBytes(true), progressbar.OptionUseIECUnits(true),
			progressbar.OptionSetPredictTime(true), progressbar.OptionSetWidth(max(terminalWidth(p.w)-68, 5)))
	}
	if total != p.bar.GetMax64() { // as when the next snapshot's work is known
		p.bar.ChangeMax64(total)
	}
	_ = p.bar.Set64(done) // a bar that cannot be drawn is no reason to stop
}

// interrupt clears the bar for other output. The next update draws it again.
func (p *progress) interrupt(write func()) {
	if p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.bar != nil {
			_ = p.bar.Clear()
		}
	}
	write()
}

// besideProgress is stdout for commands that write to it while a bar is up.
type besideProgress struct{ app *app }

func (w besideProgress) Write(b []byte) (n int, err error) {
	w.app.progress.interrupt(func() { n, err = w.app.stdout.Write(b) })
	return n, err
}
