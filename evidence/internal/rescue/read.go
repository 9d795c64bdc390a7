package rescue

import (
	"errors"
	"io"
)

// read returns n bytes from off, with zeros, which match nothing, for those
// that cannot be read.
func read(r io.ReaderAt, off int64, n int) []byte {
	b := make([]byte, n)
	fill(r, b, off)
	return b
}

// fill is read into b. It returns how many bytes could not be read.
func fill(r io.ReaderAt, b []byte, off int64) (unreadable int64) {
	// A failing disk is slow to fail, so a bad place costs a page and not a sector.
	const page = 4096
	if off < 0 {
		clear(b)
		return 0
	}
	for step := len(b); len(b) > 0; {
		want := min(step, len(b))
		n, err := r.ReadAt(b[:want], off)
		b, off = b[n:], off+int64(n)
		var known interface{ Unreadable() int64 }
		bad := want - n
		switch {
		case bad == 0:
		case errors.As(err, &known) && known.Unreadable() > 0:
			bad = int(min(known.Unreadable(), int64(len(b))))
		case err == io.EOF: //nolint:errorlint // A wrapped EOF is a fault inside a container.
			clear(b)
			return unreadable
		case step > page:
			step, bad = page, 0
		}
		clear(b[:bad])
		b, off, unreadable = b[bad:], off+int64(bad), unreadable+int64(bad)
	}
	return unreadable
}
