package codec

// The compcol crate frames a stream by putting its plain size before it, as 64 bits.

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"math/bits"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/lzs"
	"github.com/ntfsz/ntfsz/xpress"
)

const frameHeaderSize = 8

func readFramedXpress(src io.Reader, _ int64) (io.Reader, error) {
	return readFrame("xpress-framed", src, xpress.NewReader)
}

func readFramedLZS(src io.Reader, _ int64) (io.Reader, error) {
	return readFrame("lzs-framed", src, lzs.NewReader)
}

func readFrame[R io.Reader](format lz.Format, src io.Reader, newReader func(io.Reader) R) (io.Reader, error) {
	frame := &wrapper{format: format, source: src}
	header, err := frame.header(frameHeaderSize)
	if err != nil {
		return nil, err
	}
	size := binary.LittleEndian.Uint64(header)
	if size > math.MaxInt64 {
		return nil, format.Corrupt(0, "a plain size of %d is beyond any file's", size)
	}
	return &sizedReader{source: innerReader{frame, newReader(frame)}, size: int64(size), mismatch: frame.corrupt}, nil
}

func writeFramedXpress(dst io.Writer, o Options) (io.WriteCloser, error) {
	w := &frameWriter{dst: dst, finish: func(stream []byte, size uint64) []byte {
		if size == 0 {
			return nil
		}
		return stream
	}}
	w.inner = xpress.NewWriterLevel(&w.held, o.Level)
	return w, nil
}

func writeFramedLZS(dst io.Writer, o Options) (io.WriteCloser, error) {
	w := &frameWriter{dst: dst, finish: func(stream []byte, _ uint64) []byte {
		// Pad with ones: of the last zeros, all but seven are padding and not end marker.
		last := stream[len(stream)-2:]
		last[1] |= 1<<(bits.TrailingZeros16(binary.BigEndian.Uint16(last))-7) - 1
		return stream
	}}
	w.inner = lzs.NewWriterLevel(&w.held, o.Level)
	return w, nil
}

// A frameWriter holds the compressed stream until Close, when its size is known.
type frameWriter struct {
	dst    io.Writer
	inner  io.WriteCloser
	finish func(stream []byte, size uint64) []byte
	held   bytes.Buffer
	size   uint64
	closed bool
	err    error
}

func (w *frameWriter) Write(p []byte) (int, error) {
	n, err := w.inner.Write(p)
	w.size += uint64(n)
	return n, err
}

func (w *frameWriter) Close() error {
	if w.closed {
		return w.err
	}
	w.closed = true
	if w.err = w.inner.Close(); w.err == nil {
		header, stream := binary.LittleEndian.AppendUint64(nil, w.size), w.finish(w.held.Bytes(), w.size)
		_, w.err = io.Copy(w.dst, io.MultiReader(bytes.NewReader(header), bytes.NewReader(stream)))
	}
	return w.err
}
