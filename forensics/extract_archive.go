package forensics

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
	"github.com/ntfsz/ntfsz/ntfs"
)

// An ArchiveFormat names a kind of archive.
type ArchiveFormat string

// The formats.
const (
	Zip ArchiveFormat = "zip"
	Tar ArchiveFormat = "tar"
)

// ExtractArchive is [Extract] into an archive on w, which need not seek. Files
// come in the order of the disk, and manifest.jsonl and extraction.json last.
// If it fails, what it has written does not end as an archive must. It cannot be resumed.
func ExtractArchive(ctx context.Context, v *ntfs.Volume, w io.Writer, format ArchiveFormat, opts ExtractOptions) (Totals, error) {
	start := map[ArchiveFormat]func(context.Context, io.Writer) *output.Archive{Zip: output.NewZip, Tar: output.NewTar}[format]
	switch {
	case start == nil:
		return Totals{}, fmt.Errorf("unknown archive format %q", format)
	case opts.Resume:
		return Totals{}, errors.New("an archive cannot be resumed")
	}
	selected, err := opts.passes(ctx, v)
	if err != nil {
		return Totals{}, err
	}
	defer selected.close()
	out, record := start(ctx, w), newExtraction(selected.first, &opts)
	rows := &spooledRows{journal: manifest.NewSpool()}
	defer rows.journal.Close()
	x := &extractor{opts: opts, out: out, journal: rows.journal, publish: rows.publish}
	if err = x.run(ctx, selected); err == nil {
		err = out.WriteFolders()
	}
	if err == nil {
		err = output.WriteFile(out, output.Spec{Name: manifest.Name, Size: rows.size}, rows)
	}
	if record.end(selected, x.totals, err); err == nil {
		err = record.save(out)
	}
	if err == nil {
		err = out.Close()
	}
	return x.totals, err
}

// spooledRows is a manifest that is read once all its rows are there.
type spooledRows struct {
	journal *manifest.Writer
	order   []manifest.Place
	size    int64
	unread  []byte
}

func (r *spooledRows) publish(at manifest.Place) error {
	r.order, r.size = append(r.order, at), r.size+at.Length
	return nil
}

func (r *spooledRows) Read(p []byte) (n int, err error) {
	if len(r.unread) == 0 {
		if len(r.order) == 0 {
			return 0, io.EOF
		}
		r.unread, err = r.journal.AppendFrom(nil, r.order[0])
		r.order = r.order[1:]
	}
	n = copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, err
}
