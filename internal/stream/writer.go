package stream

import (
	"errors"
	"io"
)

// BlockSize is how much input an Encoder is given at a time.
const BlockSize = 64 << 10

// An Encoder encodes a stream a block at a time.
type Encoder interface {
	// Window returns how much earlier input a block's matches can use.
	Window() int
	// Encode appends to dst the encoding of data[start:], which follows data[:start].
	// Only a final block is empty.
	Encode(dst, data []byte, start int, final bool) []byte
}

// Encode appends to dst what a Writer would write for src.
func Encode(dst, src []byte, e Encoder) []byte {
	for start := 0; ; start += BlockSize {
		from, end := max(start-e.Window(), 0), min(start+BlockSize, len(src))
		if dst = e.Encode(dst, src[from:end], start-from, end == len(src)); end == len(src) {
			return dst
		}
	}
}

var errClosed = errors.New("the compressed stream is already closed")

// A Writer feeds an Encoder. Its output does not depend on how the input is split.
type Writer struct {
	sink    io.Writer
	encoder Encoder
	data    []byte // the window, and from start on the input that is not yet encoded
	start   int
	encoded []byte
	err     error
}

// Reset starts w on a new stream.
func (w *Writer) Reset(sink io.Writer, encoder Encoder) {
	*w = Writer{sink: sink, encoder: encoder, data: w.data[:0], encoded: w.encoded}
}

// Write holds back up to a block, since the last one is encoded differently.
func (w *Writer) Write(p []byte) (int, error) {
	written := 0
	for w.err == nil && written < len(p) {
		if room := w.start + BlockSize - len(w.data); room > 0 {
			n := min(room, len(p)-written)
			w.data = append(w.data, p[written:written+n]...)
			written += n
		} else {
			w.encode(false)
		}
	}
	return written, w.err
}

// EndBlock encodes the input so far, so that no match covers both it and what follows.
func (w *Writer) EndBlock() error {
	if w.err == nil && w.start < len(w.data) {
		w.encode(false)
	}
	return w.err
}

// Close ends the stream. Closing it again does nothing.
func (w *Writer) Close() error {
	if w.err == nil {
		w.encode(true)
	}
	if w.err != nil && !errors.Is(w.err, errClosed) {
		return w.err
	}
	w.err = errClosed
	return nil
}

func (w *Writer) encode(final bool) {
	if w.encoded = w.encoder.Encode(w.encoded[:0], w.data, w.start, final); len(w.encoded) > 0 {
		var n int
		if n, w.err = w.sink.Write(w.encoded); w.err == nil && n < len(w.encoded) {
			w.err = io.ErrShortWrite
		}
	}
	w.start = copy(w.data, w.data[max(len(w.data)-w.encoder.Window(), 0):])
	w.data = w.data[:w.start]
}
