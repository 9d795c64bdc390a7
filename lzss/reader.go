package lzss

import (
	"io"

	"github.com/ntfsz/ntfsz/internal/stream"
)

// A Reader decompresses a stream as [Decompress] does, in 128 KiB of buffers.
type Reader struct {
	stream  stream.Reader
	decoder decoder
}

// NewReader returns a Reader of src. The options come from the stream's header.
func NewReader(src io.Reader) *Reader {
	r := new(Reader)
	r.Reset(src)
	return r
}

// Reset starts r on a new stream, and keeps its buffers.
func (r *Reader) Reset(src io.Reader) {
	r.decoder = decoder{}
	r.stream.Reset(src, &r.decoder, 0)
}

// Read implements [io.Reader]. Invalid input is a [*CorruptError].
func (r *Reader) Read(p []byte) (int, error) { return r.stream.Read(p) }
