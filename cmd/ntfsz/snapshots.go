package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

func snapshotsCommand(a *app) *cobra.Command {
	var (
		image  imageFlags
		format formatFlags
	)
	cmd := &cobra.Command{
		Use:   "snapshots IMAGE [PATH]",
		Short: "List shadow copies, or one file's versions in them",
		Long: `List the volume's shadow copies, the oldest first. Give one's number to any
command's --snapshot to see the volume as it was then.

With a PATH, show that file in each snapshot and now: its size, times and
SHA-256, and whether its content changed. In CSV and JSON Lines, the live volume
is snapshot 0.`,
		Example: `  ntfsz snapshots disk.E01
  ntfsz snapshots disk.E01 Users/ann/budget.xlsx
  ntfsz snapshots data.E01 --storage other-disk.E01 --format csv`,
		Args: arguments(1, "IMAGE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if image.options.Snapshot != 0 {
				return usagef("this command shows every snapshot: leave out --snapshot")
			}
			if len(args) > 1 {
				return a.listVersions(cmd.Context(), args[0], &image, args[1], format)
			}
			return a.listSnapshots(args[0], &image, format)
		},
	}
	format.register(cmd)
	image.register(cmd)
	return cmd
}

// listSnapshots needs no file system, since the catalogue lies below it.
func (a *app) listSnapshots(path string, image *imageFlags, format formatFlags) error {
	e, err := a.openImage(path, image)
	if err != nil {
		return err
	}
	defer e.Close()
	if err := e.OpenLayers(); err != nil {
		return err
	}
	list, err := a.snapshotsOf(e)
	if err != nil {
		return err
	}
	if len(list) == 0 {
		if err := e.OpenVolume(); err != nil { // "none" is no answer for what is not a volume
			return err
		}
		a.say(noSnapshots)
	}
	if len(list) > 0 && list[0].Err != nil { // the oldest depends on every store
		a.incomplete = true
		a.say("%v", list[0].Err)
	}
	var rows []snapshotRow
	for _, s := range list {
		row := snapshotRow{s, s.Err}
		if s.Err == nil {
			a.warnOfStores(s)
			if _, err := s.Open(); err != nil && !errors.Is(err, ntfs.ErrNotNTFS) { // ReFS has snapshots too
				row.fault, a.incomplete = err, true
				a.say("snapshot %d does not open: %v", s.Number, err)
			}
		}
		rows = append(rows, row)
	}
	return writeTable(a, format, snapshotColumns, rows)
}

const noSnapshots = "the volume has no snapshots"

// snapshotsOf makes the run incomplete if the list may be.
func (a *app) snapshotsOf(e *evidence.Evidence) ([]*evidence.Snapshot, error) {
	list, err := e.Snapshots()
	for _, w := range e.Warnings() {
		a.incomplete = a.incomplete || w.Layer == evidence.LayerSnapshot
	}
	return list, err
}

// readableSnapshots is for commands that read them all, and says what is wrong with their stores.
func (a *app) readableSnapshots(e *evidence.Evidence) ([]*evidence.Snapshot, error) {
	list, err := a.snapshotsOf(e)
	var fault interface{ Unlisted() bool }
	if errors.As(err, &fault) && fault.Unlisted() {
		a.incomplete = true
		a.say("%v; only the live volume is read", err)
		return nil, nil
	}
	if err == nil && len(list) == 0 {
		a.say(noSnapshots)
	}
	for _, s := range list {
		a.warnOfStores(s)
	}
	return list, err
}

func (a *app) warnOfStores(s *evidence.Snapshot) {
	for _, warning := range s.Warnings() {
		if a.isNew(warning) {
			a.say("warning: %s", warning)
		}
	}
}

func optionalText(text string) render.Cell { return render.Text(text).If(text != "") }

type snapshotRow struct {
	*evidence.Snapshot
	fault error // why it cannot be read
}

var snapshotColumns = []render.Column[snapshotRow]{
	{Name: "snapshot", Title: "SNAPSHOT", Value: func(s *snapshotRow) render.Cell { return render.Int(s.Number) }},
	{Name: "created", Title: "CREATED", Value: func(s *snapshotRow) render.Cell { return render.Time(s.Created) }},
	{Name: "state", Title: "STATE", Value: func(s *snapshotRow) render.Cell { return render.Text(s.state()) }},
	{Name: "size", Title: "SIZE", Spare: 1, Value: func(s *snapshotRow) render.Cell { return render.Size(s.Size) }},
	{Name: "machine", Title: "MACHINE", Spare: 2, Value: func(s *snapshotRow) render.Cell { return optionalText(s.Machine) }},
	{Name: "copy_id", Title: "COPY ID", Spare: 3, Value: func(s *snapshotRow) render.Cell { return optionalText(s.CopyID) }},
	{Name: "set_id", Value: func(s *snapshotRow) render.Cell { return optionalText(s.SetID) }},
	{Name: "store_id", Value: func(s *snapshotRow) render.Cell { return render.Text(s.ID) }},
	{Name: "error", Value: func(s *snapshotRow) render.Cell { return render.Error(s.fault) }},
}

func (s *snapshotRow) state() string {
	switch {
	case s.Err != nil:
		return "store missing"
	case s.fault != nil:
		return "damaged"
	case s.Offline:
		return "offline"
	}
	return "online"
}

func (a *app) listVersions(ctx context.Context, imagePath string, image *imageFlags, path string, format formatFlags) error {
	e, err := a.open(imagePath, image)
	if err != nil {
		return err
	}
	defer e.Close()
	snapshots, err := a.readableSnapshots(e)
	if err != nil {
		return err
	}
	history, err := forensics.History(ctx, e.Volume(), snapshots, path)
	if err != nil {
		return err
	}
	for _, v := range history {
		a.report(v.Result)
	}
	return writeTable(a, format, versionColumns(format), history)
}

type fileVersion = forensics.FileVersion

// digestShown is enough of a digest to tell one file's versions apart by eye.
const digestShown = 12

func versionColumns(format formatFlags) []render.Column[fileVersion] {
	ofRecord := func(value func(*ntfs.File) render.Cell) func(*fileVersion) render.Cell {
		return func(v *fileVersion) render.Cell {
			if v.File == nil {
				return render.Cell{}
			}
			return value(v.File)
		}
	}
	return []render.Column[fileVersion]{
		{Name: "snapshot", Title: "SNAPSHOT", Value: func(v *fileVersion) render.Cell {
			return snapshotCell(v.Snapshot, format)
		}},
		{Name: "created", Title: "CREATED", Spare: 1, Value: func(v *fileVersion) render.Cell { return render.Time(v.Taken).If(v.Snapshot != 0) }},
		{Name: "path", Value: func(v *fileVersion) render.Cell { return render.Text(v.Path).If(v.File != nil) }},
		{Name: "status", Title: "STATUS", Value: func(v *fileVersion) render.Cell {
			if v.Absent {
				return render.Text("absent")
			}
			return render.Text(string(v.Status))
		}},
		{Name: "change", Title: "CHANGE", Value: func(v *fileVersion) render.Cell { return optionalText(string(v.Change)) }},
		{Name: "size", Title: "SIZE", Value: func(v *fileVersion) render.Cell { return render.Size(v.Size).If(v.File != nil) }},
		{Name: "modified", Title: "MODIFIED", Spare: 2, Value: ofRecord(func(f *ntfs.File) render.Cell { return render.Time(f.Times.Modified) })},
		{Name: "sha256", Title: "SHA256", Value: func(v *fileVersion) render.Cell {
			if format.isTable() && v.SHA256 != "" {
				return render.Text(v.SHA256[:digestShown] + "…")
			}
			return optionalText(v.SHA256)
		}},
		{Name: "file_created", Value: ofRecord(func(f *ntfs.File) render.Cell { return render.Time(f.Times.Created) })},
		{Name: "record_changed", Value: ofRecord(func(f *ntfs.File) render.Cell { return render.Time(f.Times.Changed) })},
		{Name: "accessed", Value: ofRecord(func(f *ntfs.File) render.Cell { return render.Time(f.Times.Accessed) })},
		{Name: "record", Value: ofRecord(func(f *ntfs.File) render.Cell { return render.Int(f.Record) })},
	}
}
