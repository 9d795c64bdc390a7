// Package sparse writes files with holes where their content is zeros.
package sparse

import (
	"bytes"
	"io"
	"os"
)

// blockSize is the least that is left as a hole, and Windows' unit for them.
const blockSize = 64 << 10

var zeros [blockSize]byte

// A Writer skips blocks of zeros if it writes to the end of a regular file, and
// is otherwise the writer under it.
type Writer struct {
	w       io.Writer
	file    *os.File // nil if there can be no holes
	end     int64    // of what is written
	pending int64    // the zeros that follow
}

// NewWriter returns a Writer, which must be flushed.
func NewWriter(w io.Writer) *Writer {
	if f, ok := w.(*os.File); ok {
		info, err := f.Stat()
		// A file that may only be appended to can refuse a change of size.
		if at, _ := f.Seek(0, io.SeekCurrent); err == nil && info.Mode().IsRegular() && at == info.Size() && f.Truncate(at) == nil {
			Allow(f)
			return &Writer{w: w, file: f, end: at}
		}
	}
	return &Writer{w: w}
}

func (w *Writer) Write(p []byte) (n int, err error) {
	if w.file == nil {
		return w.w.Write(p)
	}
	for n < len(p) {
		hole := run(p[n:], true)
		n, w.pending = n+hole, w.pending+int64(hole)
		if data := run(p[n:], false); data > 0 {
			if err := w.Flush(); err != nil {
				return n, err
			}
			written, err := w.file.Write(p[n:][:data])
			if n, w.end = n+written, w.end+int64(written); err != nil {
				return n, err
			}
		}
	}
	return n, nil
}

// run returns the length of the leading blocks that are zeros, or that are not.
func run(p []byte, zero bool) (n int) {
	for n < len(p) {
		size := min(len(p)-n, blockSize)
		if bytes.Equal(p[n:][:size], zeros[:size]) != zero {
			break
		}
		n += size
	}
	return n
}

// Flush extends the file over the zeros that were skipped last. A seek alone
// would not do so, nor move the next write of a file that is appended to.
func (w *Writer) Flush() error {
	if w.pending == 0 {
		return nil
	}
	w.end, w.pending = w.end+w.pending, 0
	if err := w.file.Truncate(w.end); err != nil {
		return err
	}
	_, err := w.file.Seek(w.end, io.SeekStart)
	return err
}
