package main

import (
	"fmt"
	"time"

	"github.com/ntfsz/ntfsz/evidence"
)

func (f *imageFlags) registerRescue() {
	f.set.BoolVar(&f.options.Scan, "scan", false, "search the whole image for lost volumes and files")
	f.set.StringVar(&f.options.ScanFile, "scan-file", "", "--scan, keeping what it finds in `file` for next time")
}

// watchScan shows a bar on a terminal, and else a line now and then.
func (a *app) watchScan(opts *evidence.Options) {
	const lineInterval = time.Minute
	var bar func(done, total int64)
	var told time.Time
	opts.Progress = func(done, total int64) {
		if told.IsZero() {
			bar, told = a.startProgress("scanning"), time.Now()
		}
		switch {
		case done >= total:
			a.stopProgress()
		case bar != nil:
			bar(done, total)
		case time.Since(told) > lineInterval:
			a.say("scanning: %.1f%%", 100*float64(done)/float64(total))
			told = time.Now()
		}
	}
}

func scanFacts(e *evidence.Evidence) []fact {
	scan := e.Scan()
	if scan == nil {
		return nil
	}
	f := facts{section: "Scan"}
	f.number("Volumes", int64(len(scan.Volumes)))
	f.number("Records", scan.Records)
	f.number("Stray records", scan.Strays)
	if scan.Unreadable > 0 {
		f.size("Unreadable", scan.Unreadable)
	}
	for i, v := range scan.Volumes {
		f.section = fmt.Sprintf("Found volume %d", i+1)
		state, geometry, flags := "its $MFT is in place", "confirmed", fmt.Sprintf("--scan --offset %d", v.Offset)
		switch {
		case v.Former:
			state, flags = "formatted over", flags+" --deleted"
		case v.Replaced:
			state = "a later volume lies over it"
		case v.Rebuilt:
			state = "its $MFT is rebuilt"
		}
		if v.Guess {
			geometry = "a guess"
		}
		f.number("Offset", v.Offset)
		f.size("Size", v.Size)
		if v.ClusterSize > 0 {
			f.number("Cluster size", v.ClusterSize)
		}
		f.number("Records", v.Records)
		f.number("Fragments", int64(v.Fragments))
		f.text("State", state)
		f.text("Geometry", geometry)
		f.text("Evidence", v.Evidence)
		f.text("Choose with", flags)
	}
	return f.list
}
