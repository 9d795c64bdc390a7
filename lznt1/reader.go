package lznt1

import (
	"io"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/internal/stream"
)

// A Reader decompresses a stream as [Decompress] does, in 96 KiB of buffers.
type Reader struct{ stream stream.Reader }

// NewReader returns a Reader of src. It may read past the stream's end.
func NewReader(src io.Reader) *Reader {
	r := new(Reader)
	r.Reset(src)
	return r
}

// Reset starts r on a new stream, and keeps its buffers.
func (r *Reader) Reset(src io.Reader) { r.stream.Reset(src, decoder{}, 0) }

// Read implements [io.Reader]. Invalid input is a [*CorruptError].
func (r *Reader) Read(p []byte) (int, error) { return r.stream.Read(p) }

// decoder stops only between chunks, and so has nothing to remember.
type decoder struct{}

func (decoder) Decode(b *lz.Buffers) error {
	for len(b.Dst)-b.Out >= chunkSize {
		if ended, err := decodeChunk(b); ended || err != nil {
			return err
		}
	}
	return io.ErrShortBuffer
}
