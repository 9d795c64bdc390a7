package xpress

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

// A Writer compresses to plain Xpress as [Compress] does. It holds the window, up
// to 64 KiB of input, and the output since the last flag word. It does not wait
// for the match that will share a length byte: it settles that match's length
// at ten, and splits the match if it proves longer.
type Writer struct {
	stream  stream.Writer
	encoder plainEncoder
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
	w.encoder = plainEncoder{parser: w.encoder.parser}
	w.stream.Reset(dst, &w.encoder)
}

// Write implements [io.Writer]. The output does not depend on how the input is split.
func (w *Writer) Write(p []byte) (int, error) { return w.stream.Write(p) }

// Close ends the stream. It does not close the underlying writer.
func (w *Writer) Close() error { return w.stream.Close() }

// A HuffmanWriter compresses to Xpress Huffman as [CompressHuffman] does. It holds
// the window and one block of input, 64 KiB each. The caller must record the plain size.
type HuffmanWriter struct {
	stream  stream.Writer
	encoder huffmanEncoder
}

// NewHuffmanWriter returns a HuffmanWriter to dst at the default level.
func NewHuffmanWriter(dst io.Writer) *HuffmanWriter { return NewHuffmanWriterLevel(dst, Default) }

// NewHuffmanWriterLevel returns a HuffmanWriter to dst at the given level.
func NewHuffmanWriterLevel(dst io.Writer, level Level) *HuffmanWriter {
	w := new(HuffmanWriter)
	w.encoder.parser.Level = level
	w.Reset(dst)
	return w
}

// Reset starts w on a new stream, and keeps its level and buffers.
func (w *HuffmanWriter) Reset(dst io.Writer) {
	w.encoder = huffmanEncoder{parser: w.encoder.parser}
	w.stream.Reset(dst, &w.encoder)
}

// Write implements [io.Writer]. The output does not depend on how the input is split.
func (w *HuffmanWriter) Write(p []byte) (int, error) { return w.stream.Write(p) }

// Close ends the stream. It does not close the underlying writer.
func (w *HuffmanWriter) Close() error { return w.stream.Close() }
