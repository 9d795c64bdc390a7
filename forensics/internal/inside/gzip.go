package inside

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"

	"github.com/klauspost/compress/gzip"
)

const gzipMagic = "\x1f\x8b\x08"

var gzipFile = &Kind{
	name: "gzip",
	is: func(_ string, head []byte) bool {
		const reservedFlags = 0xE0
		return len(head) > 10 && bytes.HasPrefix(head, []byte(gzipMagic)) && head[3]&reservedFlags == 0
	},
	members: func(f File) iter.Seq[*member] {
		r := &gzipReader{cursor: newCursor(f, 0), m: &member{length: f.Size, legible: true}}
		if r.m.err = r.start(); r.m.err == nil {
			r.m.name, r.m.offset, r.m.content = r.stream.Name, r.offset(), r
			r.m.length -= r.m.offset
		}
		return only(r.m)
	},
}

// A gzipReader reads streams that follow one another as one, and takes whatever
// else comes after them for no fault, as gzip does.
type gzipReader struct {
	cursor
	stream gzip.Reader
	m      *member
}

func (r *gzipReader) start() error {
	err := r.stream.Reset(r.buffered)
	r.stream.Multistream(false)
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (r *gzipReader) Read(p []byte) (int, error) {
	n, err := r.stream.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	next, err := r.buffered.Peek(len(gzipMagic))
	if string(next) == gzipMagic {
		return n, r.start()
	}
	if r.m.length = r.offset() - r.m.offset; err == nil {
		err = io.EOF
	}
	return n, err
}

// A cursor reads a file in order, and knows how far a decoder has come.
type cursor struct {
	buffered *bufio.Reader
	section  *io.SectionReader
	start    int64
}

func newCursor(f File, start int64) cursor {
	section := f.section(start, f.Size-start)
	return cursor{bufio.NewReader(section), section, start}
}

func (c cursor) offset() int64 {
	read, _ := c.section.Seek(0, io.SeekCurrent) // it cannot fail
	return c.start + read - int64(c.buffered.Buffered())
}
