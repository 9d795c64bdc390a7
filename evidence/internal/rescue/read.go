package rescue

import (
	"cmp"
	"errors"
	"io"

	"github.com/ntfsz/ntfsz/evidence/internal/shadow"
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
		if b, off = b[n:][bad:], off+int64(n)+bad; !isLeftOut(err) {
			unreadable += bad
		}
	}
	return unreadable
}

// isLeftOut reports whether a clone or a snapshot never kept the bytes, which
// then held none of its volume's records.
func isLeftOut(err error) bool {
	var layer interface{ Absent() bool }
	return errors.As(err, &layer) && layer.Absent() || errors.Is(err, shadow.ErrNotPreserved)
}
