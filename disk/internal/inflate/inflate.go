// Package inflate unpacks the compressed chunks of containers.
//
// A chunk is whole in memory and so is the room for its data, so DEFLATE
// (RFC 1951) is decoded from one buffer straight into the other. Streaming
// decoders take their input a byte at a time, copy their output through a
// window, and allocate for each block.
package inflate

import (
	"encoding/binary"
	"errors"
	"sync"
)

var (
	errShort    = errors.New("the compressed data ends early")
	errLong     = errors.New("the compressed data holds more than a chunk")
	errCode     = errors.New("the compressed data has an invalid code")
	errDistance = errors.New("the compressed data refers to bytes before its start")
)

var le = binary.LittleEndian

// A bitReader reads lowest bit first. Past the end of src it reads zeros, which
// overran then reports.
type bitReader struct {
	src   []byte
	pos   int
	bits  uint64
	count uint
}

// refill leaves at least 56 bits loaded.
func (r *bitReader) refill() {
	if r.pos+8 <= len(r.src) {
		r.bits |= le.Uint64(r.src[r.pos:]) << r.count
		r.pos += int(63-r.count) >> 3
		r.count |= 56
		return
	}
	for ; r.count < 56; r.count, r.pos = r.count+8, r.pos+1 {
		if r.pos < len(r.src) {
			r.bits |= uint64(r.src[r.pos]) << r.count
		}
	}
}

// take returns n of the loaded bits.
func (r *bitReader) take(n uint) int {
	v := r.bits & (1<<n - 1)
	r.bits >>= n
	r.count -= n
	return int(v)
}

// used counts the bytes that any bit has been taken from.
func (r *bitReader) used() int { return r.pos - int(r.count>>3) }

func (r *bitReader) overran() bool { return r.used() > len(r.src) }

type decoder struct {
	bitReader
	dynamic codes
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

// Deflate fills dst from the DEFLATE stream that src starts with.
func Deflate(dst, src []byte) error {
	n, _, err := deflate(dst, src)
	if err == nil && n < len(dst) {
		return errShort
	}
	return err
}

// deflate returns the bytes written and read. It may use dst[n:] as scratch.
func deflate(dst, src []byte) (n, used int, err error) {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	d.bitReader = bitReader{src: src}
	for last := false; !last && err == nil; {
		d.refill()
		last = d.take(1) == 1
		switch d.take(2) {
		case 0:
			n, err = d.storedBlock(dst, n)
		case 1:
			n, err = d.huffmanBlock(fixedCodes(), dst, n)
		case 2:
			if err = d.dynamic.read(&d.bitReader); err == nil {
				n, err = d.huffmanBlock(&d.dynamic, dst, n)
			}
		default:
			err = errCode
		}
		if d.overran() {
			err = errShort
		}
	}
	return n, d.used(), err
}

func (d *decoder) storedBlock(dst []byte, n int) (int, error) {
	start := d.used() + 4
	if start > len(d.src) {
		return n, errShort
	}
	size := int(le.Uint16(d.src[start-4:]))
	switch {
	case uint16(size) != ^le.Uint16(d.src[start-2:]):
		return n, errCode
	case size > len(d.src)-start:
		return n, errShort
	case size > len(dst)-n:
		return n, errLong
	}
	d.pos, d.bits, d.count = start+size, 0, 0
	return n + copy(dst[n:], d.src[start:start+size]), nil
}

// huffmanBlock decodes into dst from n on. It keeps the reader in local
// variables, which stay in registers. Each turn writes a byte or ends the block.
func (d *decoder) huffmanBlock(c *codes, dst []byte, n int) (_ int, err error) {
	src, pos, bits, count := d.src, d.pos, d.bits, d.count
	for {
		// A match takes at most 48 bits.
		if pos+8 <= len(src) {
			bits |= le.Uint64(src[pos:pos+8]) << (count & 63)
			pos += int(63-count) >> 3
			count |= 56
		} else {
			d.pos, d.bits, d.count = pos, bits, count
			if d.overran() {
				return n, errShort
			}
			d.refill()
			pos, bits, count = d.pos, d.bits, d.count
		}

		e := c.main[bits&(1<<mainBits-1)]
		if e&isLiteral != 0 && n+2 < len(dst) {
			out := dst[n : n+3]
			out[0] = byte(e.value())
			bits, count, n = bits>>e.width(), count-e.width(), n+1
			if e = c.main[bits&(1<<mainBits-1)]; e&isLiteral != 0 {
				out[1] = byte(e.value())
				bits, count, n = bits>>e.width(), count-e.width(), n+1
				if e = c.main[bits&(1<<mainBits-1)]; e&isLiteral != 0 {
					out[2] = byte(e.value())
					bits, count, n = bits>>e.width(), count-e.width(), n+1
				}
			}
			continue
		}
		if e&isMatch == 0 {
			if e&isLink != 0 {
				e = c.main[e.follow(bits>>mainBits)]
			}
			if e&isMatch == 0 {
				bits, count = bits>>e.width(), count-e.width()
				if e&isLiteral != 0 && n < len(dst) {
					dst[n] = byte(e.value())
					n++
					continue
				}
				if e&isLiteral != 0 {
					err = errLong
				} else if e&isEnd == 0 {
					err = errCode
				}
				break
			}
		}

		length := e.withExtra(bits)
		bits, count = bits>>e.width(), count-e.width()
		if e = c.distance[bits&(1<<distanceBits-1)]; e&isMatch == 0 {
			if e&isLink != 0 {
				e = c.distance[e.follow(bits>>distanceBits)]
			}
			if e&isMatch == 0 {
				err = errCode
				break
			}
		}
		from, end := n-e.withExtra(bits), n+length
		bits, count = bits>>e.width(), count-e.width()
		if from < 0 {
			err = errDistance
			break
		}
		if n-from >= 16 && end+16 <= len(dst) {
			for ; n < end; n, from = n+16, from+16 {
				*(*[16]byte)(dst[n : n+16]) = *(*[16]byte)(dst[from : from+16])
			}
			n = end
			continue
		}
		if end > len(dst) {
			err = errLong
			break
		}
		for n < end { // each copy doubles what the next can take
			n += copy(dst[n:end], dst[from:n])
		}
	}
	d.pos, d.bits, d.count = pos, bits, count
	return n, err
}
