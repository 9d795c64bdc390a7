package rescue

import (
	"cmp"
	"io"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

// read returns n bytes from off, with zeros, which match nothing, for those
// that cannot be read.
func read(r io.ReaderAt, off int64, n int) []byte {
	b := make([]byte, n)
	fill(r, b, off)
	return b
}

// fill is read into b. It returns how many bytes could not be read, and goes on
// past an error that gives its range, as those of a [sectors.NewReader] do.
func fill(r io.ReaderAt, b []byte, off int64) (unreadable int64) {
	for len(b) > 0 {
		n, err := r.ReadAt(b, off)
		if n == len(b) || err == io.EOF { // A wrapped EOF is a fault inside a container.
			clear(b[n:])
			break
		}
		bad := min(cmp.Or(sectors.Unreadable(err), maxOffset), int64(len(b)-n))
		clear(b[n:][:bad])
		b, off, unreadable = b[n:][bad:], off+int64(n)+bad, unreadable+bad
	}
	return unreadable
}
