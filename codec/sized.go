package codec

import (
	"errors"
	"fmt"
	"io"
)

// A sizedReader fails unless its source holds exactly size bytes.
type sizedReader struct {
	source     io.Reader
	size, read int64
	mismatch   func(reason string) error
	err        error
}

func (r *sizedReader) Read(p []byte) (n int, err error) {
	if r.err != nil {
		return 0, r.err
	}
	n, r.err = r.source.Read(p)
	if left := r.size - r.read; int64(n) > left {
		n, r.err = int(left), r.mismatch(fmt.Sprintf("the stream holds more than its stated size of %d bytes", r.size))
	}
	if r.read += int64(n); errors.Is(r.err, io.EOF) && r.read < r.size {
		r.err = r.mismatch(fmt.Sprintf("the stream ends after %d of its stated %d bytes", r.read, r.size))
	}
	return n, r.err
}
