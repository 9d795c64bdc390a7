package main

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
)

func carveCommand(a *app) *cobra.Command {
	var (
		image       imageFlags
		dir         string
		all, memory bool
	)
	cmd := &cobra.Command{
		Use:   "carve IMAGE -o DIR",
		Short: "Recover compressed data from free space",
		Long: `Find LZNT1 data, WOF Xpress streams and prefetch files in a volume's unallocated
clusters, or in any file that holds no NTFS volume. They are decoded into
DIR/carved/, named by their offset in the image. DIR/manifest.jsonl gives each
one's source ranges, digest and how sure the result is.

Holes leave no trace, and a file's fragments come out apart. A BitLocker volume
is searched both unlocked and for old plaintext that was never encrypted.

With --memory, find the pages that Windows 10 and later compress in memory
instead: in the volume's pagefile.sys and swapfile.sys, or in any other file,
such as a RAM dump. The LZ4 pages of Windows 11 24H2 and hibernation files are
not decoded.`,
		Example: `  ntfsz carve disk.E01 -o carved
  ntfsz carve unallocated.bin -o carved
  ntfsz carve disk.E01 --memory -o pages`,
		Args: arguments(0, "IMAGE"),
		RunE: func(_ *cobra.Command, args []string) error {
			if dir == "" {
				return usagef("-o DIR is missing")
			}
			opened := nothingToTidy()
			e, err := a.openImage(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			source, offset, err := a.carveSource(e, &image, all, memory)
			opened()
			if err != nil {
				return err
			}
			ctx, stop := interruptible()
			defer stop()
			started := time.Now()
			totals, err := forensics.Carve(ctx, source.Over(e.Undecrypted()), dir, forensics.CarveOptions{
				Run: forensics.Run{Report: a.report, Progress: a.startProgress("carving")}, ImageOffset: offset,
			})
			a.stopProgress()
			if errors.Is(err, context.Canceled) {
				return errors.New("interrupted: what is written is whole")
			} else if err == nil {
				a.say("carved %s, %s, in %.1f s", display.Count(totals.OK, "file"), display.Bytes(totals.Bytes), time.Since(started).Seconds())
				if memory {
					a.say("note: the LZ4 pages of Windows 11 24H2 and later, and hibernation files, are not decoded")
				}
			}
			return err
		},
	}
	cmd.Flags().StringVarP(&dir, "output", "o", "", "the `folder` to write to, empty or absent")
	cmd.Flags().BoolVar(&all, "all", false, "search every cluster, not only unallocated ones")
	cmd.Flags().BoolVar(&memory, "memory", false, "find compressed memory pages; with --all, in every cluster")
	image.register(cmd)
	return cmd
}

// carveSource falls back on the bare bytes where there is no volume to open. It
// also returns where the source starts in the image.
func (a *app) carveSource(e *evidence.Evidence, flags *imageFlags, all, memory bool) (source forensics.CarveSource, offset int64, err error) {
	err = e.OpenLayers()
	locked := err != nil && e.Undecrypted() == nil &&
		(e.Partition().Content == disk.BitLocker || disk.Identify(e.Bytes(), e.Bytes().Size()) == disk.BitLocker)
	switch {
	case isKeyError(err) || err != nil && !locked && flags.picksVolume():
		return source, 0, err
	case locked:
		a.complain(err)
	case err == nil:
		err = e.OpenVolume()
	}
	switch offset = e.Partition().Offset; {
	case err != nil || e.Volume().Info().BareMFT:
		a.say("no NTFS volume opens here, so every sector is searched")
		if source = forensics.AnyBytes(e.Bytes(), e.Bytes().Size()); locked && !flags.picksVolume() {
			source, offset = forensics.AnyBytes(e.Image(), e.Image().Size()), 0
		}
	case all:
		source = forensics.AllClusters(e.Volume())
	case memory:
		if source, err = forensics.PagingFiles(e.Volume()); errors.Is(err, fs.ErrNotExist) {
			err = errors.New("the volume has no pagefile.sys or swapfile.sys; --all searches every cluster")
		}
		return source, offset, err
	default:
		source = forensics.UnallocatedClusters(e.Volume())
	}
	if memory {
		source = source.MemoryPages()
	}
	return source, offset, nil
}
