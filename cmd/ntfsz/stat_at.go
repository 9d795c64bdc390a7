package main

import (
	"fmt"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

// statAt is stat --at.
func (a *app) statAt(e *evidence.Evidence, offset int64, format formatFlags) error {
	v, start := e.Volume(), e.Partition().Offset
	size := v.Info().Size
	if v.Info().BareMFT {
		size = e.Bytes().Size()
	}
	if offset < start || offset-start >= size {
		return fmt.Errorf("byte %d is outside the volume, which lies from byte %d to %d; --partition picks another", offset, start, start+size-1)
	}
	var rows []claimRow
	for _, claim := range v.Claims(offset - start) {
		for _, path := range pathsOf(v, claim.File) {
			rows = append(rows, claimRow{claim, path})
		}
	}
	if err := writeTable(a, format, claimColumns, rows); err != nil || rows != nil && !rows[0].File.Deleted {
		return err
	}
	if isFree(v, offset-start) {
		a.say("byte %d is in a free cluster", offset)
	} else { // its file's record may be one that is lost
		opts := forensics.ListOptions{Selection: forensics.Selection{System: true}, Recursive: true, Report: a.report}
		if err := forensics.List(v, opts, func(*item) error { return nil }); err != nil {
			return err
		}
	}
	if rows == nil {
		return fmt.Errorf("no record that can be read claims byte %d", offset)
	}
	return nil
}

// pathsOf returns the path of each hard link, the first name's first.
func pathsOf(v *ntfs.Volume, f *ntfs.File) []string {
	paths := []string{f.Path()}
	if f.Links < 2 {
		return paths
	}
	opts := forensics.ListOptions{Selection: forensics.Selection{System: true, Deleted: f.Deleted}, Recursive: true}
	_ = forensics.List(v, opts, func(i *item) error { // with no pattern, it cannot fail
		if i.Record == f.Record && i.Err == nil && i.Path != paths[0] {
			paths = append(paths, i.Path)
		}
		return nil
	})
	return paths
}

func isFree(v *ntfs.Volume, offset int64) bool {
	for free, err := range v.Unallocated() {
		if free.Offset+free.Length > offset {
			return err == nil && free.Offset <= offset
		}
	}
	return false
}

type claimRow struct {
	ntfs.Claim
	path string
}

var claimColumns = []render.Column[claimRow]{
	{Name: "path", Title: "PATH", Long: true, Value: func(r *claimRow) render.Cell { return render.Text(r.path) }},
	{Name: "stream", Title: "STREAM", Spare: 1, Value: func(r *claimRow) render.Cell { return render.Text(r.Name) }},
	{Name: "attribute", Title: "ATTRIBUTE", Spare: 2, Value: func(r *claimRow) render.Cell { return render.Text(r.Attribute).If(r.Attribute != "") }},
	{Name: "record", Title: "RECORD", Spare: 4, Value: func(r *claimRow) render.Cell { return render.Int(r.File.Record) }},
	{Name: "deleted", Title: "DELETED", Spare: 1, Value: func(r *claimRow) render.Cell { return render.Bool(r.File.Deleted) }},
	{Name: "kind", Title: "KIND", Spare: 3, Value: func(r *claimRow) render.Cell { return render.Text(r.Block.Kind.String()) }},
	{Name: "offset", Title: "OFFSET", Value: func(r *claimRow) render.Cell { return render.Int(r.Block.Offset) }},
	{Name: "length", Title: "LENGTH", Value: func(r *claimRow) render.Cell { return render.Int(r.Block.Size) }},
	{Name: "position", Title: "POSITION", Spare: 1, Value: func(r *claimRow) render.Cell { return render.Int(r.Position).If(r.Position >= 0) }},
}
