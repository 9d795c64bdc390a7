package lzss_test

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/lzss"
)

var format = codectest.Codec{
	Decoder: codectest.Decoder{
		Decompress: lzss.Decompress,
		NewReader:  func(src io.Reader, _ int64) io.Reader { return lzss.NewReader(src) },
	},
	Compress: func(dst, src []byte) []byte { return must(lzss.Compress(dst, src, lzss.Options{})) },
	NewWriter: func(dst io.Writer, level lzss.Level) codectest.Writer {
		return must(lzss.NewWriter(dst, lzss.Options{Level: level}))
	},
	ResetReader: func(r, src io.Reader, _ int64) { r.(*lzss.Reader).Reset(src) },
	Offsets:     []int{1, 1024},
	Lengths:     []int{2, 17, 1024},
	CutsPass:    func(_ []byte, kept int) bool { return kept > 0 },
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestFormat(t *testing.T)     { format.Check(t) }
func TestCorpus(t *testing.T)     { format.CheckVectors(t, "vectors/lzss/*.lzss") }
func FuzzDecompress(f *testing.F) { format.Fuzz(f, 70000, format.Seeds(f)...) }

func TestEveryCombination(t *testing.T) {
	rig := format.NewRig(t)
	for shape := range 128 {
		o := lzss.Options{WindowBits: 8 + shape>>4, SizeBits: 4 + shape>>2&3, LiteralBits: 5 + shape&3, Level: lzss.Fast}
		plain := codectest.Mixed(codectest.NewRand(shape), 1<<o.WindowBits+2000)
		for i := range plain {
			plain[i] &= 0xFF >> (8 - o.LiteralBits)
		}
		packed := must(lzss.Compress(nil, plain, o))
		if int(packed[0]) != shape<<1 || len(packed) >= len(plain) {
			t.Errorf("%+v: the header is %#x, and %d bytes take %d", o, packed[0], len(plain), len(packed))
		}
		rig.Expect(t, codectest.Vector{Name: fmt.Sprintf("%+v", o), Packed: packed, Plain: plain})
	}
}

func TestAssembledStreams(t *testing.T) {
	rig := format.NewRig(t)
	// With the default options: "a", and then four bytes from index 0.
	rig.Expect(t, codectest.Vector{Name: "a match reads before it writes", Packed: []byte("\x46\xb0\x80\x02"), Plain: []byte("aa\x00\x00\x00")})
	rig.Expect(t, codectest.Vector{Name: "a match up to the ring's end", Packed: []byte("\x46\x7f\xc0"), Plain: []byte("\x00\x00")})
	rig.ExpectFault(t, "a match past the ring's end", []byte("\x46\x7f\xe0"), 9, 1)
	rig.ExpectFault(t, "more header", []byte("\x47"), 9, 0)
	rig.ExpectFault(t, "no header", nil, 9, 0)
}

func TestTheModulesExample(t *testing.T) {
	for name, boundaries := range map[string]bool{"battery-5calls": true, "battery-1call": false} {
		want := codectest.Vectors(t, "vectors/lzss/"+name+".lzss")[0]
		var got bytes.Buffer
		w := must(lzss.NewWriter(&got, lzss.Options{LiteralBits: 7}))
		for line := range bytes.Lines(want.Plain) {
			if must(w.Write(line)); boundaries && w.Boundary() != nil {
				t.Fatal("Boundary failed")
			}
		}
		if err := w.Close(); err != nil || !bytes.Equal(got.Bytes(), want.Packed) {
			t.Errorf("%s: error %v, stream\n% x, want\n% x", name, err, got.Bytes(), want.Packed)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, o := range []lzss.Options{{WindowBits: 7}, {WindowBits: 16}, {SizeBits: 3}, {SizeBits: 8}, {LiteralBits: 4}, {LiteralBits: 9}} {
		_, writerErr := lzss.NewWriter(io.Discard, o)
		if _, err := lzss.Compress(nil, nil, o); err == nil || writerErr == nil {
			t.Errorf("%+v is accepted", o)
		}
	}
	narrow := lzss.Options{LiteralBits: 7}
	if _, err := lzss.Compress(nil, []byte("ab\x80"), narrow); err == nil {
		t.Error("Compress accepts a wide byte")
	}
	w := must(lzss.NewWriter(io.Discard, narrow))
	must(w.Write([]byte("ab")))
	if n, err := w.Write([]byte("c\x80d")); n != 1 || !strings.Contains(fmt.Sprint(err), "0x80 at offset 3") || w.Close() == nil {
		t.Errorf("a wide byte gives %d and error %v, or Close forgets it", n, err)
	}
}
