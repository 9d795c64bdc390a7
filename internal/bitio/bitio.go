// Package bitio reads and writes bytes as bits, highest first, as LZS and LZSS do.
package bitio

import "github.com/ntfsz/ntfsz/internal/lz"

// A Reader holds the bits that a decoder has taken from its input and not yet used.
type Reader struct {
	buf   uint64
	count int
}

// Fill loads up to 56 bits or more, as far as the input goes.
func (r *Reader) Fill(b *lz.Buffers) {
	for ; r.count <= 56 && b.In < len(b.Src); r.count, b.In = r.count+8, b.In+1 {
		r.buf |= uint64(b.Src[b.In]) << ((56 - r.count) & 63)
	}
}

// Read returns the next n bits, from 1 to 32. Those that were never loaded are zeros.
func (r *Reader) Read(n int) int {
	value := r.buf >> ((64 - n) & 63)
	r.buf, r.count = r.buf<<(n&63), r.count-n
	return int(value)
}

// Overran reports whether more bits were read than were loaded.
func (r *Reader) Overran() bool { return r.count < 0 }

// Offset returns where in b.Src the next bit came from.
func (r *Reader) Offset(b *lz.Buffers) int { return b.In - (r.count+7)/8 }

// A Writer holds the bits of an encoder's unfinished byte.
type Writer struct {
	buf   uint64
	count int
}

// Append writes value as n bits, at most 32, and appends the finished bytes to dst.
func (w *Writer) Append(dst []byte, value, n int) []byte {
	w.buf = w.buf<<(n&63) | uint64(value)
	for w.count += n; w.count >= 8; {
		w.count -= 8
		dst = append(dst, byte(w.buf>>(w.count&63)))
	}
	return dst
}

// Pad finishes the last byte with zeros.
func (w *Writer) Pad(dst []byte) []byte { return w.Append(dst, 0, -w.count&7) }
