package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/evidence"
)

func (f *imageFlags) registerSnapshots() {
	f.set.IntVar(&f.options.Snapshot, "snapshot", 0, "see the volume as of shadow copy `N`, from 1 for the oldest")
	f.set.StringArrayVar(&f.options.Storage, "storage", nil, "`image` of another disk that holds the shadow copies (repeatable)")
}

// snapshotFacts are left out for a volume that has none.
func snapshotFacts(e *evidence.Evidence) []fact {
	f := facts{section: "Snapshots"}
	list, err := e.Snapshots()
	if err != nil && e.Volume() != nil { // otherwise the reason is the command's error
		f.text("Error", err.Error())
	}
	if len(list) == 0 {
		return f.list
	}
	f.number("Count", int64(len(list)))
	f.text("Oldest", list[0].Created.String())
	f.text("Newest", list[len(list)-1].Created.String())
	f.text("Storage", e.Provenance().Details["Snapshot storage"])
	if list[0].Err != nil { // the oldest depends on every store
		f.text("Missing", list[0].Err.Error())
	}
	if s := e.Snapshot(); s != nil {
		f.text("Chosen", fmt.Sprintf("%d, of %s", s.Number, s.Created))
	}
	return f.list
}

// noteFreeSpace is for commands that give a snapshot's bytes, and not its files.
func (a *app) noteFreeSpace(e *evidence.Evidence) {
	if e.Snapshot() != nil {
		a.say("note: a snapshot keeps neither free space nor the snapshots' own stores: those ranges are today's bytes, or zeros")
	}
}

// allSnapshots is the flag of the commands that can go through them all.
type allSnapshots bool

func (all *allSnapshots) register(cmd *cobra.Command, usage string) {
	cmd.Flags().BoolVar((*bool)(all), "all-snapshots", false, usage)
}

// list returns the snapshots that are to follow the live volume.
func (all allSnapshots) list(a *app, e *evidence.Evidence) ([]*evidence.Snapshot, error) {
	switch {
	case !bool(all):
		return nil, nil
	case e.Snapshot() != nil:
		return nil, usagef("give --snapshot or --all-snapshots, not both")
	}
	return a.readableSnapshots(e)
}

// inSnapshot leads a path in a message with its snapshot, if it has one.
func inSnapshot(number int, path string) string {
	if number == 0 {
		return path
	}
	return fmt.Sprintf("snapshot %d: %s", number, path)
}

func snapshotCell(number int, format formatFlags) render.Cell {
	if number == 0 && format.isTable() {
		return render.Text("now")
	}
	return render.Int(number)
}
