package xpress

import (
	"io"

	"github.com/ntfsz/ntfsz/internal/stream"
)

// A Reader decompresses plain Xpress as [Decompress] does, in 104 KiB of buffers.
type Reader struct {
	stream  stream.Reader
	decoder plainDecoder
}

// NewReader returns a Reader of src. The stream ends where src does.
func NewReader(src io.Reader) *Reader {
	r := new(Reader)
	r.Reset(src)
	return r
}

// Reset starts r on a new stream, and keeps its buffers.
func (r *Reader) Reset(src io.Reader) {
	r.decoder = plainDecoder{}
	r.stream.Reset(src, &r.decoder, plainWindow)
}

// Read implements [io.Reader]. Invalid input is a [*CorruptError].
func (r *Reader) Read(p []byte) (int, error) { return r.stream.Read(p) }

// A HuffmanReader decompresses Xpress Huffman as [DecompressHuffman] does, in
// 160 KiB of buffers whatever the size.
type HuffmanReader struct {
	stream  stream.Reader
	decoder huffmanDecoder
}

// NewHuffmanReader returns a HuffmanReader of src, which holds exactly size plain
// bytes. It may read past the stream's end.
func NewHuffmanReader(src io.Reader, size int64) *HuffmanReader {
	r := new(HuffmanReader)
	r.Reset(src, size)
	return r
}

// Reset starts r on a new stream, and keeps its buffers.
func (r *HuffmanReader) Reset(src io.Reader, size int64) {
	r.decoder.reset(size)
	r.stream.Reset(src, &r.decoder, huffmanWindow)
}

// Read implements [io.Reader]. Invalid input is a [*CorruptError], and the error
// for a stream that goes on past its size wraps [io.ErrShortBuffer].
func (r *HuffmanReader) Read(p []byte) (int, error) { return r.stream.Read(p) }
