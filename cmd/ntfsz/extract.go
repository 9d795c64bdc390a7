package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/forensics"
)

func extractCommand(a *app) *cobra.Command {
	var (
		image  imageFlags
		opts   forensics.ExtractOptions
		dir    string
		hashes []string
	)
	cmd := &cobra.Command{
		Use:   "extract IMAGE [PATTERN...] -o DIR",
		Short: "Extract files, with a manifest of digests and damage",
		Long: `Extract files, by default all of them, into DIR, which must be empty or absent:

  DIR/files/           live files
  DIR/deleted/         deleted files, with --deleted
  DIR/slack/           slack that is not all zeros, with --slack
  DIR/manifest.jsonl   a row for each stream: names, times, digests, damage
  DIR/extraction.json  the tool, command, image, volume and totals

A damaged range is written as zeros and named. Content that is encrypted or not
in the image is not written. Links are recorded, not followed. Holes stay holes;
a stream with more than 4 GiB of them is not hashed.

` + patternHelp,
		Example: `  ntfsz extract disk.E01 -o out
  ntfsz extract disk.E01 '*.evtx' '$MFT' -o logs --hash md5,sha256
  ntfsz extract disk.E01 '*.docx' --deleted --exclude Windows -o documents
  ntfsz extract disk.E01 -o out --resume`,
		Args: arguments(-1, "IMAGE"),
		RunE: func(_ *cobra.Command, args []string) (err error) {
			if dir == "" {
				return usagef("-o DIR is missing")
			}
			if opts.Hashes, err = parseHashes(hashes); err != nil {
				return err
			}
			ctx, stop := interruptible()
			defer stop()
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			started := time.Now()
			opts.Patterns, opts.Provenance = args[1:], a.provenance(e)
			opts.Report, opts.Progress = a.report, a.startProgress("extracting")
			totals, err := forensics.Extract(ctx, e.Volume(), dir, opts)
			a.stopProgress()
			if err == nil || totals != (forensics.Totals{}) {
				a.summarise("extracted", totals, started)
			}
			return adviseResume(err, opts.Resume)
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&dir, "output", "o", "", "the `folder` to write to")
	flags.StringSliceVar(&hashes, "hash", []string{"sha256"}, "digests, with commas: sha256, sha1, md5; or none")
	a.addSelection(cmd, &opts.Selection)
	flags.BoolVar(&opts.Slack, "slack", false, "also write the slack of live files")
	flags.BoolVar(&opts.Raw, "raw", false, rawHelp)
	flags.BoolVar(&opts.PastInitialised, "past-initialised", false, pastInitialisedHelp)
	flags.BoolVar(&opts.Resume, "resume", false, "finish the same extraction, which was cut short")
	addJobs(cmd, &opts.Run)
	image.register(cmd)
	return cmd
}

func parseHashes(names []string) (hashes []forensics.Hash, err error) {
	for _, name := range names {
		switch h := forensics.Hash(strings.ToLower(name)); {
		case h == forensics.SHA256 || h == forensics.SHA1 || h == forensics.MD5:
			hashes = append(hashes, h)
		case h != "none" || len(names) > 1:
			return nil, usagef("--hash %s: use any of sha256, sha1 and md5, or none alone", name)
		}
	}
	slices.Sort(hashes)
	return slices.Compact(hashes), nil
}

func adviseResume(err error, resuming bool) error {
	switch {
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted: what is written is whole, and the same command with --resume finishes the job")
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("%w: make room, and the same command with --resume finishes the job", err)
	case errors.Is(err, forensics.ErrNotEmpty) && !resuming:
		return fmt.Errorf("%w: choose another, or add --resume to finish an extraction that was cut short", err)
	}
	return err
}
