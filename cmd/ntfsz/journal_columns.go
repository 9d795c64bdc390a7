package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// ofNamed gives no value for a record of version 4.
func ofNamed(c *change, cell render.Cell) render.Cell { return cell.If(c.Version != 4) }

var journalColumns = []render.Column[change]{
	{Name: "usn", Title: "USN", Spare: 1, Value: func(c *change) render.Cell { return render.Int(c.USN) }},
	{Name: "time", Title: "TIME", Value: func(c *change) render.Cell { return ofNamed(c, render.Time(c.Time)) }},
	{Name: "record", Title: "RECORD", Spare: 2, Value: func(c *change) render.Cell { return render.Int(c.Record) }},
	{Name: "name", Value: func(c *change) render.Cell { return ofNamed(c, render.Text(c.Name)) }},
	{Name: "path", Title: "PATH", Long: true, Value: func(c *change) render.Cell { return render.Text(c.Path) }},
	{Name: "reasons", Title: "REASONS", Long: true, Whole: true, Value: func(c *change) render.Cell { return render.Text(c.Reasons.String()) }},
	{Name: "path_known", Value: func(c *change) render.Cell { return render.Bool(c.PathKnown) }},
	{Name: "sequence", Value: func(c *change) render.Cell { return render.Int(c.Sequence) }},
	{Name: "parent_record", Value: func(c *change) render.Cell { return render.Int(c.ParentRecord) }},
	{Name: "parent_sequence", Value: func(c *change) render.Cell { return render.Int(c.ParentSequence) }},
	{Name: "reason_flags", Value: func(c *change) render.Cell { return render.Int(c.Reasons) }},
	{Name: "attributes", Value: func(c *change) render.Cell { return ofNamed(c, render.Int(c.Attributes)) }},
	{Name: "source", Value: func(c *change) render.Cell { return render.Int(c.Source) }},
	{Name: "security_id", Value: func(c *change) render.Cell { return ofNamed(c, render.Int(c.SecurityID)) }},
	{Name: "version", Value: func(c *change) render.Cell { return render.Int(c.Version) }},
	{Name: "written", Value: func(c *change) render.Cell { return render.Text(writtenText(c.Written)).If(c.Version == 4) }},
	{Name: "offset", Value: func(c *change) render.Cell { return render.Int(c.Offset) }},
}

// journalColumnsFor has the path last in a terminal table, where one long path would else pad every row.
func journalColumnsFor(format formatFlags) []render.Column[change] {
	if !format.isTable() {
		return journalColumns
	}
	path := slices.IndexFunc(journalColumns, func(c render.Column[change]) bool { return c.Name == "path" })
	return append(render.Without(journalColumns, "path"), journalColumns[path])
}

func writtenText(ranges []ntfs.Extent) string {
	parts := make([]string, len(ranges))
	for i, r := range ranges {
		parts[i] = fmt.Sprintf("%d+%d", r.Offset, r.Length)
	}
	return strings.Join(parts, " ")
}

// appendChangeBodyLine appends a line as appendBodyLines does, with the change's time as all four.
func appendChangeBodyLine(b []byte, c *change) []byte {
	const attributeFolder = 0x10
	kind := ntfs.TypeFile
	if c.Attributes&attributeFolder != 0 {
		kind = ntfs.TypeFolder
	}
	b = append(append(b, "0|"...), bodyEscapes.Replace(display.Printable(c.Path))...)
	b = append(append(append(b, " (USN: "...), c.Reasons.String()...), ")|"...)
	b = append(append(append(strconv.AppendUint(b, c.Record, 10), '|'), bodyModes[kind]...), "rwxrwxrwx|0|0|0"...)
	seconds := max(c.Time.Time().Unix(), 0)
	for range 4 {
		b = strconv.AppendInt(append(b, '|'), seconds, 10)
	}
	return append(b, '\n')
}
