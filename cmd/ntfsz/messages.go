package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
)

// rangesShown is how many of a file's damaged ranges are printed.
const rangesShown = 20

// say prints a line on stderr. Its operands may come from an image.
func (a *app) say(format string, operands ...any) {
	a.progress.interrupt(func() {
		fmt.Fprintln(a.stderr, "ntfsz: "+display.Printable(fmt.Sprintf(format, operands...)))
	})
}

// complain prints an error, keeping the line breaks of cobra's suggestions and of joined errors.
func (a *app) complain(err error) {
	for line := range strings.Lines(err.Error()) {
		if line = strings.TrimSpace(line); line != "" {
			a.say("%s", line)
		}
	}
}

// report names what is wrong with a file. Damage makes the run incomplete.
func (a *app) report(r forensics.Result) {
	a.incomplete = a.incomplete || r.Status != forensics.StatusOK
	for _, d := range r.Damage[:min(len(r.Damage), rangesShown)] {
		if d.Length == 0 {
			a.say("%s: %s: %s", r.Path, r.Status, d.Cause)
		} else {
			a.say("%s: %s: %d bytes at offset %d: %s", r.Path, r.Status, d.Length, d.Offset, d.Cause)
		}
	}
	if more := len(r.Damage) - rangesShown; more > 0 {
		a.say("%s: and %s, which verify lists", r.Path, display.Count(more, "more range"))
	}
	if len(r.Oddities) > 0 {
		first := r.Oddities[0]
		a.say("%s: note: %s at offset %d (%s in all), read as Windows reads it",
			r.Path, first.Kind, first.Offset, display.Count(len(r.Oddities), "odd range"))
	}
	if len(r.ContestedBy) > 0 {
		a.say("%s: note: %s", r.Path, contestedText(r))
	}
}

func contestedText(r forensics.Result) string {
	return fmt.Sprintf("other deleted records %v claim some of its clusters, which may hold their data", r.ContestedBy)
}

// summarise prints the closing line of a run.
func (a *app) summarise(verb string, t forensics.Totals, started time.Time) {
	counts := fmt.Sprintf("%d ok", t.OK)
	for _, c := range []struct {
		n      int64
		status forensics.Status
	}{
		{t.Damaged, forensics.StatusDamaged}, {t.Overwritten, forensics.StatusOverwritten},
		{t.Unavailable, forensics.StatusUnavailable}, {t.Encrypted, forensics.StatusEncrypted},
	} {
		if c.n > 0 {
			counts += fmt.Sprintf(", %d %s", c.n, c.status)
		}
	}
	a.say("%s %s, %s, in %.1f s: %s", verb, display.Count(t.OK+t.Incomplete(), "file"), display.Bytes(t.Bytes),
		time.Since(started).Seconds(), counts)
}
