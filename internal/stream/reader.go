// Package stream turns the codecs' decoders and encoders into readers and
// writers whose memory does not grow with the input.
package stream

import (
	"errors"
	"io"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// A Decoder can stop and go on. Decode returns nil at the end of the stream,
// [lz.ErrMoreInput] when it has used up b.Src, and [io.ErrShortBuffer] itself
// when it has filled b.Dst.
type Decoder interface {
	Decode(b *lz.Buffers) error
}

const (
	inputSize     = 32 << 10
	outputSize    = 64 << 10
	maxEmptyReads = 100
)

// A Reader reads a Decoder's output.
type Reader struct {
	source    io.Reader
	sourceErr error // held until the input before it is decoded
	decoder   Decoder
	window    int
	b         lz.Buffers
	dropped   int64 // input before b.Src
	served    int   // where the unread output starts in b.Dst
	state     error // why the decoder last stopped
}

// Reset starts r on a stream whose matches reach back at most window bytes.
func (r *Reader) Reset(source io.Reader, decoder Decoder, window int) {
	src, dst := r.b.Src[:0], r.b.Dst
	if dst == nil {
		src, dst = make([]byte, 0, inputSize), make([]byte, window+outputSize)
	}
	*r = Reader{source: source, decoder: decoder, window: window, b: lz.Buffers{Src: src, Dst: dst}}
}

// Read returns all the output that precedes a fault, and then the fault.
func (r *Reader) Read(p []byte) (int, error) {
	for r.served == r.b.Out && len(p) > 0 {
		switch r.state {
		case nil:
		case io.ErrShortBuffer: //nolint:errorlint // when wrapped, it is a fault
			r.b.Out = copy(r.b.Dst, r.b.Dst[max(r.b.Out-r.window, 0):r.b.Out])
			r.served = r.b.Out
		case lz.ErrMoreInput:
			if r.sourceErr != nil {
				return 0, r.sourceErr
			}
			r.fill()
		default:
			return 0, r.state
		}
		if r.state = r.decoder.Decode(&r.b); r.state == nil {
			r.state = io.EOF
		} else if corrupt, ok := errors.AsType[*lz.CorruptError](r.state); ok {
			corrupt.Offset += r.dropped
		}
	}
	n := copy(p, r.b.Dst[r.served:r.b.Out])
	r.served += n
	return n, nil
}

func (r *Reader) fill() {
	b := &r.b
	if b.In >= inputSize/2 {
		r.dropped += int64(b.In)
		b.Src, b.In = b.Src[:copy(b.Src, b.Src[b.In:])], 0
	}
	for range maxEmptyReads {
		n, err := r.source.Read(b.Src[len(b.Src):cap(b.Src)])
		b.Src = b.Src[:len(b.Src)+n]
		if b.Final = err == io.EOF; !b.Final {
			r.sourceErr = err
		}
		if n > 0 || err != nil {
			return
		}
	}
	r.sourceErr = io.ErrNoProgress
}
