package forensics

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/ntfsz/ntfsz/forensics/internal/carve"
	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
	"github.com/ntfsz/ntfsz/ntfs"
)

const carvedTree = "carved"

// CarveOptions adjust Carve, which runs one job.
type CarveOptions struct {
	Run
	// ImageOffset is where the source starts in its image. Names and the
	// manifest have offsets in the image.
	ImageOffset int64
}

// carvedRow is one line of a carve's manifest. docs/carving.md defines the fields.
type carvedRow struct {
	FormatVersion int    `json:"format_version"`
	Output        string `json:"output"`
	Offset        int64  `json:"offset"`
	Algorithm     string `json:"algorithm"`
	Size          int64  `json:"size"`
	digests
	Confidence carve.Confidence `json:"confidence"`
	Note       string           `json:"note,omitempty"`
	Sources    []carvedSource   `json:"sources"`
	File       string           `json:"file,omitempty"`
}

type carvedSource struct {
	carve.Range
	FileOffset *int64 `json:"file_offset,omitempty"`
}

// Carve finds LZNT1 units, WOF Xpress streams and prefetch files in source, or
// its memory pages. It writes them, decoded, under carved/ in dir, which must
// be empty or absent, with a row for each in manifest.jsonl. Totals count the
// files as OK, and a source that cannot be read whole as Damaged.
func Carve(ctx context.Context, source CarveSource, dir string, opts CarveOptions) (totals Totals, err error) {
	out, err := output.OpenFolder(dir)
	if err != nil {
		return totals, err
	}
	defer out.Close()
	if len(out.Held) > 0 {
		return totals, fmt.Errorf("%s: %w", dir, ErrNotEmpty)
	}
	defer func() { err = cmp.Or(err, out.Tidy()) }()
	if err := cmp.Or(out.Prepare(), out.Mkdir(carvedTree, ntfs.Times{})); err != nil {
		return totals, err
	}
	rows, err := createRows(out, manifest.Name)
	if err != nil {
		return totals, err
	}
	meter := opts.startMeter(source.size())
	defer meter.stop()
	buffer := make([]byte, pieceSize)
	for part := &source; part != nil && err == nil; part = part.next {
		result := okResult(part.name())
		err = part.scan(ctx, meter, &result, func(f *carve.Find) error {
			r, err := part.describe(f, opts.ImageOffset)
			if err == nil {
				err = writeFind(out, f, r, buffer)
			}
			if err != nil {
				return err
			}
			totals.add(StatusOK, f.Size)
			line, err := json.Marshal(r)
			if err == nil {
				_, err = rows.Add(append(line, '\n'))
			}
			return err
		})
		if result.Status != StatusOK {
			totals.add(result.Status, 0)
			opts.report(result)
		}
	}
	return totals, cmp.Or(err, rows.Flush(), rows.Close())
}

func findName(f *carve.Find, imageOffset int64) (string, error) {
	head := make([]byte, min(f.Size, carve.HeadSize))
	_, err := f.ReadAt(head, 0)
	return fmt.Sprintf("%012d.%s", imageOffset+f.Offset, carve.Extension(head)), err
}

// describe returns a find's row, less its digest.
func (c CarveSource) describe(f *carve.Find, imageOffset int64) (*carvedRow, error) {
	r := &carvedRow{FormatVersion: manifest.FormatVersion, Algorithm: f.Algorithm, Size: f.Size, Confidence: f.Confidence, Note: f.Note}
	for _, source := range f.Sources() {
		placed := carvedSource{Range: source}
		if c.file != nil {
			placed.FileOffset, placed.Offset = &source.Offset, placeOf(c.file, source.Offset)
		}
		if placed.Offset >= 0 {
			placed.Offset += imageOffset
		}
		r.Sources = append(r.Sources, placed)
	}
	name, err := findName(f, imageOffset)
	switch {
	case c.file != nil:
		r.File = c.name()
		name = fmt.Sprintf("%s-%012d.pages", strings.ToLower(strings.TrimSuffix(path.Base(r.File), path.Ext(r.File))), f.Offset)
	case c.memory:
		name = strings.TrimSuffix(name, path.Ext(name)) + ".pages"
	}
	r.Output, r.Offset = carvedTree+"/"+name, r.Sources[0].Offset
	return r, err
}

func writeFind(out output.Output, f *carve.Find, r *carvedRow, buffer []byte) error {
	file, err := out.Create(output.Spec{Name: r.Output, Size: f.Size})
	if err != nil {
		return err
	}
	hasher := newHasher([]Hash{SHA256})
	if _, err := io.CopyBuffer(io.MultiWriter(io.NewOffsetWriter(file, 0), hasher), io.NewSectionReader(f, 0, f.Size), buffer); err != nil {
		file.Discard()
		return fmt.Errorf("writing %s: %w", r.Output, err)
	}
	r.digests = hasher.digests()
	return file.Commit()
}
