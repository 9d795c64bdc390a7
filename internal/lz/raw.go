package lz

import (
	"encoding/binary"
	"unsafe"
)

// Raw is a buffer without bounds checks, for fast loops that keep their own margins.
type Raw struct{ base unsafe.Pointer }

// Unchecked returns p as a Raw.
func Unchecked(p []byte) Raw { return Raw{unsafe.Pointer(unsafe.SliceData(p))} }

// Byte returns the byte at i.
func (r Raw) Byte(i int) byte { return *(*byte)(unsafe.Add(r.base, i)) }

// SetByte sets the byte at i.
func (r Raw) SetByte(i int, c byte) { *(*byte)(unsafe.Add(r.base, i)) = c }

// Uint16 returns the little-endian number at i.
func (r Raw) Uint16(i int) uint16 {
	return binary.LittleEndian.Uint16((*[2]byte)(unsafe.Add(r.base, i))[:])
}

// Uint32 returns the little-endian number at i.
func (r Raw) Uint32(i int) uint32 {
	return binary.LittleEndian.Uint32((*[4]byte)(unsafe.Add(r.base, i))[:])
}

// SetUint64 sets the little-endian number at i.
func (r Raw) SetUint64(i int, value uint64) {
	binary.LittleEndian.PutUint64((*[8]byte)(unsafe.Add(r.base, i))[:], value)
}

// Copy16 copies 16 bytes from src at from to r at to.
func (r Raw) Copy16(to int, src Raw, from int) {
	*(*[16]byte)(unsafe.Add(r.base, to)) = *(*[16]byte)(unsafe.Add(src.base, from))
}

// Overrun is how far past a match's end [Raw.Repeat] may write.
const Overrun = 16

// Repeat copies a match to out. It is small enough to be inlined.
func (r Raw) Repeat(out, offset, length int) {
	from := unsafe.Add(r.base, out-offset)
	// Each pass is right for offset bytes at least, and so doubles a short period.
	for end := out + length; ; {
		*(*[16]byte)(unsafe.Add(r.base, out)) = *(*[16]byte)(from)
		if out += min(offset, 16); out >= end {
			return
		}
		if offset < 16 {
			offset *= 2
		} else {
			from = unsafe.Add(from, 16)
		}
	}
}
