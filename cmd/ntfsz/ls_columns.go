package main

import (
	"cmp"
	"slices"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

// hasData is false of records that cannot be read, and of most folders and links.
func (r *lsRow) hasData() bool { return (r.Type == ntfs.TypeFile || r.Size > 0) && r.Err == nil }

// ofFile gives a value only where there is content to describe.
func ofFile(i *lsRow, c render.Cell) render.Cell { return c.If(i.hasData() && i.slack == nil) }

// ofRecord gives no value for a name in slack that has lost its record.
func ofRecord(i *lsRow, c render.Cell) render.Cell { return c.If(i.slack == nil || i.Record != 0) }

func ofSlack(value func(*ntfs.SlackName) render.Cell) func(*lsRow) render.Cell {
	return func(i *lsRow) render.Cell {
		if i.slack == nil {
			return render.Cell{}
		}
		return value(i.slack)
	}
}

func textIfAny[T ~string](text T) render.Cell { return render.Text(string(text)).If(text != "") }

func itemTime(i *lsRow, t ntfs.Time) render.Cell { return render.Time(t).If(i.Times != ntfs.Times{}) }

func recycledFrom(r *forensics.Recycled) render.Cell {
	if r == nil {
		return render.Cell{}
	}
	return render.Text(r.From)
}

func recycledAt(r *forensics.Recycled) render.Cell {
	if r == nil {
		return render.Cell{}
	}
	return render.Time(r.At)
}

var lsColumns = []render.Column[lsRow]{
	{Name: "path", Title: "PATH", Long: true, Value: func(i *lsRow) render.Cell { return render.Text(i.Path) }},
	{Name: "name", Value: func(i *lsRow) render.Cell { return render.Text(i.ExactName) }},
	{Name: "type", Title: "TYPE", Spare: 2, Value: func(i *lsRow) render.Cell { return render.Text(i.Type.String()) }},
	{Name: "record", Title: "RECORD", Spare: 4, Value: func(i *lsRow) render.Cell { return ofRecord(i, render.Int(i.Record)) }},
	{Name: "sequence", Value: func(i *lsRow) render.Cell { return ofRecord(i, render.Int(i.Sequence)) }},
	{Name: "size", Title: "SIZE", Value: func(i *lsRow) render.Cell { return render.Size(i.Size).If(i.hasData()) }},
	{Name: "stored", Title: "STORED", Spare: 5, Value: func(i *lsRow) render.Cell { return ofFile(i, render.Size(i.Stored)) }},
	{Name: "algorithm", Title: "ALGORITHM", Spare: 3, Value: func(i *lsRow) render.Cell { return ofFile(i, render.Text(i.Algorithm.String())) }},
	{Name: "links", Value: func(i *lsRow) render.Cell { return render.Int(i.Links).If(i.slack == nil) }},
	{Name: "attributes", Value: func(i *lsRow) render.Cell { return render.Int(i.Attributes) }},
	{Name: "created", Value: func(i *lsRow) render.Cell { return itemTime(i, i.Times.Created) }},
	{Name: "modified", Title: "MODIFIED", Value: func(i *lsRow) render.Cell { return itemTime(i, i.Times.Modified) }},
	{Name: "changed", Value: func(i *lsRow) render.Cell { return itemTime(i, i.Times.Changed) }},
	{Name: "accessed", Value: func(i *lsRow) render.Cell { return itemTime(i, i.Times.Accessed) }},
	{Name: "deleted", Title: "DELETED", Spare: 1, Value: func(i *lsRow) render.Cell { return render.Bool(i.Deleted).If(i.slack == nil) }},
	{Name: "error", Value: func(i *lsRow) render.Cell { return render.Error(i.Err) }},
	{Name: "attribute_names", Value: func(i *lsRow) render.Cell { return render.Text(attributeNames(i.Attributes)) }},
	{Name: "recycled_from", Title: "RECYCLED FROM", Long: true, Spare: 1, Value: func(i *lsRow) render.Cell { return recycledFrom(i.Recycled) }},
	{Name: "recycled_at", Value: func(i *lsRow) render.Cell { return recycledAt(i.Recycled) }},
	{Name: "owner", Value: func(i *lsRow) render.Cell { return textIfAny(i.owner) }},
	{Name: "owner_name", Value: func(i *lsRow) render.Cell { return textIfAny(i.owner.Name()) }},
	{Name: "slack", Value: slackPlace},
	{Name: "slack_record", Value: ofSlack(func(n *ntfs.SlackName) render.Cell { return render.Int(n.Holder) })},
	{Name: "slack_offset", Value: ofSlack(func(n *ntfs.SlackName) render.Cell { return render.Int(n.Offset) })},
	{Name: "slack_parent", Value: ofSlack(func(n *ntfs.SlackName) render.Cell { return render.Int(n.Parent).If(n.Parent != 0) })},
}

var slackPlace = ofSlack(func(n *ntfs.SlackName) render.Cell { return render.Text(string(n.Place)) })

// lsColumnsFor adds those that a table for people has in another form.
func lsColumnsFor(format formatFlags, slackNames bool) []render.Column[lsRow] {
	if !format.isTable() {
		return lsColumns
	}
	afterSizes := slices.IndexFunc(lsColumns, func(c render.Column[lsRow]) bool { return c.Name == "stored" }) + 1
	columns := slices.Insert(slices.Clone(lsColumns), afterSizes, render.Column[lsRow]{Title: "OWNER", Spare: 6, Value: func(i *lsRow) render.Cell {
		return textIfAny(cmp.Or(i.owner.Name(), string(i.owner)))
	}})
	if slackNames {
		columns = append(columns, render.Column[lsRow]{Title: "SLACK", Value: slackPlace})
	}
	return columns
}
