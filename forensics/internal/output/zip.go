package output

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"context"
	"io"
	"io/fs"
	"math"
	"slices"
	"time"

	"github.com/klauspost/compress/flate"

	"github.com/ntfsz/ntfsz/ntfs"
)

// A zip archive ends with its directory, so one that is cut short does not open.
type zipFormat struct {
	w        *zip.Writer
	buffered *bufio.Writer
	sink     *struct{ io.Writer } // what w writes to
}

// NewZip starts a zip archive on w, which need not seek.
func NewZip(ctx context.Context, w io.Writer) *Archive {
	z := zipFormat{buffered: bufio.NewWriterSize(w, 256<<10)}
	z.sink = &struct{ io.Writer }{z.buffered}
	z.w = zip.NewWriter(z.sink)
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

func (z zipFormat) start(name string, mode fs.FileMode, method uint16, size int64, modified time.Time) (io.Writer, error) {
	if modified.Before(earliestInZip) {
		modified = earliestInZip
	} else if modified.After(latestInZip) {
		modified = latestInZip
	}
	h := &zip.FileHeader{Name: name, Method: method, Modified: modified.UTC()}
	h.SetMode(mode)
	if size < math.MaxUint32 {
		return z.w.CreateHeader(h)
	}
	// Package zip puts the Zip64 field only in the directory, but a reader of a pipe needs it here.
	h.Extra = slices.Clone(emptyZip64Field)
	w, err := z.w.CreateHeader(h)
	h.Extra = h.Extra[len(emptyZip64Field):]
	return w, err
}

var emptyZip64Field = append([]byte{1, 0, 16, 0}, make([]byte, 16)...)

func (z zipFormat) file(spec Spec, modified time.Time) (io.Writer, []ntfs.Extent, error) {
	w, err := z.start(spec.Name, 0o644, zip.Deflate, spec.Size, modified)
	return w, []ntfs.Extent{{Length: spec.Size}}, err
}

func (z zipFormat) folder(name string, modified time.Time) error {
	_, err := z.start(name, fs.ModeDir|0o755, zip.Store, 0, modified)
	return err
}

func (z zipFormat) close() error {
	var end bytes.Buffer
	z.sink.Writer = &end
	if err := z.w.Close(); err != nil {
		return err
	}
	markWideOffsets(end.Bytes())
	_, err := end.WriteTo(z.buffered)
	return cmp.Or(err, z.buffered.Flush())
}

// markWideOffsets mends the directory's entries of huge members. Package zip
// gives their Zip64 field an offset without marking the narrow one as unused,
// which 7-Zip calls an error.
func markWideOffsets(directory []byte) {
	const sizesAt, offsetAt, entrySize, unused = 20, 42, 46, "\xff\xff\xff\xff"
	for {
		at := bytes.Index(directory, []byte("PK\x01\x02"))
		if at < 0 || len(directory) < at+entrySize {
			return
		}
		if string(directory[at+sizesAt:][:8]) == unused+unused {
			copy(directory[at+offsetAt:], unused)
		}
		directory = directory[at+1:]
	}
}
