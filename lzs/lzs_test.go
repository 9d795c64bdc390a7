package lzs_test

import (
	"io"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/lzs"
)

var format = codectest.Codec{
	Decoder: codectest.Decoder{
		Decompress: lzs.Decompress,
		NewReader:  func(src io.Reader, _ int64) io.Reader { return lzs.NewReader(src) },
	},
	Compress:    lzs.Compress,
	NewWriter:   func(dst io.Writer, level lzs.Level) codectest.Writer { return lzs.NewWriterLevel(dst, level) },
	ResetReader: func(r, src io.Reader, _ int64) { r.(*lzs.Reader).Reset(src) },
	Offsets:     []int{1, 127, 2047},
	Lengths:     []int{2, 4, 7, 22, 37, 65536},
}

func TestFormat(t *testing.T)     { format.Check(t) }
func TestCorpus(t *testing.T)     { format.CheckVectors(t, "vectors/lzs/*.lzs") }
func FuzzDecompress(f *testing.F) { format.Fuzz(f, 70000, format.Seeds(f)...) }

func TestAssembledStreams(t *testing.T) {
	rig := format.NewRig(t)
	for packed, plain := range map[string]string{
		"\x30\x98\x8c\x26\x3c\x23\x82\x30\x38\x78\xc6\x18\x00": "abacababaaaaaaxca",
		"\xc0\x00":          "",
		"\x30\xe0\x3f":      "a", // padded with ones
		"\x30\xe0\x00stale": "a",
	} {
		rig.Expect(t, codectest.Vector{Name: plain, Packed: []byte(packed), Plain: []byte(plain)})
	}
	rig.ExpectFault(t, "an 11-bit offset of zero", []byte("\x30\xc0\x00\xc0\x00"), 9, 1)
	rig.ExpectFault(t, "a match before the start", []byte("\x30\xe0\x8c\x00"), 9, 1)
	rig.ExpectFault(t, "no end marker", nil, 9, 0)
}
