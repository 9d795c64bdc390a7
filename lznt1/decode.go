package lznt1

import (
	"encoding/binary"
	"io"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// Decompress decodes the stream src into dst and returns the number of bytes
// written, which are valid even when it fails. It never pads a short chunk, and
// it ignores the signature bits and all that follows a zero header.
//
// Output that does not fit is [io.ErrShortBuffer], and invalid input is a
// [*CorruptError]. The rest of dst may be used as scratch space.
func Decompress(dst, src []byte) (int, error) {
	b := lz.Buffers{Src: src, Dst: dst, Final: true}
	for {
		if ended, err := decodeChunk(&b); ended || err != nil {
			return b.Out, err
		}
	}
}

// decodeChunk decodes the next chunk, unless the stream has ended.
func decodeChunk(b *lz.Buffers) (ended bool, err error) {
	rest := b.Src[b.In:]
	if len(rest) < headerSize {
		// A lone zero is the padding of a stream that stops one byte short of its cluster's end.
		if b.Final && lz.AllZero(rest) {
			return true, nil
		}
		return false, format.Starved(b)
	}
	header := binary.LittleEndian.Uint16(rest)
	if header == 0 {
		return true, nil
	}
	end := b.In + headerSize + int(header%chunkSize) + 1
	if end > len(b.Src) {
		return false, format.Starved(b)
	}
	chunk := lz.Buffers{Src: b.Src[:end], In: b.In + headerSize, Dst: b.Dst[b.Out:min(b.Out+chunkSize, len(b.Dst))]}
	if header&compressedFlag != 0 {
		err = decodeBody(&chunk)
	} else if chunk.Out = copy(chunk.Dst, chunk.Src[chunk.In:]); chunk.In+chunk.Out < end {
		err = io.ErrShortBuffer
	}
	b.In, b.Out = end, b.Out+chunk.Out
	return false, err
}

// decodeBody decodes a compressed chunk, with which b.Src ends and b.Dst starts.
func decodeBody(b *lz.Buffers) error {
	if n, ok := decodeFast(b.Dst, b.Src[b.In:]); ok {
		b.Out = n
		return nil
	}
	const noFlags = 1 // the unused flags stand below a 1 that marks their end
	for flags := uint(noFlags); b.In < len(b.Src); {
		if flags == noFlags {
			flags = uint(b.Src[b.In]) | noFlags<<8
			b.In++
			continue
		}
		if flags&1 == 0 {
			if !b.Literal(b.Src[b.In]) {
				return noRoom(b, 1)
			}
			b.In++
		} else if err := decodeMatch(b); err != nil {
			return err
		}
		flags >>= 1
	}
	return nil
}

func decodeMatch(b *lz.Buffers) error {
	if b.In+2 > len(b.Src) {
		return format.Corrupt(b.In, "the chunk ends inside a match")
	}
	token, split := int(binary.LittleEndian.Uint16(b.Src[b.In:])), lengthBits(max(b.Out, 1))
	offset, length := token>>split+1, token&(1<<split-1)+minMatch
	if offset > b.Out {
		return format.BadOffset(b.In, offset, b.Out)
	}
	if b.Out+length > chunkSize {
		return noRoom(b, length)
	}
	b.In += 2
	return b.Copy(&lz.Match{Offset: offset, Length: int64(length)})
}

// noRoom tells whose fault it is that n more bytes do not fit.
func noRoom(b *lz.Buffers, n int) error {
	if b.Out+n > chunkSize {
		return format.Corrupt(b.In, "the chunk holds more than %d bytes", chunkSize)
	}
	return io.ErrShortBuffer
}
