package output

import (
	"archive/tar"
	"context"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"time"

	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	// sparseFrom is how many bytes of holes make a member sparse. Not every
	// program reads such members, so they are kept for when zeros would hurt.
	sparseFrom = 1 << 30
	tarBlock   = 512
	tarBuffer  = 256 << 10
	// longestHeaders is how much is held back while no member has data.
	longestHeaders = 4 << 20
)

// A tar archive that ends between members passes for whole with most readers.
// So what is sent always ends inside a member's data, until the last write.
type tarFormat struct {
	w       *tar.Writer
	out     io.Writer
	pending []byte
}

// NewTar starts a POSIX tar archive on w.
func NewTar(ctx context.Context, w io.Writer) *Archive {
	t := &tarFormat{out: w}
	t.w = tar.NewWriter(writerFunc(func(p []byte) (int, error) {
		t.pending = append(t.pending, p...)
		return len(p), nil
	}))
	return &Archive{ctx: ctx, format: t, started: time.Now()}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// send writes all that is pending but its last byte, if that is at least so much.
func (t *tarFormat) send(least int) error {
	if len(t.pending) < least {
		return nil
	}
	last := len(t.pending) - 1
	_, err := t.out.Write(t.pending[:last])
	t.pending = append(t.pending[:0], t.pending[last])
	return err
}

// Write takes a member's data.
func (t *tarFormat) Write(p []byte) (int, error) {
	n, err := t.w.Write(p)
	if err == nil && n > 0 {
		err = t.send(tarBuffer)
	}
	return n, err
}

func (t *tarFormat) header(h *tar.Header) error {
	if err := t.send(longestHeaders); err != nil {
		return err
	}
	h.Format = tar.FormatPAX
	return t.w.WriteHeader(h)
}

func (t *tarFormat) file(spec Spec, modified time.Time) (io.Writer, []ntfs.Extent, error) {
	h := &tar.Header{Typeflag: tar.TypeReg, Name: spec.Name, Size: spec.Size, Mode: 0o644, ModTime: modified}
	if spec.Data != nil && spec.Size >= sparseFrom {
		data, stored := spec.Data(), int64(0)
		for _, e := range data {
			stored += e.Length
		}
		if spec.Size-stored >= sparseFrom {
			return t, data, t.sparseHeader(h, data, stored)
		}
	}
	return t, []ntfs.Extent{{Length: spec.Size}}, t.header(h)
}

// Package tar will not write the records of a sparse member, so it is given
// them misspelt. No name holds a NUL or a line break.
var misspeltRecord = regexp.MustCompile(`[\x00\n][0-9]+ GNU(_)sparse\.`)

// sparseHeader starts a member in GNU's sparse format 1.0: a map of its ranges, and then their data.
func (t *tarFormat) sparseHeader(h *tar.Header, data []ntfs.Extent, stored int64) error {
	ranges := fmt.Appendf(nil, "%d\n", len(data)+1)
	for _, e := range data {
		ranges = fmt.Appendf(ranges, "%d\n%d\n", e.Offset, e.Length)
	}
	ranges = fmt.Appendf(ranges, "%d\n0\n", h.Size)
	ranges = append(ranges, make([]byte, -len(ranges)&(tarBlock-1))...)
	h.PAXRecords = map[string]string{
		"GNU_sparse.major": "1", "GNU_sparse.minor": "0", "GNU_sparse.name": h.Name, "GNU_sparse.realsize": strconv.FormatInt(h.Size, 10),
	}
	// A reader that does not know the format unpacks it under this name, and not as the file.
	h.Name, h.Size, h.Format = "GNUSparseFile.0/"+h.Name, int64(len(ranges))+stored, tar.FormatPAX
	if err := t.w.Flush(); err != nil {
		return err
	}
	start := len(t.pending)
	if err := t.w.WriteHeader(h); err != nil {
		return err
	}
	for _, match := range misspeltRecord.FindAllSubmatchIndex(t.pending[start:], -1) {
		t.pending[start+match[2]] = '.'
	}
	_, err := t.w.Write(ranges)
	return err
}

func (t *tarFormat) folder(name string, modified time.Time) error {
	return t.header(&tar.Header{Typeflag: tar.TypeDir, Name: name, Mode: 0o755, ModTime: modified})
}

func (t *tarFormat) link(existing, name string, modified time.Time) error {
	return t.header(&tar.Header{Typeflag: tar.TypeLink, Name: name, Linkname: existing, Mode: 0o644, ModTime: modified})
}

func (t *tarFormat) close() error {
	if err := t.w.Close(); err != nil {
		return err
	}
	_, err := t.out.Write(t.pending)
	return err
}
