package ntfs

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

// device is the reader under a volume.
type device struct {
	r    io.ReaderAt // its errors give their range
	size int64
}

func newDevice(r io.ReaderAt, size int64) device { return device{sectors.NewReader(r), max(size, 0)} }

// A gap is a part of a buffer that could not be filled, and holds zeros.
type gap struct {
	start, end int
	cause      error
}

func addGap(gaps []gap, start, end int, cause error) []gap {
	if n := len(gaps); n > 0 && gaps[n-1].end == start && sameCause(gaps[n-1].cause, cause) {
		gaps[n-1].end = end
		return gaps
	}
	return append(gaps, gap{start, end, cause})
}

func sameCause(a, b error) bool { return a.Error() == b.Error() }

// gapIn returns the cause of the first gap that touches [start, end), or nil.
func gapIn(gaps []gap, start, end int) error {
	for _, g := range gaps {
		if g.start < end && g.end > start {
			return g.cause
		}
	}
	return nil
}

// read fills p from off. It appends what it could not read to gaps, counting
// p's first byte as base, and loses no more than the reader does.
func (d device) read(p []byte, off int64, base int, gaps []gap) []gap {
	inside := int(max(min(int64(len(p)), d.size-off), 0))
	for at := 0; at < inside; {
		n, err := d.r.ReadAt(p[at:inside], off+int64(at))
		if at += max(n, 0); at >= inside {
			break
		}
		if err == io.EOF { // A wrapped EOF is a fault inside a container, not its end.
			d.size, inside = off+int64(at), at
			break
		}
		end := inside
		if length := sectors.Unreadable(err); length > 0 {
			end = at + int(min(length, int64(inside-at)))
		}
		clear(p[at:end])
		gaps = addGap(gaps, base+at, base+end, deviceCause(cmp.Or(err, io.ErrNoProgress)))
		at = end
	}
	if inside < len(p) {
		clear(p[inside:])
		cause := fmt.Errorf("the image is truncated at byte %d of the volume: %w", d.size, io.ErrUnexpectedEOF)
		gaps = addGap(gaps, base+inside, base+len(p), cause)
	}
	return gaps
}

// deviceCause tells bytes that a layer does not have from bytes that it failed to read.
func deviceCause(err error) error {
	var layer interface{ Absent() bool }
	switch {
	case errors.Is(err, ErrUnavailable):
		return err
	case errors.As(err, &layer) && layer.Absent():
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return fmt.Errorf("read error: %w", err)
}
