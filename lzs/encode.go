package lzs

import (
	"github.com/ntfsz/ntfsz/internal/bitio"
	"github.com/ntfsz/ntfsz/internal/match"
	"github.com/ntfsz/ntfsz/internal/stream"
)

// Compress appends the compressed form of src to dst, at the default level.
func Compress(dst, src []byte) []byte { return stream.Encode(dst, src, new(encoder)) }

var rules = match.Rules{
	MaxOffset:   window,
	MinLength:   minMatch,
	MaxLength:   func(int) int { return stream.BlockSize },
	LiteralBits: 1 + 8,
	MatchBits: func(offset, length int) int {
		_, offsetBits := offsetCode(offset)
		_, lengthBits := lengthCode(length)
		if length >= longLength {
			lengthBits += 4 * ((length-longLength)/maxNibble + 1)
		}
		return offsetBits + lengthBits
	},
}

// offsetCode returns the bits that start a match.
func offsetCode(offset int) (code, n int) {
	if offset < 1<<shortOffsetBits {
		return 0b11<<shortOffsetBits | offset, 2 + shortOffsetBits
	}
	return 0b10<<longOffsetBits | offset, 2 + longOffsetBits
}

// lengthCode returns the bits of a length before any nibbles.
func lengthCode(length int) (code, n int) {
	if length < mediumLength {
		return length - minMatch, 2
	}
	return 0b1100 | (min(length, longLength) - mediumLength), 4
}

type encoder struct {
	parser match.Parser
	bits   bitio.Writer
}

func (*encoder) Window() int { return window }

func (e *encoder) Encode(dst, data []byte, pos int, final bool) []byte {
	put := func(code, n int) { dst = e.bits.Append(dst, code, n) }
	for _, token := range e.parser.Parse(&rules, data, pos) {
		if token.Offset == 0 {
			put(int(data[pos]), 1+8)
		} else {
			put(offsetCode(int(token.Offset)))
			put(lengthCode(int(token.Length)))
			for rest := int(token.Length) - longLength; rest >= 0; rest -= maxNibble {
				put(min(rest, maxNibble), 4)
			}
		}
		pos += int(token.Length)
	}
	if final {
		put(offsetCode(0))
		dst = e.bits.Pad(dst)
	}
	return dst
}
