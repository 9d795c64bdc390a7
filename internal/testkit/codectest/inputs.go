package codectest

import (
	"bytes"
	"io"
	"math/rand/v2"
	"strings"
)

// NewRand returns a seeded generator.
func NewRand(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0)) }

// Noise returns bytes that do not compress.
func Noise(rng *rand.Rand, size int) []byte {
	p := make([]byte, size)
	for i := range p {
		p[i] = byte(rng.Uint32())
	}
	return p
}

// Repeat appends to p what a match would.
func Repeat(p []byte, offset, length int) []byte {
	for range length {
		p = append(p, p[len(p)-offset])
	}
	return p
}

// Mixed returns words, noise, runs, x86 calls, and repeats of all sizes and distances.
func Mixed(rng *rand.Rand, size int) []byte {
	words := strings.Fields("the cluster of a file record holds runs and each index names its stream")
	p := Noise(rng, 1)
	for len(p) < size {
		switch kind := rng.IntN(16); kind {
		case 0, 1:
			p = append(p, Noise(rng, 1<<rng.IntN(7))...)
		case 2:
			p = append(p, 0xE8, byte(rng.Uint32()), byte(rng.Uint32()), byte(-rng.IntN(2)), byte(-rng.IntN(2)))
		case 3, 4, 5, 6, 7:
			p = Repeat(p, 1+rng.IntN(min(len(p), 1<<rng.IntN(17))), 2+rng.IntN(1<<rng.IntN(kind+3)))
		default:
			p = append(append(p, words[rng.IntN(len(words))]...), ' ')
		}
	}
	return p[:size]
}

// Pieces cuts p at random, into pieces of 1 to most bytes.
func Pieces(rng *rand.Rand, p []byte, most int) (pieces [][]byte) {
	for len(p) > 0 {
		n := min(1+rng.IntN(most), len(p))
		pieces, p = append(pieces, p[:n]), p[n:]
	}
	return pieces
}

// Trickle returns a reader of p that gives 1 to most bytes a call.
func Trickle(rng *rand.Rand, p []byte, most int) io.Reader {
	return trickle{bytes.NewReader(p), rng, most}
}

type trickle struct {
	source io.Reader
	rng    *rand.Rand
	most   int
}

func (t trickle) Read(p []byte) (int, error) {
	return t.source.Read(p[:min(1+t.rng.IntN(t.most), len(p))])
}
