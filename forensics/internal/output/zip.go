package output

import (
	"archive/zip"
	"bufio"
	"cmp"
	"context"
	"io"
	"io/fs"
	"time"

	"github.com/klauspost/compress/flate"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A zip archive ends with its directory, so one that is cut short does not open.
type zipFormat struct {
	w        *zip.Writer
	buffered *bufio.Writer
}

// NewZip starts a zip archive on w, which need not seek.
func NewZip(ctx context.Context, w io.Writer) *Archive {
	z := zipFormat{buffered: bufio.NewWriterSize(w, 256<<10)}
	z.w = zip.NewWriter(z.buffered)
	deflater, _ := flate.NewWriter(nil, flate.BestSpeed) // the level is valid
	z.w.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		deflater.Reset(w)
		return deflater, nil
	})
	return &Archive{ctx: ctx, format: z, started: time.Now()}
}

// The times that both of a zip header's fields hold. The manifest has the exact ones.
var (
	earliestInZip = time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)
	latestInZip   = time.Date(2106, 1, 1, 0, 0, 0, 0, time.UTC)
)

func (z zipFormat) start(name string, mode fs.FileMode, method uint16, modified time.Time) (io.Writer, error) {
	if modified.Before(earliestInZip) {
		modified = earliestInZip
	} else if modified.After(latestInZip) {
		modified = latestInZip
	}
	h := &zip.FileHeader{Name: name, Method: method, Modified: modified.UTC()}
	h.SetMode(mode)
	return z.w.CreateHeader(h)
}

func (z zipFormat) file(spec Spec, modified time.Time) (io.Writer, []ntfs.Extent, error) {
	w, err := z.start(spec.Name, 0o644, zip.Deflate, modified)
	return w, []ntfs.Extent{{Length: spec.Size}}, err
}

func (z zipFormat) folder(name string, modified time.Time) error {
	_, err := z.start(name, fs.ModeDir|0o755, zip.Store, modified)
	return err
}

func (z zipFormat) close() error { return cmp.Or(z.w.Close(), z.buffered.Flush()) }
