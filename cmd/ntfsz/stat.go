package main

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// runsShown keeps a fragmented file's description short.
const runsShown = 16

func statCommand(a *app) *cobra.Command {
	var (
		image  imageFlags
		file   fileFlags
		format formatFlags
		at     byteCount
	)
	cmd := &cobra.Command{
		Use:   "stat IMAGE PATH",
		Short: "Show a file's names, times, streams and runs",
		Long: `Show what a file's record says: its owner, names, times, extended attributes,
streams and runs, with a one-line map of each stream's blocks. CSV and JSON
Lines have a row for each stream.

With --at, name the file, stream and range that hold a byte of the image, such
as a carved find's or a bad sector's. Each hard link has a row.`,
		Example: `  ntfsz stat disk.E01 Windows/explorer.exe
  ntfsz stat disk.E01 --record 4711
  ntfsz stat disk.E01 --at 0x1f4000`,
		RunE: func(cmd *cobra.Command, args []string) error {
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			if cmd.Flags().Changed("at") {
				return a.statAt(e, int64(at), format)
			}
			picked, err := a.pick(&file, e.Volume(), args[1:])
			if err != nil {
				return err
			}
			details := a.detailsOf(e.Volume(), picked)
			var rows []statRow
			for _, s := range append([]*ntfs.Stream{picked.Content()}, picked.Streams()...) {
				rows = append(rows, statRow{picked, s, picked.ClusterSize(), details})
			}
			if !format.isTable() {
				return writeTable(a, format, statColumns, rows)
			}
			d := description{mapWidth: min(cmp.Or(terminalWidth(a.stdout), 80), 100) - labelWidth - 2}
			d.file(picked, details)
			for _, row := range rows {
				if row.s.Name() != "" || picked.Type == ntfs.TypeFile || picked.Size > 0 {
					d.stream(row)
				}
			}
			_, err = d.WriteTo(a.stdout)
			return err
		},
	}
	file.register(cmd)
	cmd.Flags().Var(&at, "at", "take this byte of the image in place of PATH")
	namesAFile := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch {
		case !cmd.Flags().Changed("at"):
			return namesAFile(cmd, args)
		case len(args) > 1 || cmd.Flags().Changed("record"):
			return usagef("--at takes the place of PATH and --record")
		}
		return arguments(0, "IMAGE")(cmd, args)
	}
	format.register(cmd)
	image.register(cmd)
	return cmd
}

const labelWidth = 14

// A description is stat's output for people.
type description struct {
	bytes.Buffer
	mapWidth int
}

func (d *description) line(label, format string, operands ...any) {
	fmt.Fprintf(d, "%-*s%s\n", labelWidth, label, display.Printable(fmt.Sprintf(format, operands...)))
}

func (d *description) times(t ntfs.Times) {
	d.line("  Created", "%s", t.Created)
	d.line("  Modified", "%s", t.Modified)
	d.line("  Changed", "%s", t.Changed)
	d.line("  Accessed", "%s", t.Accessed)
}

func (d *description) file(f pickedFile, details *fileDetails) {
	d.line("Path", "%s%s", f.path, deletedMark(f.Deleted))
	d.line("Record", "%d, sequence %d", f.Record, f.Sequence)
	d.line("Type", "%s, %s", f.Type, display.Count(int(f.Links), "link"))
	d.line("Attributes", "%s", strings.TrimSpace(fmt.Sprintf("%#x %s", f.Attributes, attributeNames(f.Attributes))))
	if tag := f.ReparseTag(); tag != 0 {
		d.line("Reparse tag", "%#08x", tag)
	}
	d.details(details)
	d.line("Times", "$STANDARD_INFORMATION")
	d.times(f.Times)
	for _, name := range f.Names() {
		label := "Name"
		if name.Short {
			label = "Short name"
		}
		d.line(label, "%s, in record %d, sequence %d", name.ExactName, name.Parent, name.ParentSequence)
		d.times(name.Times)
	}
	d.extendedAttributes(details.extended)
}

func (d *description) stream(row statRow) {
	s := row.s
	size := func(label string, n int64) { d.line(label, "%d (%s)", n, display.Bytes(n)) }
	d.line("Stream", "%s", cmp.Or(s.Name(), "(unnamed)"))
	d.line("  Algorithm", "%s", s.Algorithm())
	size("  Size", s.Size())
	if s.Initialised() != s.Size() {
		size("  Initialised", s.Initialised())
	}
	if s.Resident() {
		d.line("  Stored", "resident in the record")
	} else {
		size("  Stored", s.Stored())
	}
	if err := s.Err(); err != nil {
		d.line("  Unreadable", "%v", err)
	}
	if s.Size() > 0 {
		picture, legend := blockMap(s, max(d.mapWidth, 10))
		d.line("  Map", "[%s]", picture)
		d.line("", "%s", legend)
	}
	if runs := row.runs(); len(runs) > 0 {
		d.line("  Runs", "%s, as first cluster+count", display.Count(len(runs), "fragment"))
		for i := 0; i < min(len(runs), runsShown); i += 4 {
			d.line("", "%s", strings.Join(runs[i:min(i+4, len(runs))], " "))
		}
		if more := len(runs) - runsShown; more > 0 {
			d.line("", "and %d more, which 'ntfsz table --blocks' lists", more)
		}
	}
}

type statRow struct {
	f           pickedFile
	s           *ntfs.Stream
	clusterSize int64
	*fileDetails
}

func (r *statRow) runs() (runs []string) {
	for _, extent := range r.s.Fragments() {
		runs = append(runs, fmt.Sprintf("%d+%d", extent.Offset/r.clusterSize, extent.Length/r.clusterSize))
	}
	return runs
}

var statColumns = []render.Column[statRow]{
	{Name: "path", Value: func(r *statRow) render.Cell { return render.Text(r.f.streamPath(r.s)) }},
	{Name: "stream", Value: func(r *statRow) render.Cell { return render.Text(r.s.ExactName()) }},
	{Name: "type", Value: func(r *statRow) render.Cell { return render.Text(r.f.Type.String()) }},
	{Name: "record", Value: func(r *statRow) render.Cell { return render.Int(r.f.Record) }},
	{Name: "sequence", Value: func(r *statRow) render.Cell { return render.Int(r.f.Sequence) }},
	{Name: "algorithm", Value: func(r *statRow) render.Cell { return render.Text(r.s.Algorithm().String()) }},
	{Name: "size", Value: func(r *statRow) render.Cell { return render.Size(r.s.Size()) }},
	{Name: "initialised", Value: func(r *statRow) render.Cell { return render.Size(r.s.Initialised()) }},
	{Name: "stored", Value: func(r *statRow) render.Cell { return render.Size(r.s.Stored()) }},
	{Name: "resident", Value: func(r *statRow) render.Cell { return render.Bool(r.s.Resident()) }},
	{Name: "links", Value: func(r *statRow) render.Cell { return render.Int(r.f.Links) }},
	{Name: "attributes", Value: func(r *statRow) render.Cell { return render.Int(r.f.Attributes) }},
	{Name: "created", Value: func(r *statRow) render.Cell { return render.Time(r.f.Times.Created) }},
	{Name: "modified", Value: func(r *statRow) render.Cell { return render.Time(r.f.Times.Modified) }},
	{Name: "changed", Value: func(r *statRow) render.Cell { return render.Time(r.f.Times.Changed) }},
	{Name: "accessed", Value: func(r *statRow) render.Cell { return render.Time(r.f.Times.Accessed) }},
	{Name: "deleted", Value: func(r *statRow) render.Cell { return render.Bool(r.f.Deleted) }},
	{Name: "target", Value: func(r *statRow) render.Cell { return textIfAny(r.target) }},
	{Name: "runs", Value: func(r *statRow) render.Cell { return render.Text(strings.Join(r.runs(), " ")) }},
	{Name: "error", Value: func(r *statRow) render.Cell { return render.Error(r.s.Err()) }},
	{Name: "attribute_names", Value: func(r *statRow) render.Cell { return render.Text(attributeNames(r.f.Attributes)) }},
	{Name: "recycled_from", Value: func(r *statRow) render.Cell { return recycledFrom(r.recycled) }},
	{Name: "recycled_at", Value: func(r *statRow) render.Cell { return recycledAt(r.recycled) }},
	{Name: "owner", Value: func(r *statRow) render.Cell { return textIfAny(r.owner) }},
	{Name: "owner_name", Value: func(r *statRow) render.Cell { return textIfAny(r.owner.Name()) }},
	{Name: "special", Value: func(r *statRow) render.Cell { return textIfAny(r.special) }},
	{Name: "extended_attributes", Value: func(r *statRow) render.Cell { return textIfAny(joinExtended(r.extended)) }},
}
