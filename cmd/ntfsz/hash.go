package main

import (
	"cmp"
	"context"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/known"
	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
)

type hashFlags struct {
	format    formatFlags
	hashes    []string
	lists     []string
	dropKnown bool
	snapshots allSnapshots
}

func hashCommand(a *app) *cobra.Command {
	var (
		image imageFlags
		f     hashFlags
		opts  forensics.HashOptions
	)
	cmd := &cobra.Command{
		Use:   "hash IMAGE [PATTERN...]",
		Short: "List files' digests, or find those in a list of digests",
		Long: `List the digests of files, by default all of them, without extracting any.
A file that cannot be read whole is named and has no digest.

--known lists only the files whose MD5, SHA-1 or SHA-256 is in FILE; with
--drop-known, only the others. FILE may be from md5sum, sha256sum, certutil,
PowerShell, hashdeep, the NSRL or ntfsz, or have one digest on each line.

` + patternHelp,
		Example: `  ntfsz hash disk.E01 --hash md5,sha256 --format csv
  ntfsz hash disk.E01 --known malware.txt --all-snapshots
  ntfsz hash disk.E01 Windows --known NSRLFile.txt --drop-known`,
		Args: arguments(-1, "IMAGE"),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if opts.Hashes, err = parseHashes(f.hashes); err != nil {
				return err
			}
			switch {
			case len(opts.Hashes) == 0:
				return usagef("--hash: use any of sha256, sha1 and md5")
			case f.dropKnown && len(f.lists) == 0:
				return usagef("--drop-known needs --known FILE")
			}
			set, err := a.readKnown(f.lists)
			if err != nil {
				return err
			}
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			opts.Patterns = args[1:]
			return a.hashFiles(cmd.Context(), e, opts, &f, set)
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&f.hashes, "hash", []string{"sha256"}, "digests, with commas: sha256, sha1, md5")
	flags.StringArrayVar(&f.lists, "known", nil, "list only files whose digest is in this `file`, or in - (repeatable)")
	flags.BoolVar(&f.dropKnown, "drop-known", false, "list only the files that --known does not have")
	f.snapshots.register(cmd, "also the files in each shadow copy")
	a.addSelection(cmd, &opts.Selection)
	addJobs(cmd, &opts.Run)
	f.format.register(cmd)
	image.register(cmd)
	return cmd
}

func (a *app) readKnown(paths []string) (*known.Set, error) {
	set := new(known.Set)
	read := func(path string) error {
		if path == "-" {
			return set.Read("standard input", a.stdin)
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		return set.Read(path, file)
	}
	for _, path := range paths {
		if err := read(path); err != nil {
			return nil, err
		}
	}
	return set, nil
}

func (a *app) hashFiles(ctx context.Context, e *evidence.Evidence, opts forensics.HashOptions, f *hashFlags, set *known.Set) (err error) {
	if opts.Snapshots, err = f.snapshots.list(a, e); err != nil {
		return err
	}
	started, table := time.Now(), newTable(a, f.format, hashColumns(f, opts.Hashes))
	opts.Hashes = slices.Compact(slices.Sorted(slices.Values(append(set.Hashes(), opts.Hashes...))))
	opts.Report, opts.Progress = a.report, a.startProgress("hashing")
	matches := 0
	totals, err := forensics.HashFiles(ctx, e.Volume(), opts, func(file *forensics.HashedFile) error {
		if file.Skipped != "" {
			a.say("%s: note: not hashed: %s", inSnapshot(file.Result.Snapshot, file.Path), file.Skipped)
		}
		isKnown := set.Has(file.SHA256) || set.Has(file.SHA1) || set.Has(file.MD5)
		if isKnown {
			matches++
		}
		if len(f.lists) > 0 && isKnown == f.dropKnown || a.onlyRepeatsBareMFT(file.Result, f.format) {
			return nil
		}
		return table.Add(file)
	})
	a.stopProgress()
	if err != nil && totals == (forensics.Totals{}) {
		return err
	}
	if err = cmp.Or(table.Flush(), err); err != nil {
		return err
	}
	if a.summarise("hashed", totals, started); len(f.lists) > 0 {
		a.say("%s known, from a list of %s", display.Count(matches, "file"), display.Count(set.Len(), "digest"))
	}
	return nil
}

type hashedFile = forensics.HashedFile

// hashColumns are the same in every CSV. A terminal table has those that were asked for.
func hashColumns(f *hashFlags, asked []forensics.Hash) []render.Column[hashedFile] {
	titleIf := func(shown bool, title string) string {
		if shown {
			return title
		}
		return ""
	}
	digest := func(name forensics.Hash, value func(*hashedFile) string) render.Column[hashedFile] {
		return render.Column[hashedFile]{Name: string(name), Title: titleIf(slices.Contains(asked, name), strings.ToUpper(string(name))),
			Value: func(h *hashedFile) render.Cell {
				if value(h) == "" && f.format.isTable() && h.Result.Status != forensics.StatusOK {
					return render.Text(string(h.Result.Status))
				}
				return optionalText(value(h))
			}}
	}
	all := bool(f.snapshots)
	return []render.Column[hashedFile]{
		{Name: "path", Title: "PATH", Long: true, Whole: true, Value: func(h *hashedFile) render.Cell {
			return render.Text(h.Path + deletedMark(h.Deleted && f.format.isTable()))
		}},
		{Name: "size", Title: "SIZE", Spare: 2, Value: func(h *hashedFile) render.Cell { return render.Size(h.Size).If(h.Err == nil) }},
		digest(forensics.SHA256, func(h *hashedFile) string { return h.SHA256 }),
		digest(forensics.SHA1, func(h *hashedFile) string { return h.SHA1 }),
		digest(forensics.MD5, func(h *hashedFile) string { return h.MD5 }),
		{Name: "status", Value: func(h *hashedFile) render.Cell { return render.Text(string(h.Result.Status)) }},
		{Name: "record", Value: func(h *hashedFile) render.Cell { return render.Int(h.Record) }},
		{Name: "deleted", Value: func(h *hashedFile) render.Cell { return render.Bool(h.Deleted) }},
		{Name: "snapshot", Title: titleIf(all, "SNAPSHOT"), Value: func(h *hashedFile) render.Cell {
			return snapshotCell(h.Result.Snapshot, f.format).If(all)
		}},
		{Name: "same_as", Title: titleIf(all, "SAME AS"), Spare: 1, Value: func(h *hashedFile) render.Cell {
			return snapshotCell(h.SameAs, f.format).If(h.Repeats)
		}},
	}
}
