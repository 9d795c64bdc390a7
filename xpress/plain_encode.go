package xpress

import (
	"encoding/binary"

	"github.com/ntfsz/ntfsz/internal/match"
	"github.com/ntfsz/ntfsz/internal/stream"
)

// Compress appends the plain Xpress form of src to dst, at the default level.
func Compress(dst, src []byte) []byte { return stream.Encode(dst, src, new(plainEncoder)) }

var plainRules = match.Rules{
	MaxOffset:   plainWindow,
	MinLength:   minMatch,
	MaxLength:   func(int) int { return maxWritten },
	LiteralBits: 1 + 8,
	MatchBits: func(_, length int) int {
		if length-minMatch < maxShortLength {
			return 1 + 16
		}
		return 1 + 16 + 4 + longLengthBits(length-minMatch, maxShortLength+maxNibble)
	},
}

// A nibbleState tells what has become of the spare half of the last length byte.
type nibbleState int

const (
	noNibble   nibbleState = iota
	nibbleOpen             // it is at nibbleAt, and can take any value
	nibbleSent             // it has gone out as zero
)

type plainEncoder struct {
	parser   match.Parser
	out      []byte // output that is not yet handed over
	flagsAt  int
	flags    uint32
	tokens   int // in flags
	nibble   nibbleState
	nibbleAt int
}

func (*plainEncoder) Window() int { return plainWindow }

func (e *plainEncoder) Encode(dst, data []byte, pos int, final bool) []byte {
	if len(e.out) == 0 {
		e.startFlags()
	}
	for _, token := range e.parser.Parse(&plainRules, data, pos) {
		if token.Offset == 0 {
			e.out = append(e.out, data[pos])
			e.putFlag(0)
		} else {
			e.putMatch(int(token.Offset), int(token.Length))
		}
		pos += int(token.Length)
	}
	if final { // match flags without matches end the stream
		spare := 32 - e.tokens
		binary.LittleEndian.PutUint32(e.out[e.flagsAt:], e.flags<<spare|(1<<spare-1))
		return append(dst, e.out...)
	}
	dst = append(dst, e.out[:e.flagsAt]...)
	if e.nibbleAt -= e.flagsAt; e.nibble == nibbleOpen && e.nibbleAt < 0 {
		e.nibble = nibbleSent
	}
	e.out, e.flagsAt = e.out[:copy(e.out, e.out[e.flagsAt:])], 0
	return dst
}

func (e *plainEncoder) startFlags() {
	e.flagsAt, e.tokens, e.out = len(e.out), 0, append(e.out, 0, 0, 0, 0)
}

func (e *plainEncoder) putFlag(flag uint32) {
	e.flags = e.flags<<1 | flag
	if e.tokens++; e.tokens == 32 {
		binary.LittleEndian.PutUint32(e.out[e.flagsAt:], e.flags)
		e.startFlags()
	}
}

func (e *plainEncoder) putMatch(offset, length int) {
	if settled := minMatch + maxShortLength; e.nibble == nibbleSent && length > settled {
		first := min(settled, length-minMatch)
		e.putMatch(offset, first)
		e.putMatch(offset, length-first)
		return
	}
	length -= minMatch
	e.out = binary.LittleEndian.AppendUint16(e.out, uint16((offset-1)<<3|min(length, maxShortLength)))
	if length >= maxShortLength {
		e.putNibble(byte(min(length-maxShortLength, maxNibble)))
	}
	if length >= maxShortLength+maxNibble {
		e.out = appendLongLength(e.out, length, maxShortLength+maxNibble)
	}
	e.putFlag(1)
}

func (e *plainEncoder) putNibble(value byte) {
	if e.nibble == noNibble {
		e.nibble, e.nibbleAt, e.out = nibbleOpen, len(e.out), append(e.out, value)
		return
	}
	if e.nibble == nibbleOpen {
		e.out[e.nibbleAt] |= value << 4
	}
	e.nibble = noNibble
}
