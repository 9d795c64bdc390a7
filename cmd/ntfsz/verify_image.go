package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/internal/display"
)

// verifyImage is verify --image. It needs no volume.
func (a *app) verifyImage(cmd *cobra.Command, args []string, flags *imageFlags, format formatFlags) error {
	if len(args) > 1 {
		return usagef("--image checks the whole disk, and takes no PATTERN")
	}
	for _, name := range []string{"partition", "offset", "exclude", "algorithm", "deleted", "only-deleted", "since", "until", "min-size", "max-size"} {
		if cmd.Flags().Changed(name) {
			return usagef("--image checks the whole disk, and takes no --%s", name)
		}
	}
	e, err := a.openImage(args[0], flags)
	if err != nil {
		return err
	}
	defer e.Close()

	started, size := time.Now(), e.Image().Size()
	var progress func(int64)
	if update := a.startProgress("verifying"); update != nil {
		progress = func(done int64) { update(done, size) }
	}
	hashes, damage, err := e.Image().Verify(cmd.Context(), progress)
	a.stopProgress()
	if err != nil {
		return err
	}
	if err := a.writeImageChecks(format, hashes, damage); err != nil {
		return err
	}

	verdict, sound := "", false
	switch {
	case len(damage) > 0:
		var lost int64
		for _, d := range damage {
			lost += d.Size
		}
		verdict = fmt.Sprintf("%s in %s cannot be read", display.Bytes(lost), display.Count(len(damage), "range"))
	case slices.ContainsFunc(hashes, func(h disk.Hash) bool { return h.Stored != h.Computed }):
		verdict = "the data does not match the stored hashes"
	case len(hashes) > 0:
		verdict, sound = "the stored hashes match", true
	case e.Image().Format() == "partclone" && len(e.Image().Warnings()) == 0:
		verdict, sound = "all the clusters that it holds can be read, and no checksum fails", true
	default:
		// An E01 with warnings may have had hashes, and lost them.
		verdict, sound = "all of it can be read, but there is no stored hash to compare", e.Image().Format() != "E01" || len(e.Image().Warnings()) == 0
	}
	a.incomplete = a.incomplete || !sound
	a.say("checked %s in %.1f s: %s", display.Bytes(size), time.Since(started).Seconds(), verdict)
	return nil
}

// An imageCheck is a row of verify --image: a hash, or an unreadable range.
type imageCheck struct {
	disk.Hash
	disk.Damage
}

func (c *imageCheck) status() string {
	switch {
	case c.Err != nil:
		return "damaged"
	case c.Computed == "":
		return "unavailable"
	case c.Computed != c.Stored:
		return "mismatch"
	}
	return "ok"
}

func (a *app) writeImageChecks(format formatFlags, hashes []disk.Hash, damage []disk.Damage) error {
	var rows []imageCheck
	for _, h := range hashes {
		rows = append(rows, imageCheck{Hash: h})
	}
	for _, d := range damage {
		rows = append(rows, imageCheck{Damage: d})
	}
	if !format.isTable() {
		return writeTable(a, format, imageCheckColumns, rows)
	}
	// Hashes are not put in a table, which would shorten them on a narrow terminal.
	for _, row := range rows[:len(hashes)] {
		f := facts{section: row.Algorithm + ": " + row.status()}
		f.text("Stored", row.Stored)
		f.text("Computed", row.Computed)
		if err := a.printFacts("", f.list); err != nil {
			return err
		}
	}
	return writeTable(a, format, imageCheckColumns, rows[len(hashes):])
}

var imageCheckColumns = []render.Column[imageCheck]{
	{Name: "status", Title: "STATUS", Value: func(c *imageCheck) render.Cell { return render.Text(c.status()) }},
	{Name: "hash", Value: func(c *imageCheck) render.Cell { return render.Text(c.Algorithm).If(c.Err == nil) }},
	{Name: "stored", Value: func(c *imageCheck) render.Cell { return render.Text(c.Stored).If(c.Err == nil) }},
	{Name: "computed", Value: func(c *imageCheck) render.Cell { return render.Text(c.Computed).If(c.Computed != "") }},
	{Name: "offset", Title: "OFFSET", Value: func(c *imageCheck) render.Cell { return render.Int(c.Offset).If(c.Err != nil) }},
	{Name: "length", Title: "LENGTH", Value: func(c *imageCheck) render.Cell { return render.Int(c.Size).If(c.Err != nil) }},
	{Name: "cause", Title: "CAUSE", Long: true, Whole: true, Value: func(c *imageCheck) render.Cell { return render.Error(c.Err) }},
}
