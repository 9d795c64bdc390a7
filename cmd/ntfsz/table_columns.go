package main

import (
	"fmt"
	"strings"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
)

func (a *app) tableColumns(format formatFlags) []render.Column[tableRow] {
	known := func(r *tableRow, c render.Cell) render.Cell { return c.If(!r.Unreadable) }
	columns := []render.Column[tableRow]{
		{Name: "path", Title: "PATH", Long: true, Value: func(r *tableRow) render.Cell { return render.Text(r.Path) }},
		{Name: "record", Title: "RECORD", Spare: 6, Value: func(r *tableRow) render.Cell { return render.Int(r.Record) }},
		{Name: "algorithm", Title: "ALGORITHM", Value: func(r *tableRow) render.Cell { return known(r, render.Text(r.Algorithm.String())) }},
		{Name: "size", Title: "SIZE", Value: func(r *tableRow) render.Cell { return known(r, render.Size(r.Size)) }},
		{Name: "stored", Title: "STORED", Value: func(r *tableRow) render.Cell {
			if r.Resident && format.isTable() {
				return render.Text("resident")
			}
			return known(r, render.Size(r.Stored))
		}},
		{Name: "ratio", Title: "RATIO", Spare: 2, Value: func(r *tableRow) render.Cell { return render.Ratio(r.Ratio()) }},
		{Name: "saved", Title: "SAVED", Spare: 3, Value: func(r *tableRow) render.Cell { return known(r, render.Size(r.Saved)) }},
		{Name: "holes", Title: "HOLES", Spare: 4, Value: func(r *tableRow) render.Cell { return known(r, render.Size(r.Holes)) }},
		{Name: "fragments", Title: "FRAGMENTS", Spare: 7, Value: func(r *tableRow) render.Cell { return known(r, render.Int(r.Fragments)) }},
	}
	if format.isTable() {
		return append(columns,
			render.Column[tableRow]{Title: "BLOCKS", Spare: 5, Value: blockCounts},
			render.Column[tableRow]{Title: "NOTE", Spare: 1, Value: func(r *tableRow) render.Cell { return render.Text(a.noteOf(r)) }})
	}
	return append(columns, []render.Column[tableRow]{
		{Name: "blocks_compressed", Value: func(r *tableRow) render.Cell { return render.Int(r.CompressedBlocks).If(r.BlocksKnown) }},
		{Name: "blocks_stored", Value: func(r *tableRow) render.Cell { return render.Int(r.StoredBlocks).If(r.BlocksKnown) }},
		{Name: "blocks_holes", Value: func(r *tableRow) render.Cell { return render.Int(r.HoleBlocks).If(r.BlocksKnown) }},
		{Name: "resident", Value: func(r *tableRow) render.Cell { return render.Bool(r.Resident) }},
		{Name: "in_record", Value: func(r *tableRow) render.Cell { return known(r, render.Size(r.InRecord)) }},
		{Name: "links", Value: func(r *tableRow) render.Cell { return render.Int(r.Links) }},
		{Name: "deleted", Value: func(r *tableRow) render.Cell { return render.Bool(r.Deleted) }},
		{Name: "status", Value: func(r *tableRow) render.Cell { return render.Text(string(r.Status)) }},
		{Name: "cause", Value: func(r *tableRow) render.Cell { return render.Error(r.Cause) }},
		{Name: "shared", Value: func(r *tableRow) render.Cell { return known(r, render.Size(r.Shared)) }},
	}...)
}

func blockCounts(r *tableRow) render.Cell {
	return render.Text(fmt.Sprintf("%d/%d/%d", r.CompressedBlocks, r.StoredBlocks, r.HoleBlocks)).If(r.BlocksKnown)
}

func (a *app) noteOf(r *tableRow) string {
	var notes []string
	if r.Deleted {
		notes = append(notes, "deleted")
	}
	if r.Status != forensics.StatusOK && (!a.bareMFT || r.Status != forensics.StatusUnavailable) {
		notes = append(notes, string(r.Status))
	}
	if r.Shared > 0 {
		notes = append(notes, display.Bytes(r.Shared)+" shared")
	}
	return strings.Join(notes, ", ")
}
