package main

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/display"
)

func infoCommand(a *app) *cobra.Command {
	var (
		image  imageFlags
		format formatFlags
	)
	cmd := &cobra.Command{
		Use:   "info IMAGE",
		Short: "Show an image's container, partitions and volume",
		Long: `Show the container with its case details, stored hashes and parents, each
partition with what it holds, the chosen volume's geometry, and any warnings.
CSV and JSON Lines have a row for each fact: section, name and value.

If no NTFS volume opens, the rest is still shown, and the exit status is 1.`,
		Example: `  ntfsz info disk.E01
  ntfsz info disk.E01 --partition 2 --format jsonl
  ntfsz info snapshot.avhdx --parent /mnt/base`,
		Args: arguments(0, "IMAGE"),
		RunE: func(_ *cobra.Command, args []string) error {
			image.unasked = true // this is where its owner learns which key to look for
			e, err := a.openImage(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			volumeErr := e.OpenVolume()
			if format.isTable() {
				err = a.describeImage(e, format)
			} else {
				err = writeTable(a, format, factColumns, slices.Concat(imageFacts(e), partitionFacts(e), layerFacts(e), warningFacts(e)))
			}
			return cmp.Or(err, volumeErr)
		},
	}
	format.register(cmd)
	image.register(cmd)
	return cmd
}

// A fact is one line of info.
type fact struct {
	section, name string
	value         render.Cell
	text          string // the value, for people
}

type facts struct {
	section string
	list    []fact
}

func (f *facts) text(name, value string) {
	if value != "" {
		f.list = append(f.list, fact{f.section, name, render.Text(value), value})
	}
}

func (f *facts) number(name string, n int64) {
	f.list = append(f.list, fact{f.section, name, render.Int(n), fmt.Sprint(n)})
}

func (f *facts) size(name string, n int64) {
	f.list = append(f.list, fact{f.section, name, render.Int(n), fmt.Sprintf("%d (%s)", n, display.Bytes(n))})
}

var factColumns = []render.Column[fact]{
	{Name: "section", Value: func(f *fact) render.Cell { return render.Text(strings.ToLower(f.section)) }},
	{Name: "name", Value: func(f *fact) render.Cell { return render.Text(strings.ReplaceAll(strings.ToLower(f.name), " ", "_")) }},
	{Name: "value", Value: func(f *fact) render.Cell { return f.value }},
}

func imageFacts(e *evidence.Evidence) []fact {
	f := facts{section: "Image"}
	f.text("Path", e.Path())
	f.text("Container", e.Image().Format())
	f.size("Size", e.Image().Size())
	for _, d := range e.Image().Details() {
		f.text(d.Name, d.Value)
	}
	if _, err := e.Image().Partitions(); err != nil {
		f.text("Partition table", "unreadable")
	} else if e.Image().Scheme() != "" {
		f.text("Partition table", e.Image().Scheme())
	} else {
		f.text("Partition table", "none")
		f.text("Content", disk.Identify(e.Image(), e.Image().Size()).String())
	}
	return f.list
}

func partitionFacts(e *evidence.Evidence) []fact {
	var f facts
	partitions, _ := e.Image().Partitions() // imageFacts tells of the error
	for _, p := range partitions {
		f.section = fmt.Sprintf("Partition %d", p.Number)
		f.number("Offset", p.Offset)
		f.size("Size", p.Size)
		f.text("Type", p.Type)
		f.text("Name", p.Name)
		f.text("Content", p.Content.String())
	}
	return f.list
}

var partitionColumns = []render.Column[disk.Partition]{
	{Title: "PARTITION", Value: func(p *disk.Partition) render.Cell { return render.Int(p.Number) }},
	{Title: "OFFSET", Value: func(p *disk.Partition) render.Cell { return render.Int(p.Offset) }},
	{Title: "SIZE", Value: func(p *disk.Partition) render.Cell { return render.Size(p.Size) }},
	{Title: "CONTENT", Value: func(p *disk.Partition) render.Cell { return render.Text(p.Content.String()) }},
	{Title: "TYPE", Spare: 1, Value: func(p *disk.Partition) render.Cell { return render.Text(p.Type) }},
	{Name: "name", Title: "NAME", Long: true, Value: func(p *disk.Partition) render.Cell { return render.Text(p.Name) }},
}

// layerFacts describes what lies on the partition, from the bottom up.
func layerFacts(e *evidence.Evidence) []fact {
	return slices.Concat(scanFacts(e), bitLockerFacts(e), snapshotFacts(e), volumeFacts(e))
}

func volumeFacts(e *evidence.Evidence) []fact {
	if e.Volume() == nil {
		return nil
	}
	info, f := e.Volume().Info(), facts{section: "Volume"}
	if e.Partition().Number != 0 {
		f.number("Partition", int64(e.Partition().Number))
	}
	if e.Partition().Offset != 0 {
		f.number("Offset", e.Partition().Offset)
	}
	f.text("Label", info.Label)
	f.text("NTFS version", info.Version)
	if !info.BareMFT {
		f.text("Serial number", fmt.Sprintf("%016X", info.Serial))
		f.size("Size", info.Size)
		f.number("Sector size", info.SectorSize)
	}
	f.number("Cluster size", info.ClusterSize)
	f.number("Record size", info.RecordSize)
	f.number("Records", int64(info.Records))
	var state []string
	if info.Dirty {
		state = append(state, "dirty")
	}
	if info.Unclean {
		state = append(state, "unclean")
	}
	if info.Hibernated {
		state = append(state, "hibernated")
	}
	if info.BareMFT {
		state = append(state, "only the $MFT")
	}
	if len(state) == 0 && info.StateUnknown {
		state = []string{"unknown"}
	} else if len(state) == 0 {
		state = []string{"clean"}
	}
	f.text("State", strings.Join(state, ", "))
	return f.list
}

func warningFacts(e *evidence.Evidence) []fact {
	f := facts{section: "Warnings"}
	for _, w := range e.Warnings() {
		f.text(string(w.Layer), w.Text)
	}
	return f.list
}

// describeImage prints info for people.
func (a *app) describeImage(e *evidence.Evidence, format formatFlags) error {
	if err := a.printFacts("", imageFacts(e)); err != nil {
		return err
	}
	if partitions, _ := e.Image().Partitions(); len(partitions) > 0 {
		columns := partitionColumns
		if !slices.ContainsFunc(partitions, func(p disk.Partition) bool { return p.Name != "" }) {
			columns = render.Without(columns, "name")
		}
		fmt.Fprintln(a.stdout)
		if err := writeTable(a, format, columns, partitions); err != nil {
			return err
		}
	}
	if err := a.printSections(layerFacts(e)); err != nil || isTerminal(a.stdout) {
		return err
	}
	// A terminal has shown the warnings already, but a saved report must have them.
	return a.printFacts("\n", warningFacts(e))
}

// printSections prints facts under the heading of each one's section.
func (a *app) printSections(list []fact) error {
	for len(list) > 0 {
		n := 1
		for n < len(list) && list[n].section == list[0].section {
			n++
		}
		if err := a.printFacts("\n", list[:n]); err != nil {
			return err
		}
		list = list[n:]
	}
	return nil
}

// printFacts prints the facts of one section, if there are any.
func (a *app) printFacts(lead string, list []fact) error {
	if len(list) == 0 {
		return nil
	}
	width := 0
	for _, f := range list {
		width = max(width, len(f.name))
	}
	out := bytes.NewBufferString(lead + list[0].section + "\n")
	for _, f := range list {
		fmt.Fprintf(out, "  %-*s  %s\n", width, f.name, display.Printable(f.text))
	}
	_, err := out.WriteTo(a.stdout)
	return err
}
