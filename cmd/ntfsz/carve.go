package main

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
)

func carveCommand(a *app) *cobra.Command {
	var (
		image imageFlags
		dir   string
		all   bool
	)
	cmd := &cobra.Command{
		Use:   "carve IMAGE -o DIR",
		Short: "Recover compressed data from free space",
		Long: `Find LZNT1 data, WOF Xpress streams and prefetch files in a volume's unallocated
clusters, or in any file that holds no NTFS volume. They are decoded into
DIR/carved/, named by their offset in the image. DIR/manifest.jsonl gives each
one's source ranges, digest and how sure the result is.

Holes leave no trace, and a file's fragments come out apart.`,
		Example: `  ntfsz carve disk.E01 -o carved
  ntfsz carve unallocated.bin -o carved`,
		Args: arguments(0, "IMAGE"),
		RunE: func(_ *cobra.Command, args []string) error {
			if dir == "" {
				return usagef("-o DIR is missing")
			}
			ctx, stop := interruptible()
			defer stop()
			e, err := a.openImage(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			source, err := a.carveSource(e, &image, all)
			if err != nil {
				return err
			}
			started := time.Now()
			totals, err := forensics.Carve(ctx, source, dir, forensics.CarveOptions{
				Run: forensics.Run{Report: a.report, Progress: a.startProgress("carving")}, ImageOffset: e.Partition().Offset,
			})
			a.stopProgress()
			if errors.Is(err, context.Canceled) {
				return errors.New("interrupted: what is written is whole")
			} else if err == nil {
				a.say("carved %s, %s, in %.1f s", display.Count(totals.OK, "file"), display.Bytes(totals.Bytes), time.Since(started).Seconds())
			}
			return err
		},
	}
	cmd.Flags().StringVarP(&dir, "output", "o", "", "the `folder` to write to, empty or absent")
	cmd.Flags().BoolVar(&all, "all", false, "search every cluster, not only unallocated ones")
	image.register(cmd)
	return cmd
}

// carveSource falls back on the bare bytes where there is no volume to open.
func (a *app) carveSource(e *evidence.Evidence, flags *imageFlags, all bool) (forensics.CarveSource, error) {
	err := e.OpenLayers()
	if err != nil && flags.picksVolume() {
		return forensics.CarveSource{}, err
	}
	if err == nil {
		err = e.OpenVolume()
	}
	switch {
	case err != nil || e.Volume().Info().BareMFT:
		a.say("no NTFS volume opens here, so every sector is searched")
		return forensics.AnyBytes(e.Bytes(), e.Bytes().Size()), nil
	case all:
		return forensics.AllClusters(e.Volume()), nil
	}
	return forensics.UnallocatedClusters(e.Volume()), nil
}
