package main

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
)

func verifyCommand(a *app) *cobra.Command {
	var (
		image  imageFlags
		format formatFlags
		whole  bool
	)
	opts := forensics.VerifyOptions{Selection: forensics.Selection{Streams: true, System: true}}
	cmd := &cobra.Command{
		Use:   "verify IMAGE [PATTERN...]",
		Short: "Decode everything and list damage and oddities",
		Long: `Decode every stream and read every folder's index, writing nothing, and list
each damaged range and each oddity. Damage gives exit status 3. Oddities, such
as short chunks and stale tails, are not damage: Windows reads them too.

With --image, read the whole disk instead: list what cannot be read, and
recompute the hashes that an E01 stores. A mismatch gives exit status 3.

` + patternHelp,
		Example: `  ntfsz verify disk.E01
  ntfsz verify disk.E01 Windows --format csv
  ntfsz verify disk.E01 --image`,
		Args: arguments(-1, "IMAGE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if whole {
				return a.verifyImage(cmd, args, &image, format)
			}
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			opts.Patterns = args[1:]
			return a.verifyFiles(cmd.Context(), e, opts, format)
		},
	}
	cmd.Flags().BoolVar(&whole, "image", false, "check the container and its stored hashes, not the files")
	a.addSelection(cmd, &opts.Selection)
	addJobs(cmd, &opts.Run)
	format.register(cmd)
	image.register(cmd)
	return cmd
}

func (a *app) verifyFiles(ctx context.Context, e *evidence.Evidence, opts forensics.VerifyOptions, format formatFlags) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	started, table := time.Now(), newTable(a, format, findingColumns)
	opts.Report = func(r forensics.Result) {
		if a.onlyRepeatsBareMFT(r, format) {
			a.report(r)
			return
		}
		a.countUnchecked(r)
		for _, f := range findings(r) {
			if table.Add(&f) != nil {
				cancel() // Flush returns the error
			}
		}
	}
	opts.Progress = a.startProgress("verifying")
	totals, err := forensics.Verify(ctx, e.Volume(), opts)
	a.stopProgress()
	if err = cmp.Or(table.Flush(), err); err == nil {
		a.incomplete = a.incomplete || totals.Incomplete() > 0
		a.summarise("verified", totals, started)
	}
	return err
}

// onlyRepeatsBareMFT reports whether a row would only tell people, once more, that a bare $MFT has no content.
func (a *app) onlyRepeatsBareMFT(r forensics.Result, format formatFlags) bool {
	return a.bareMFT && format.isTable() && r.Status == forensics.StatusUnavailable
}

// A finding is one row of verify's list.
type finding struct {
	path, status string
	forensics.Damage
}

func findings(r forensics.Result) (all []finding) {
	for _, d := range r.Damage {
		all = append(all, finding{r.Path, string(r.Status), d})
	}
	for _, o := range r.Oddities {
		all = append(all, finding{r.Path, "oddity", forensics.Damage{Offset: o.Offset, Length: o.Length, Cause: string(o.Kind)}})
	}
	if len(r.ContestedBy) > 0 {
		all = append(all, finding{r.Path, "oddity", forensics.Damage{Cause: contestedText(r)}})
	}
	return all
}

var findingColumns = []render.Column[finding]{
	{Name: "path", Title: "PATH", Long: true, Value: func(f *finding) render.Cell { return render.Text(f.path) }},
	{Name: "status", Title: "STATUS", Value: func(f *finding) render.Cell { return render.Text(f.status) }},
	{Name: "offset", Title: "OFFSET", Value: func(f *finding) render.Cell { return render.Int(f.Offset).If(f.Length > 0) }},
	{Name: "length", Title: "LENGTH", Value: func(f *finding) render.Cell { return render.Int(f.Length).If(f.Length > 0) }},
	{Name: "cause", Title: "CAUSE", Long: true, Whole: true, Value: func(f *finding) render.Cell { return render.Text(f.Cause) }},
}
