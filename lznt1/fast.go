package lznt1

import (
	"encoding/binary"
	"math/bits"
	"sync"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// decodeFast decodes a compressed chunk's body into dst, if it is valid and fits.
//
// No processor can predict which token comes next, or where a group ends. So a
// first pass takes the flag bytes out and lists where the matches are. The second
// then takes a run of literals and a match in each step, whatever groups they
// span. Both work in padded buffers, and so have no slow ends.
func decodeFast(dst, body []byte) (n int, ok bool) {
	s := scratches.Get().(*scratch)
	if n = -1; s.part(body) {
		n = s.expand()
	}
	if ok = n >= 0 && n <= min(len(dst), chunkSize); ok {
		copy(dst, s.plain[:n])
	}
	scratches.Put(s)
	return n, ok
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

const (
	maxGroup = 1 + 2*8
	padding  = 128 // more than a match and a run of literals can overshoot together
)

type scratch struct {
	plain  [chunkSize + padding]byte
	tokens [chunkSize + padding]byte
	// places has where each match is in tokens, and then where the tokens end, in 16 bits each.
	places  [chunkSize + padding]byte
	matches int
}

func (s *scratch) place(i int) int { return int(lz.Unchecked(s.places[:]).Uint16(2 * i)) }

// groupPlaces has, for each flag byte, where its matches are among its tokens.
var groupPlaces = func() (table [256][2]uint64) {
	for flags := range table {
		for i, rest := 0, uint(flags); rest != 0; i, rest = i+1, rest&(rest-1) {
			table[flags][i/4] |= uint64(bits.TrailingZeros(rest)+i) << (i % 4 * 16)
		}
	}
	return table
}()

// part fills tokens and places. It fails if the body ends inside a match.
func (s *scratch) part(body []byte) bool {
	s.matches = 0
	in, size := s.partGroups(body, len(body)-maxGroup+1, 0)
	var last [2 * maxGroup]byte
	left := copy(last[:], body[in:])
	in, size = s.partGroups(last[:], left, size)
	size -= in - left // the last group may lack tokens
	for s.matches > 0 && s.place(s.matches-1) >= size {
		s.matches--
	}
	binary.LittleEndian.PutUint16(s.places[2*s.matches:], uint16(size))
	return s.matches == 0 || s.place(s.matches-1)+2 <= size
}

// partGroups adds the groups that start before end to the size bytes of tokens so far.
func (s *scratch) partGroups(body []byte, end, size int) (in, newSize int) {
	if lz.UseAssembly {
		return partAssembly(s, body, end, size)
	}
	src := lz.Unchecked(body)
	tokens, places, matches := lz.Unchecked(s.tokens[:]), lz.Unchecked(s.places[:]), s.matches
	for in < end {
		flags := src.Byte(in)
		tokens.Copy16(size, src, in+1)
		base, inGroup := uint64(size)*0x0001_0001_0001_0001, &groupPlaces[flags]
		places.SetUint64(2*matches, base+inGroup[0])
		places.SetUint64(2*matches+8, base+inGroup[1])
		n := bits.OnesCount32(uint32(flags))
		in, size, matches = in+1+8+n, size+8+n, matches+n
	}
	s.matches = matches
	return in, size
}

// expand fills plain and returns its size, which is out of range for an invalid chunk.
func (s *scratch) expand() int {
	if lz.UseAssembly {
		return expandAssembly(s)
	}
	in, out := 0, 0
	split, mask, steady := lengthBits(1), 1<<lengthBits(1)-1, 16 // up to steady, a match splits as the last did
	for i := range s.matches {
		place := s.place(i)
		plain, tokens := lz.Unchecked(s.plain[:]), lz.Unchecked(s.tokens[:])
		plain.Copy16(out, tokens, in)
		run := place - in
		out += run
		if out > steady {
			if out > chunkSize {
				return -1
			}
			split = lengthBits(out)
			mask, steady = 1<<split-1, 1<<16>>split
		}
		for ; run > 16; run -= 16 {
			plain.Copy16(out-run+16, tokens, place-run+16)
		}
		token := int(tokens.Uint16(place))
		offset, length := token>>(split&63)+1, token&mask+minMatch
		if offset > out {
			return -1
		}
		switch {
		case length <= offset && length <= 32:
			plain.Copy16(out, plain, out-offset)
			plain.Copy16(out+16, plain, out-offset+16)
		case out+length <= chunkSize:
			plain.Repeat(out, offset, length)
		default:
			return -1
		}
		in, out = place+2, out+length
	}
	return out + copy(s.plain[out:], s.tokens[in:s.place(s.matches)])
}
