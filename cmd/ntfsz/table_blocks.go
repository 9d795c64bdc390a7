package main

import (
	"errors"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

func (a *app) blockTable(e *evidence.Evidence, t *tableFlags) error {
	picked, err := openPath(e.Volume(), t.Patterns[0])
	if err != nil {
		return err
	}
	if err := picked.checkHasContent(); err != nil {
		return err
	}
	table := newTable(a, t.format, blockColumns(e.Partition().Offset))
	for row := range forensics.Blocks(picked.stream, t.chunks) {
		// A bare $MFT has a unit's place, but not its chunks: that leaves only the slack unknown.
		if row.Err != nil && (row.Kind == ntfs.BlockMissing || t.chunks || !errors.Is(row.Err, ntfs.ErrUnavailable)) {
			a.incomplete = true
			a.say("%s: block at offset %d: %v", picked.streamPath(picked.stream), row.Offset, row.Err)
		}
		if err := table.Add(&row); err != nil {
			return err
		}
	}
	return table.Flush()
}

type blockRow = forensics.BlockRow

// imageOffset gives no value for data that is in no cluster.
func imageOffset(volumeStart, volumeOffset int64) render.Cell {
	return render.Int(volumeStart + volumeOffset).If(volumeOffset >= 0)
}

func blockColumns(volumeStart int64) []render.Column[blockRow] {
	return []render.Column[blockRow]{
		{Name: "offset", Title: "OFFSET", Value: func(r *blockRow) render.Cell { return render.Int(r.Offset) }},
		{Name: "size", Title: "SIZE", Value: func(r *blockRow) render.Cell { return render.Size(r.Size) }},
		{Name: "stored", Title: "STORED", Value: func(r *blockRow) render.Cell { return render.Size(r.Stored) }},
		{Name: "kind", Title: "KIND", Value: func(r *blockRow) render.Cell { return render.Text(r.Kind.String()) }},
		{Name: "volume_offset", Title: "IN VOLUME", Spare: 2, Value: func(r *blockRow) render.Cell { return imageOffset(0, r.VolumeOffset) }},
		{Name: "image_offset", Title: "IN IMAGE", Value: func(r *blockRow) render.Cell { return imageOffset(volumeStart, r.VolumeOffset) }},
		{Name: "slack", Title: "SLACK", Spare: 1, Value: func(r *blockRow) render.Cell { return render.Size(r.Slack).If(r.Err == nil) }},
		{Name: "fragments", Title: "FRAGMENTS", Spare: 3, Value: func(r *blockRow) render.Cell { return render.Int(r.Fragments) }},
		{Name: "error", Value: func(r *blockRow) render.Cell { return render.Error(r.Err) }},
	}
}
