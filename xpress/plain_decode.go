package xpress

import (
	"encoding/binary"
	"io"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// Decompress decodes the plain Xpress stream src into dst and returns the number
// of bytes written, which are valid even when it fails.
//
// Output that does not fit is [io.ErrShortBuffer], and invalid input is a
// [*CorruptError]. The rest of dst may be used as scratch space.
func Decompress(dst, src []byte) (int, error) {
	var d plainDecoder
	b := lz.Buffers{Src: src, Dst: dst, Final: true}
	err := d.Decode(&b)
	return b.Out, err
}

const (
	maxShortLength = 7  // in a match's low three bits
	maxNibble      = 15 // in the nibble that continues them
	nibbleHeld     = 16 // marks a nibble as unused so far
)

type plainDecoder struct {
	flags   uint64 // the unused flags, highest first, and a 1 to mark their end
	nibbles uint64 // the unused half of the last shared byte plus nibbleHeld, or less than that
	pending lz.Match
}

// Decode decodes until the stream, the input or the room ends.
func (d *plainDecoder) Decode(b *lz.Buffers) error {
	for {
		if err := b.Copy(&d.pending); err != nil {
			return err
		}
		d.decodeFast(b)
		if d.flags<<1 == 0 {
			if b.Final && b.In == len(b.Src) {
				return nil
			}
			if b.In+4 > len(b.Src) {
				return plainFormat.Starved(b)
			}
			d.flags = flagRegister(binary.LittleEndian.Uint32(b.Src[b.In:]))
			b.In += 4
		}
		isMatch := d.flags>>63 != 0
		switch {
		case b.In == len(b.Src):
			if isMatch && b.Final {
				return nil
			}
			return plainFormat.Starved(b)
		case isMatch:
			if err := d.readMatch(b); err != nil {
				return err
			}
		case b.Literal(b.Src[b.In]):
			b.In++
		default:
			return io.ErrShortBuffer
		}
		d.flags <<= 1
	}
}

func flagRegister(word uint32) uint64 { return uint64(word)<<32 | 1<<31 }

// readMatch makes the next match pending. If it fails, it has changed nothing.
func (d *plainDecoder) readMatch(b *lz.Buffers) error {
	in, nibble := b.In+2, d.nibbles
	if in > len(b.Src) {
		return plainFormat.Starved(b)
	}
	token := binary.LittleEndian.Uint16(b.Src[b.In:])
	offset, length := int(token>>3)+1, int64(token&maxShortLength)
	if length == maxShortLength {
		switch {
		case nibble >= nibbleHeld:
			length += int64(nibble & maxNibble)
			nibble = 0
		case in < len(b.Src):
			length += int64(b.Src[in] & maxNibble)
			nibble = uint64(b.Src[in]>>4) | nibbleHeld
			in++
		default:
			return plainFormat.Starved(b)
		}
	}
	if length == maxShortLength+maxNibble {
		var err error
		if length, in, err = readLongLength(plainFormat, b, in, length); err != nil {
			return err
		}
	}
	if offset > b.Out {
		return plainFormat.BadOffset(b.In, offset, b.Out)
	}
	b.In, d.nibbles, d.pending = in, nibble, lz.Match{Offset: offset, Length: length + minMatch}
	return nil
}
