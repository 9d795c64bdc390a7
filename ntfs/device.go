package ntfs

import (
	"errors"
	"fmt"
	"io"
)

// retrySize is how finely a failed read is tried again.
const retrySize = 512

// device is the reader under a volume.
type device struct {
	r    io.ReaderAt
	size int64
}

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
	stepwise := false
	for at := 0; at < inside; {
		end := inside
		if stepwise {
			end = min(end, at+retrySize-int((off+int64(at))%retrySize))
		}
		n, err := d.r.ReadAt(p[at:end], off+int64(at))
		if at += max(n, 0); at >= end {
			continue
		}
		var known interface{ Unreadable() int64 }
		switch {
		case errors.As(err, &known) && known.Unreadable() > 0:
			end = at + int(min(known.Unreadable(), int64(inside-at)))
		case err == io.EOF: // A wrapped EOF is a fault inside a container, not its end.
			d.size, inside = off+int64(at), at
			continue
		case !stepwise:
			stepwise = true
			continue
		case err == nil:
			err = io.ErrNoProgress
		}
		clear(p[at:end])
		gaps = addGap(gaps, base+at, base+end, fmt.Errorf("read error: %w", err))
		at = end
	}
	if inside < len(p) {
		clear(p[inside:])
		cause := fmt.Errorf("the image is truncated at byte %d of the volume: %w", d.size, io.ErrUnexpectedEOF)
		gaps = addGap(gaps, base+inside, base+len(p), cause)
	}
	return gaps
}
