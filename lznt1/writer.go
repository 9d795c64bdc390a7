package lznt1

import (
	"io"

	"github.com/ntfsz/ntfsz/internal/match"
	"github.com/ntfsz/ntfsz/internal/stream"
)

// A Level trades speed against size. All codecs of this module share the type.
type Level = match.Level

// The compression levels.
const (
	Fast    = match.Fast
	Default = match.Default
	Best    = match.Best
)

// A Writer compresses a stream as [Compress] does. It holds up to 64 KiB of input.
type Writer struct {
	stream  stream.Writer
	encoder encoder
}

// NewWriter returns a Writer to dst at the default level.
func NewWriter(dst io.Writer) *Writer { return NewWriterLevel(dst, Default) }

// NewWriterLevel returns a Writer to dst at the given level.
func NewWriterLevel(dst io.Writer, level Level) *Writer {
	w := new(Writer)
	w.encoder.parser.Level = level
	w.Reset(dst)
	return w
}

// Reset starts w on a new stream, and keeps its level and buffers.
func (w *Writer) Reset(dst io.Writer) {
	w.encoder = encoder{parser: w.encoder.parser}
	w.stream.Reset(dst, &w.encoder)
}

// Write implements [io.Writer]. The output does not depend on how the input is split.
func (w *Writer) Write(p []byte) (int, error) { return w.stream.Write(p) }

// Close ends the stream. It does not close the underlying writer.
func (w *Writer) Close() error { return w.stream.Close() }
