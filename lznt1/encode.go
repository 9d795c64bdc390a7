package lznt1

import (
	"encoding/binary"

	"github.com/ntfsz/ntfsz/internal/match"
	"github.com/ntfsz/ntfsz/internal/stream"
)

// Compress appends the compressed form of src to dst, at the default level.
// A chunk that would not shrink is stored. No zero header is added.
func Compress(dst, src []byte) []byte { return stream.Encode(dst, src, new(encoder)) }

var rules = match.Rules{
	MaxOffset:   chunkSize,
	MinLength:   minMatch,
	MaxLength:   func(pos int) int { return 1<<lengthBits(pos) - 1 + minMatch },
	LiteralBits: 1 + 8,
	MatchBits:   func(_, _ int) int { return 1 + 16 },
}

type encoder struct{ parser match.Parser }

func (*encoder) Window() int { return 0 }

func (e *encoder) Encode(dst, data []byte, start int, _ bool) []byte {
	for ; start < len(data); start += chunkSize {
		dst = e.appendChunk(dst, data[start:min(start+chunkSize, len(data))])
	}
	return dst
}

func (e *encoder) appendChunk(dst, chunk []byte) []byte {
	header, body := signature|compressedFlag, len(dst)+headerSize
	dst = append(dst, 0, 0)
	var flagsAt, pos int
	for i, token := range e.parser.Parse(&rules, chunk, 0) {
		if i%8 == 0 {
			flagsAt, dst = len(dst), append(dst, 0)
		}
		if token.Offset == 0 {
			dst = append(dst, chunk[pos])
		} else {
			dst[flagsAt] |= 1 << (i % 8)
			dst = binary.LittleEndian.AppendUint16(dst, uint16((token.Offset-1)<<lengthBits(pos)|(token.Length-minMatch)))
		}
		pos += int(token.Length)
	}
	if len(dst)-body >= len(chunk) {
		header, dst = signature, append(dst[:body], chunk...)
	}
	binary.LittleEndian.PutUint16(dst[body-headerSize:], uint16(header|(len(dst)-body-1)))
	return dst
}
