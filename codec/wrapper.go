package codec

import (
	"errors"
	"io"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// A wrapper is the input of a format that puts a header before another's stream.
type wrapper struct {
	format     lz.Format
	source     io.Reader
	headerSize int
	read       int64 // the header included
}

func (w *wrapper) Read(p []byte) (int, error) {
	n, err := w.source.Read(p)
	w.read += int64(n)
	return n, err
}

// header returns the header's next n bytes.
func (w *wrapper) header(n int) ([]byte, error) {
	field := make([]byte, n)
	_, err := io.ReadFull(w, field)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, w.format.Truncated(int(w.read))
	}
	w.headerSize += n
	return field, err
}

// corrupt reports a fault that shows only once the input so far is read.
func (w *wrapper) corrupt(reason string) error {
	return &CorruptError{Format: string(w.format), Offset: w.read, Reason: reason}
}

// An innerReader reads the stream inside a wrapper, and words its faults as the wrapper's.
type innerReader struct {
	outer *wrapper
	plain io.Reader
}

func (r innerReader) Read(p []byte) (int, error) {
	n, err := r.plain.Read(p)
	if fault, ok := errors.AsType[*CorruptError](err); ok {
		err = &CorruptError{Format: string(r.outer.format), Offset: int64(r.outer.headerSize) + fault.Offset, Reason: fault.Reason}
	} else if errors.Is(err, lz.ErrPastSize) {
		err = r.outer.corrupt("the stream holds more than its stated size")
	}
	return n, err
}
