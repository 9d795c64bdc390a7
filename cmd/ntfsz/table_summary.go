package main

import (
	"context"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

func (a *app) summaryTable(ctx context.Context, e *evidence.Evidence, t *tableFlags) error {
	// Depth counts from PATH, and the folders above it would only repeat its totals.
	above := 0
	if len(t.Patterns) == 1 {
		if entry, path, err := e.Volume().Lookup(t.Patterns[0]); err == nil && entry.Type == ntfs.TypeFolder {
			above = folderDepth(path)
		}
	}
	summary := forensics.Summary{Depth: above + t.depth}
	err := a.eachRow(ctx, e, t, func(r *tableRow) error {
		summary.Add(r)
		return nil
	})
	if err != nil {
		return err
	}
	rows := summary.Rows()
	if below := slices.IndexFunc(rows, func(r summaryRow) bool { return folderDepth(r.Folder) >= above }); below > 0 {
		rows = rows[below:]
	}
	columns := summaryColumns
	if t.format.isTable() && t.depth == 0 {
		columns = render.Without(columns, "folder")
	}
	if t.format.isTable() && !slices.ContainsFunc(rows, func(r summaryRow) bool { return r.Shared > 0 }) {
		columns = render.Without(columns, "shared")
	}
	return writeTable(a, t.format, columns, rows)
}

func folderDepth(path string) int { return strings.Count(strings.TrimSuffix(path, "/"), "/") }

type summaryRow = forensics.SummaryRow

var summaryColumns = []render.Column[summaryRow]{
	{Name: "folder", Title: "FOLDER", Long: true, Value: func(r *summaryRow) render.Cell { return render.Text(r.Folder) }},
	{Name: "algorithm", Title: "ALGORITHM", Value: func(r *summaryRow) render.Cell { return render.Text(r.Group) }},
	{Name: "files", Title: "FILES", Value: func(r *summaryRow) render.Cell { return render.Int(r.Files) }},
	{Name: "size", Title: "SIZE", Value: func(r *summaryRow) render.Cell { return render.Size(r.Size) }},
	{Name: "stored", Title: "STORED", Value: func(r *summaryRow) render.Cell { return render.Size(r.Stored) }},
	{Name: "ratio", Title: "RATIO", Spare: 1, Value: func(r *summaryRow) render.Cell { return render.Ratio(r.Ratio()) }},
	{Name: "saved", Title: "SAVED", Spare: 2, Value: func(r *summaryRow) render.Cell { return render.Size(r.Saved) }},
	{Name: "holes", Title: "HOLES", Spare: 3, Value: func(r *summaryRow) render.Cell { return render.Size(r.Holes) }},
	{Name: "in_record", Value: func(r *summaryRow) render.Cell { return render.Size(r.InRecord) }},
	{Name: "shared", Title: "SHARED", Spare: 4, Value: func(r *summaryRow) render.Cell { return render.Size(r.Shared) }},
}
