package main

import (
	"bufio"
	"cmp"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

func lsCommand(a *app) *cobra.Command {
	var (
		image  imageFlags
		format formatFlags
		opts   forensics.ListOptions
		long   bool
	)
	cmd := &cobra.Command{
		Use:   "ls IMAGE [PATH]",
		Short: "List files and folders",
		Long: `List a folder, by default the root. PATH may also be a file or a glob.

CSV and JSON Lines always have every column. A body file is for Sleuth Kit's
mactime, and has the times of both $STANDARD_INFORMATION and $FILE_NAME.`,
		Example: `  ntfsz ls disk.E01 -l 'C:\Windows\System32'
  ntfsz ls disk.E01 -r --deleted --format csv
  ntfsz ls disk.E01 -r --deleted --streams --system --format bodyfile`,
		Args: arguments(-1, "IMAGE"),
		RunE: func(_ *cobra.Command, args []string) error {
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			opts.Patterns, opts.Report = args[1:], a.report
			if format.format != "bodyfile" && (long || !format.isTable()) {
				table := newTable(a, format, lsColumns)
				err := forensics.List(e.Volume(), opts, table.Add)
				return cmp.Or(table.Flush(), err)
			}
			w := bufio.NewWriterSize(a.stdout, 64<<10)
			err = forensics.List(e.Volume(), opts, func(item *forensics.Item) (err error) {
				if format.isTable() {
					_, err = w.WriteString(display.Printable(item.Path) + deletedMark(item.Deleted) + "\n")
				} else {
					_, err = w.Write(appendBodyLines(w.AvailableBuffer(), e.Volume(), item))
				}
				return err
			})
			return cmp.Or(w.Flush(), err)
		},
	}
	cmd.Flags().BoolVarP(&opts.Recursive, "recursive", "r", false, "list all that is below the folder")
	cmd.Flags().BoolVarP(&long, "long", "l", false, "show type, size, algorithm, time and record")
	a.addSelection(cmd, &opts.Selection)
	format.register(cmd, "bodyfile")
	image.register(cmd)
	return cmd
}

func deletedMark(deleted bool) string {
	if deleted {
		return " (deleted)"
	}
	return ""
}

type item = forensics.Item

// ofFile gives no value for folders, links and records that cannot be read.
func ofFile(i *item, c render.Cell) render.Cell { return c.If(i.Type == ntfs.TypeFile && i.Err == nil) }

func itemTime(i *item, t ntfs.Time) render.Cell { return render.Time(t).If(i.Times != ntfs.Times{}) }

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

var lsColumns = []render.Column[item]{
	{Name: "path", Title: "PATH", Long: true, Value: func(i *item) render.Cell { return render.Text(i.Path) }},
	{Name: "name", Value: func(i *item) render.Cell { return render.Text(i.ExactName) }},
	{Name: "type", Title: "TYPE", Spare: 2, Value: func(i *item) render.Cell { return render.Text(i.Type.String()) }},
	{Name: "record", Title: "RECORD", Spare: 4, Value: func(i *item) render.Cell { return render.Int(i.Record) }},
	{Name: "sequence", Value: func(i *item) render.Cell { return render.Int(i.Sequence) }},
	{Name: "size", Title: "SIZE", Value: func(i *item) render.Cell { return ofFile(i, render.Size(i.Size)) }},
	{Name: "stored", Title: "STORED", Spare: 5, Value: func(i *item) render.Cell { return ofFile(i, render.Size(i.Stored)) }},
	{Name: "algorithm", Title: "ALGORITHM", Spare: 3, Value: func(i *item) render.Cell { return ofFile(i, render.Text(i.Algorithm.String())) }},
	{Name: "links", Value: func(i *item) render.Cell { return render.Int(i.Links) }},
	{Name: "attributes", Value: func(i *item) render.Cell { return render.Int(i.Attributes) }},
	{Name: "created", Value: func(i *item) render.Cell { return itemTime(i, i.Times.Created) }},
	{Name: "modified", Title: "MODIFIED", Value: func(i *item) render.Cell { return itemTime(i, i.Times.Modified) }},
	{Name: "changed", Value: func(i *item) render.Cell { return itemTime(i, i.Times.Changed) }},
	{Name: "accessed", Value: func(i *item) render.Cell { return itemTime(i, i.Times.Accessed) }},
	{Name: "deleted", Title: "DELETED", Spare: 1, Value: func(i *item) render.Cell { return render.Bool(i.Deleted) }},
	{Name: "error", Value: func(i *item) render.Cell { return render.Error(i.Err) }},
	{Name: "attribute_names", Value: func(i *item) render.Cell { return render.Text(attributeNames(i.Attributes)) }},
	{Name: "recycled_from", Title: "RECYCLED FROM", Long: true, Spare: 1, Value: func(i *item) render.Cell { return recycledFrom(i.Recycled) }},
	{Name: "recycled_at", Value: func(i *item) render.Cell { return recycledAt(i.Recycled) }},
}
