package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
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
	r.Path = inSnapshot(r.Snapshot, r.Path)
	if a.bareMFT && r.Status == forensics.StatusUnavailable && !a.isNew(bareMFTNote) {
		if a.isNew(bareMFTNote + ", again") {
			a.say(bareMFTNote)
		}
		return
	}
	for _, d := range r.Damage[:min(len(r.Damage), rangesShown)] {
		if cause := a.brief(strings.TrimPrefix(d.Cause, string(r.Status)+": ")); d.Length == 0 {
			a.say("%s: %s: %s", r.Path, r.Status, cause)
		} else {
			a.say("%s: %s: %d bytes at offset %d: %s", r.Path, r.Status, d.Length, d.Offset, cause)
		}
	}
	if more := len(r.Damage) - rangesShown; more > 0 {
		a.say("%s: and %s, which verify lists", r.Path, display.Count(more, "more range"))
	}
	if a.countUnchecked(r); slices.ContainsFunc(r.Oddities, isUnchecked) {
		a.say("%s: note: %s: something else may have been written over them", r.Path, ntfs.UncheckedClusters)
		r.Oddities = slices.DeleteFunc(slices.Clone(r.Oddities), isUnchecked)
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

func isUnchecked(o forensics.Oddity) bool { return o.Kind == ntfs.UncheckedClusters }

// countUnchecked keeps a file that nothing vouches for out of the summary's "ok".
func (a *app) countUnchecked(r forensics.Result) {
	if r.Status == forensics.StatusOK && slices.ContainsFunc(r.Oddities, isUnchecked) {
		a.unchecked++
	}
}

const bareMFTNote = "the same goes for all content that is not in its file's record"

// causesRemembered bounds the memory of a run in which every cause differs.
const causesRemembered = 1000

func (a *app) isNew(text string) bool {
	isNew := !a.said[text]
	if a.said == nil {
		a.said = map[string]bool{}
	}
	if len(a.said) < causesRemembered {
		a.said[text] = true
	}
	return isNew
}

// brief gives a cause's advice only the first time. Advice is a last clause that names a flag.
func (a *app) brief(cause string) string {
	flag := strings.LastIndex(cause, " --")
	if flag < 0 {
		return cause
	}
	end := max(strings.LastIndex(cause[:flag], ": "), strings.LastIndex(cause[:flag], "; "))
	if end < 0 || a.isNew(cause[end:]) {
		return cause
	}
	return cause[:end]
}

func contestedText(r forensics.Result) string {
	return fmt.Sprintf("other deleted records %v claim some of its clusters, which may hold their data", r.ContestedBy)
}

// summarise prints the closing line of a run.
func (a *app) summarise(verb string, t forensics.Totals, started time.Time) {
	unchecked := min(a.unchecked, t.OK)
	counts := fmt.Sprintf("%d ok", t.OK-unchecked)
	if unchecked > 0 {
		counts += fmt.Sprintf(", %d unchecked", unchecked)
	}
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
	if t.Repeats > 0 {
		counts += fmt.Sprintf("; %s unchanged in snapshots", display.Count(t.Repeats, "more file"))
	}
	a.say("%s %s, %s, in %.1f s: %s", verb, display.Count(t.OK+t.Incomplete(), "file"), display.Bytes(t.Bytes),
		time.Since(started).Seconds(), counts)
}
