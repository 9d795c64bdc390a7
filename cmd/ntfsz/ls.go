package main

import (
	"bufio"
	"cmp"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

func lsCommand(a *app) *cobra.Command {
	var (
		image            imageFlags
		format           formatFlags
		opts             forensics.ListOptions
		long, slackNames bool
	)
	cmd := &cobra.Command{
		Use:   "ls IMAGE [PATH]",
		Short: "List files and folders",
		Long: `List a folder, by default the root. PATH may also be a file or a glob.

CSV and JSON Lines always have every column. A body file is for Sleuth Kit's
mactime, and has the times of both $STANDARD_INFORMATION and $FILE_NAME.`,
		Example: `  ntfsz ls disk.E01 -l 'C:\Windows\System32'
  ntfsz ls disk.E01 -r --deleted --format csv
  ntfsz ls disk.E01 -l --slack-names Users/ann/Documents
  ntfsz ls disk.E01 -r --deleted --streams --system --format bodyfile`,
		Args: arguments(-1, "IMAGE"),
		RunE: func(_ *cobra.Command, args []string) error {
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			opts.Patterns, opts.Report = args[1:], a.report
			l := lister{v: e.Volume(), opts: opts, slackNames: slackNames, volumeOffset: e.Partition().Offset}
			if format.format != "bodyfile" && (long || !format.isTable()) {
				l.owners = &ownerFinder{a: a, v: e.Volume()}
				table := newTable(a, format, lsColumnsFor(format, slackNames))
				err := l.each(table.Add)
				return cmp.Or(table.Flush(), err)
			}
			w := bufio.NewWriterSize(a.stdout, 64<<10)
			err = l.each(func(row *lsRow) (err error) {
				if format.isTable() {
					_, err = w.WriteString(display.Printable(row.Path) + row.mark() + "\n")
				} else {
					_, err = w.Write(appendBodyLines(w.AvailableBuffer(), e.Volume(), row))
				}
				return err
			})
			return cmp.Or(w.Flush(), err)
		},
	}
	cmd.Flags().BoolVarP(&opts.Recursive, "recursive", "r", false, "list all that is below the folder")
	cmd.Flags().BoolVarP(&long, "long", "l", false, "show type, size, owner, algorithm, time and record")
	cmd.Flags().BoolVar(&slackNames, "slack-names", false, "also names that survive only in the slack of indexes and records")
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

// An lsRow is a file, a stream or a name in slack.
type lsRow struct {
	item
	owner ntfs.SID
	slack *ntfs.SlackName // with its offset in the image
}

// mark follows the path where there are no columns.
func (r *lsRow) mark() string {
	if r.slack != nil {
		return " (" + string(r.slack.Place) + " slack)"
	}
	return deletedMark(r.Deleted)
}

type lister struct {
	v            *ntfs.Volume
	opts         forensics.ListOptions
	slackNames   bool
	volumeOffset int64
	owners       *ownerFinder // nil if they are not shown
}

// each calls add for every row, which is valid only during the call.
func (l lister) each(add func(*lsRow) error) error {
	var row lsRow
	if l.slackNames {
		l.opts.Slack = func(i *item, name ntfs.SlackName) error {
			name.Offset += l.volumeOffset
			return add(&lsRow{item: *i, slack: &name})
		}
	}
	return forensics.List(l.v, l.opts, func(i *item) error {
		if row.item = *i; l.owners != nil {
			row.owner = l.owners.of(i.Path, &i.Metadata)
		}
		return add(&row)
	})
}

// An ownerFinder warns of the first owner that damage hides.
type ownerFinder struct {
	a      *app
	v      *ntfs.Volume
	warned bool
}

func (o *ownerFinder) of(path string, m *ntfs.Metadata) ntfs.SID {
	sid, err := o.v.Owner(*m)
	// A bare $MFT is known to lack them, and a deleted file's descriptor may be gone.
	if err != nil && !o.warned && !o.a.bareMFT && !m.Deleted {
		o.warned = true
		o.a.say("warning: the owner of %s, and perhaps of others, is unknown: %v", path, err)
	}
	return sid
}
