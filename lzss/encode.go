package lzss

import (
	"fmt"

	"github.com/ntfsz/ntfsz/internal/bitio"
	"github.com/ntfsz/ntfsz/internal/match"
	"github.com/ntfsz/ntfsz/internal/stream"
)

// Compress appends the compressed form of src to dst. If an option is out of
// range, or a byte is too wide for a literal, it returns dst and an error.
func Compress(dst, src []byte, options Options) ([]byte, error) {
	options, err := options.resolved()
	if err != nil {
		return dst, err
	}
	if _, err := options.checkWidth(src, 0); err != nil {
		return dst, err
	}
	return stream.Encode(dst, src, &encoder{options: options}), nil
}

// checkWidth returns how many bytes of p fit in a literal before one does not.
// The input has offset bytes before p.
func (o Options) checkWidth(p []byte, offset int64) (int, error) {
	for i, c := range p {
		if c>>o.LiteralBits != 0 {
			return i, fmt.Errorf("lzss: byte %#02x at offset %d does not fit in %d literal bits", c, offset+int64(i), o.LiteralBits)
		}
	}
	return len(p), nil
}

type encoder struct {
	options Options
	finder  match.Finder
	history []byte // the ring's bytes from oldest to newest, and then the block
	bits    bitio.Writer
	ring    ring
}

// Window is zero because the ring has the history, its first zeros included.
func (*encoder) Window() int { return 0 }

func (e *encoder) Encode(dst, data []byte, start int, final bool) []byte {
	o, r := e.options, &e.ring
	if r.size == 0 {
		dst, r.size = e.bits.Append(dst, o.header(), 8), 1<<o.WindowBits
	}
	e.history = append(append(append(e.history[:0], r.bytes[r.next:r.size]...), r.bytes[:r.next]...), data[start:]...)
	shortest := o.minMatch()
	e.finder.Reset(e.history, shortest)
	for pos := r.size; pos < len(e.history); {
		want := e.history[pos:min(pos+shortest+1<<o.SizeBits-1, len(e.history))]
		index, length := e.longest(pos, want)
		if length >= shortest {
			dst = e.bits.Append(dst, index<<o.SizeBits|(length-shortest), 1+o.WindowBits+o.SizeBits)
		} else {
			dst, length = e.bits.Append(dst, 1<<o.LiteralBits|int(want[0]), 1+o.LiteralBits), 1
		}
		r.write(want[:length])
		pos += length
	}
	if final {
		dst = e.bits.Pad(dst)
	}
	return dst
}

// maxTies bounds the search for a lower index once no match can be longer.
const maxTies = 16

// longest finds the most of want that the ring holds in one piece. Like the
// module, it prefers the lowest index among equals.
func (e *encoder) longest(pos int, want []byte) (index, length int) {
	r := &e.ring
	try := func(from int) {
		at := (r.next - (pos - from)) & (r.size - 1)
		if n := match.Common(r.bytes[at:r.size], want); n > length || n == length && at < index {
			index, length = at, n
		}
	}
	// In the ring the newest bytes run on into the oldest, which the finder cannot know.
	try(pos - 1)
	try(pos - 2)
	// Within a run, the nearest candidates are all cut short by the ring's write position.
	tries := 8*e.options.Level.Depth() + len(want)
	for from := e.finder.Before(pos); from >= pos-r.size && tries > 0; tries-- {
		if try(from); length == len(want) {
			tries = min(tries, maxTies)
		}
		from = e.finder.Before(from)
	}
	return index, length
}
