package inside

// An event trace log is a chain of buffers, with no signature. Each has a plain
// header, and the rest of it may be one plain Xpress stream.

import (
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"strconv"

	"github.com/ntfsz/ntfsz/codec"
	"github.com/ntfsz/ntfsz/internal/lz"
)

var trace = &Kind{name: "etl", is: isCompressedTrace, members: traceBuffers}

const (
	traceHeaderSize = 72
	// largestTraceBuffer is four times what Windows allows a session.
	largestTraceBuffer = 64 << 20
)

type traceHeader []byte

func (h traceHeader) size() int64        { return int64(binary.LittleEndian.Uint32(h)) }
func (h traceHeader) filled() int64      { return int64(binary.LittleEndian.Uint32(h[4:])) }
func (h traceHeader) isCompressed() bool { return h[52]&0x40 != 0 }
func (h traceHeader) isFirst() bool      { return binary.LittleEndian.Uint16(h[54:]) == 4 }

func (h traceHeader) isSound() bool {
	return h.size() >= traceHeaderSize && max(h.size(), h.filled()) <= largestTraceBuffer && (h.filled() >= traceHeaderSize || !h.isCompressed())
}

func isCompressedTrace(_ string, head []byte) bool {
	const modeOffset, compressedMode = 136, 0x04000000
	first := traceHeader(head)
	if len(head) < modeOffset+4 || !first.isFirst() || !first.isSound() || first.isCompressed() || first.filled() < modeOffset || first.filled() > first.size() {
		return false
	}
	if next := first.size(); next+traceHeaderSize <= int64(len(head)) && first[next:].isSound() && first[next:].isCompressed() {
		return true
	}
	return binary.LittleEndian.Uint32(head[modeOffset:])&compressedMode != 0
}

func traceBuffers(f File) iter.Seq[*member] {
	return func(yield func(*member) bool) {
		h := make(traceHeader, traceHeaderSize)
		for at := int64(0); at < f.Size; at += h.size() {
			m := &member{name: strconv.FormatInt(at, 10), offset: at, length: f.Size - at, legible: true, scrap: true}
			_, m.err = io.ReadFull(f.section(at, traceHeaderSize), h)
			if m.err == nil && !h.isSound() {
				if isUnused(f.section(at, f.Size-at)) {
					return
				}
				m.err = fmt.Errorf("a buffer of %d bytes with %d filled breaks the chain", h.size(), h.filled())
			}
			if m.err != nil {
				yield(m)
				return
			}
			if !h.isCompressed() {
				continue
			}
			m.offset, m.length = at+traceHeaderSize, h.size()-traceHeaderSize
			var c codec.Codec
			if c, m.err = codec.Lookup("xpress"); m.err == nil {
				m.content, m.err = c.NewReader(f.section(m.offset, m.length), h.filled()-traceHeaderSize)
			}
			if !yield(m) {
				return
			}
		}
	}
}

// isUnused reports whether the rest of a log is zeros, as when its room was set aside beforehand.
func isUnused(rest io.Reader) bool {
	buffer := buffers.Get().(*buffer)
	defer buffers.Put(buffer)
	for {
		if n, err := rest.Read(buffer[:]); err != nil || !lz.AllZero(buffer[:n]) {
			return err == io.EOF && lz.AllZero(buffer[:n])
		}
	}
}
