package main

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/display"
)

func exportCommand(a *app) *cobra.Command {
	var (
		image  imageFlags
		output codecFlags
	)
	cmd := &cobra.Command{
		Use:   "export IMAGE [-o FILE]",
		Short: "Write a volume's bytes, unlocked, for other tools",
		Long: `Write the chosen partition as a raw image, whatever file system is in it: out of
its container, unlocked if it is BitLocker, and as of --snapshot.

It goes to standard output, or to the file of -o, which appears only once it is
whole. Zeros become holes in a file. A range that cannot be read comes out as
zeros and is named on standard error, with exit status 3.`,
		Example: `  ntfsz export laptop.E01 --key-file recovery.txt -o volume.img
  ntfsz export disk.vhdx --partition 1 | sha256sum`,
		Args: arguments(0, "IMAGE"),
		RunE: func(_ *cobra.Command, args []string) error {
			if isStandard(output.output) && isTerminal(a.stdout) && !output.force {
				return errors.New("a volume is not written to a terminal; use -o FILE, a pipe or --force")
			}
			e, err := a.openImage(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			if err := a.checkExportTarget(e, &output); err != nil {
				return err
			}
			opened := nothingToTidy()
			err = e.OpenLayers()
			if opened(); err != nil {
				return err
			}
			// The layers may have opened more images, or made the scan file.
			if err := a.checkExportTarget(e, &output); err != nil {
				return err
			}
			a.warnOfUnusedPassword(e)
			a.noteFreeSpace(e)
			return a.export(e, &output)
		},
	}
	cmd.Flags().StringVarP(&output.output, "output", "o", "", "write to this `file`, not to standard output")
	cmd.Flags().BoolVar(&output.force, "force", false, "replace an existing file, or write to a terminal")
	image.register(cmd)
	return cmd
}

// checkExportTarget spares the evidence, and fails before any password is asked for.
func (a *app) checkExportTarget(e *evidence.Evidence, output *codecFlags) error {
	var target fs.FileInfo
	if !isStandard(output.output) {
		target, _ = os.Stat(output.output) // writing tells of any error
	} else if file, ok := a.stdout.(*os.File); ok {
		target, _ = file.Stat()
	}
	switch {
	case target == nil:
	case e.Uses(target):
		return errors.New("the output is the image, or another file that this command reads")
	case target.Mode().IsRegular() && !isStandard(output.output) && !output.force:
		return existsError(output.output)
	}
	return nil
}

func (a *app) export(e *evidence.Evidence, output *codecFlags) error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel() // after Ctrl-C, writeOutput does not wait
	started := time.Now()
	var total evidence.Exported
	opts := evidence.ExportOptions{Progress: a.startProgress("exporting"), Gap: func(g evidence.Gap) {
		a.say("unreadable: %d bytes at offset %d: %v", g.Length, g.Offset, g.Cause)
	}}
	err := a.writeOutput(output, nil, func(w io.Writer) (err error) {
		total, err = e.Export(ctx, w, opts)
		return err
	})
	a.stopProgress()
	if err != nil {
		return err
	}
	if a.incomplete = total.Unreadable > 0; a.incomplete {
		a.say("exported %s in %.1f s: %d bytes could not be read", display.Bytes(total.Size), time.Since(started).Seconds(), total.Unreadable)
	} else if !isStandard(output.output) || isTerminal(a.stderr) {
		a.say("exported %s in %.1f s", display.Bytes(total.Size), time.Since(started).Seconds())
	}
	return nil
}
