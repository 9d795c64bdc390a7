package lzss

import (
	"io"

	"github.com/ntfsz/ntfsz/internal/stream"
)

// A Writer compresses a stream as [Compress] does. It holds the ring and up to 64 KiB of input.
type Writer struct {
	stream  stream.Writer
	encoder encoder
	written int64
	tooWide error
}

// NewWriter returns a Writer to dst. It fails if an option is out of range.
func NewWriter(dst io.Writer, options Options) (*Writer, error) {
	options, err := options.resolved()
	if err != nil {
		return nil, err
	}
	w := &Writer{encoder: encoder{options: options}}
	w.Reset(dst)
	return w, nil
}

// Reset starts w on a new stream, and keeps its options and buffers.
func (w *Writer) Reset(dst io.Writer) {
	w.encoder = encoder{options: w.encoder.options, finder: w.encoder.finder, history: w.encoder.history}
	w.written, w.tooWide = 0, nil
	w.stream.Reset(dst, &w.encoder)
}

// Write implements [io.Writer]. The output does not depend on how the input is
// split. A byte too wide for a literal is an error, here and in all later calls.
func (w *Writer) Write(p []byte) (int, error) {
	if w.tooWide != nil {
		return 0, w.tooWide
	}
	var fit int
	fit, w.tooWide = w.encoder.options.checkWidth(p, w.written)
	n, err := w.stream.Write(p[:fit])
	if w.written += int64(n); err != nil {
		return n, err
	}
	return n, w.tooWide
}

// Boundary encodes the input so far, so that no match covers both it and what
// follows. The MicroPython module does this at the end of each call. Up to seven
// bits stay unwritten until more input or Close.
func (w *Writer) Boundary() error {
	if w.tooWide != nil {
		return w.tooWide
	}
	return w.stream.EndBlock()
}

// Close ends the stream. It does not close the underlying writer.
func (w *Writer) Close() error {
	if w.tooWide != nil {
		return w.tooWide
	}
	return w.stream.Close()
}
