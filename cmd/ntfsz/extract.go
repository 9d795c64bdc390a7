package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

func extractCommand(a *app) *cobra.Command {
	var (
		image   imageFlags
		opts    forensics.ExtractOptions
		output  codecFlags
		archive string
		hashes  []string
		all     allSnapshots
	)
	cmd := &cobra.Command{
		Use:   "extract IMAGE [PATTERN...] -o DIR",
		Short: "Extract files, with a manifest of digests and damage",
		Long: `Extract files, by default all of them, into DIR, which must be empty or absent:

  DIR/files/           live files
  DIR/deleted/         deleted files, with --deleted
  DIR/slack/           slack that is not all zeros, with --slack
  DIR/snapshots/N/     the same for versions that differ, with --all-snapshots
  DIR/manifest.jsonl   a row for each stream: names, times, digests, damage
  DIR/extraction.json  the tool, command, image, volume and totals

With --archive, -o is one file, or - for standard output, with the same layout.

A damaged range is written as zeros and named. Content that is encrypted or not
in the image is not written. Links are recorded, not followed. Holes stay holes;
a stream with more than 4 GiB of them is not hashed.

` + patternHelp,
		Example: `  ntfsz extract disk.E01 -o out
  ntfsz extract disk.E01 '*.evtx' '$MFT' -o logs --hash md5,sha256
  ntfsz extract disk.E01 '*.docx' --deleted --exclude Windows -o documents
  ntfsz extract disk.E01 -o out --resume
  ntfsz extract disk.E01 --triage --archive zip -o triage.zip`,
		Args: arguments(-1, "IMAGE"),
		RunE: func(_ *cobra.Command, args []string) (err error) {
			if err := a.checkExtractOutput(&output, archive, opts.Resume); err != nil {
				return err
			}
			if opts.Hashes, err = parseHashes(hashes); err != nil {
				return err
			}
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			if opts.Snapshots, err = all.list(a, e); err != nil {
				return err
			}
			var leftOut leftOutData
			started := time.Now()
			opts.Patterns, opts.Provenance = args[1:], a.provenance(e)
			opts.Report = func(r forensics.Result) { a.report(leftOut.take(r)) }
			opts.Progress = a.startProgress("extracting")
			var totals forensics.Totals
			if archive == "" {
				totals, err = extractToFolder(e, output.output, opts)
			} else {
				totals, err = a.extractToArchive(e, &output, forensics.ArchiveFormat(archive), opts)
			}
			a.stopProgress()
			if err == nil || totals != (forensics.Totals{}) {
				leftOut.tell(a)
				a.summarise("extracted", totals, started)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&output.output, "output", "o", "", "the `folder` to write to; with --archive, a file or -")
	addChoice(cmd, &archive, "archive", "write one archive, not a folder", string(forensics.Zip), string(forensics.Tar))
	flags.BoolVar(&output.force, "force", false, "let --archive replace a file or write to a terminal")
	flags.StringSliceVar(&hashes, "hash", []string{"sha256"}, "digests, with commas: sha256, sha1, md5; or none")
	a.addSelection(cmd, &opts.Selection)
	all.register(cmd, "also each version in a shadow copy that differs")
	flags.BoolVar(&opts.Slack, "slack", false, "also write the slack of live files")
	flags.BoolVar(&opts.Raw, "raw", false, rawHelp)
	flags.BoolVar(&opts.PastInitialised, "past-initialised", false, pastInitialisedHelp)
	flags.BoolVar(&opts.SkipLeadingHole, "skip-leading-hole", false, "leave out the hole that a stream starts with")
	flags.BoolVar(&opts.Resume, "resume", false, "finish the same extraction, which was cut short")
	addJobs(cmd, &opts.Run)
	image.register(cmd)
	return cmd
}

func (a *app) checkExtractOutput(output *codecFlags, archive string, resume bool) error {
	switch {
	case output.output == "" && archive == "":
		return usagef("-o DIR is missing")
	case output.output == "":
		return usagef("-o FILE is missing; -o - is standard output")
	case archive == "" && output.output == "-":
		return usagef("-o - needs --archive zip or --archive tar; for a folder of that name, use ./-")
	case archive == "" && output.force:
		return usagef("--force is for --archive: a folder must be empty or absent")
	case archive != "" && resume:
		return usagef("--resume is for a folder: an archive that is cut short must be written again")
	case output.output == "-" && isTerminal(a.stdout) && !output.force:
		return errors.New("an archive is not written to a terminal; use -o FILE, a pipe or --force")
	}
	switch ending := strings.ToLower(filepath.Ext(output.output)); {
	case archive == "" && !resume && (ending == ".zip" || ending == ".tar"):
		a.say("warning: %s will be a folder; --archive %s writes one file", output.output, ending[1:])
	case archive == string(forensics.Tar) && slices.Contains([]string{".gz", ".tgz", ".xz", ".zst", ".bz2"}, ending):
		a.say("warning: %s is not compressed, whatever its name; for that, pipe -o - to a compressor", output.output)
	}
	return nil
}

func extractToFolder(e *evidence.Evidence, dir string, opts forensics.ExtractOptions) (forensics.Totals, error) {
	ctx, stop := interruptible()
	defer stop()
	totals, err := forensics.Extract(ctx, e.Volume(), dir, opts)
	return totals, adviseResume(err, opts.Resume)
}

// extractToArchive returns no totals if it fails, since nothing is then extracted.
func (a *app) extractToArchive(e *evidence.Evidence, output *codecFlags, format forensics.ArchiveFormat, opts forensics.ExtractOptions) (forensics.Totals, error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel() // after Ctrl-C, writeOutput does not wait
	var totals forensics.Totals
	err := a.checkExportTarget(e, output)
	if err == nil {
		err = a.writeOutput(output, nil, func(w io.Writer) (err error) {
			totals, err = forensics.ExtractArchive(ctx, e.Volume(), w, format, opts)
			return err
		})
	}
	if err != nil {
		return forensics.Totals{}, err
	}
	return totals, nil
}

// leftOutData adds up stored data past initialised sizes. Windows leaves that
// in hundreds of files, so a run tells of it once.
type leftOutData struct {
	files   int
	bytes   int64
	example string
}

// take returns r without that oddity.
func (l *leftOutData) take(r forensics.Result) forensics.Result {
	r.Oddities = slices.DeleteFunc(slices.Clone(r.Oddities), func(o forensics.Oddity) bool {
		if o.Kind == ntfs.StoredPastInitialised {
			l.files, l.bytes, l.example = l.files+1, l.bytes+o.Length, cmp.Or(l.example, r.Path)
		}
		return o.Kind == ntfs.StoredPastInitialised
	})
	return r
}

func (l *leftOutData) tell(a *app) {
	where := l.example
	if l.files > 1 {
		where += " and " + display.Count(l.files-1, "other file")
	}
	if l.files > 0 {
		a.say("note: %s stored past the initialised size of %s is left out, and read as zeros as Windows does; --past-initialised gives it",
			display.Bytes(l.bytes), where)
	}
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
