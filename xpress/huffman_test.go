package xpress_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/internal/testkit/peers"
	"github.com/ntfsz/ntfsz/xpress"
)

var huffman = codectest.Codec{
	Decoder: codectest.Decoder{
		Decompress: xpress.DecompressHuffman,
		NewReader:  func(src io.Reader, size int64) io.Reader { return xpress.NewHuffmanReader(src, size) },
	},
	Compress: xpress.CompressHuffman,
	NewWriter: func(dst io.Writer, level xpress.Level) codectest.Writer {
		return xpress.NewHuffmanWriterLevel(dst, level)
	},
	ResetReader: func(r, src io.Reader, size int64) { r.(*xpress.HuffmanReader).Reset(src, size) },
	Offsets:     []int{1, 16, 32, 256, 32767, 65535},
	Lengths:     []int{3, 17, 272, 32771, 65538},
}

func TestHuffman(t *testing.T)           { huffman.Check(t) }
func FuzzDecompressHuffman(f *testing.F) { huffman.Fuzz(f, 70000, huffman.Seeds(f)...) }

func TestHuffmanCorpus(t *testing.T) {
	huffman.CheckVectors(t, "*/*/*.xpress-huffman")
	codectest.CheckWOF(t, "xpress4k", 4096, xpress.DecompressHuffman)
	codectest.CheckWOF(t, "xpress8k", 8192, xpress.DecompressHuffman)
	codectest.CheckWOF(t, "xpress16k", 16384, xpress.DecompressHuffman)
}

func TestWimlibReadsOurHuffman(t *testing.T) {
	huffman.CheckPeer(t, peers.WimlibXpressHuffman(65536), 65536)
}

func TestLibfwntReadsOurHuffman(t *testing.T) { huffman.CheckPeer(t, peers.FwntXpressHuffman, 1<<20) }

func TestWeReadWimlibsHuffman(t *testing.T) {
	rig := huffman.NewRig(t)
	for _, v := range codectest.PeerVectors(t, peers.WimlibXpressHuffman(65536), 65536) {
		rig.Expect(t, v)
	}
}

// block returns a table with the given code lengths, and then rest.
func block(lengths map[int]byte, rest string) []byte {
	table := make([]byte, 256)
	for symbol, n := range lengths {
		table[symbol/2] |= n << (symbol % 2 * 4)
	}
	return append(table, rest...)
}

func TestAssembledHuffmanStreams(t *testing.T) {
	// The codes are 0 for "a", 10 for the end or a match of three, and 11 for a long match, both at offset 1.
	code := map[int]byte{'a': 1, 256: 2, 256 + 15: 2}
	const longRun = "\x00\x70\x00\x00" // 0 11 10
	rig := huffman.NewRig(t)
	for name, c := range map[string]struct {
		packed []byte
		size   int
	}{
		"the end symbol as a match": {block(code, "\x00\x50\x00\x00"), 4},
		"no end symbol":             {block(code, "\x00\x40\x00\x00"), 4},
		"bytes after the end":       {block(code, "\x00\x40\x00\x00stale"), 1},
		"a lone code":               {block(map[int]byte{'a': 1}, "\x00\x00\x00\x00"), 5},
		"an 8-bit length":           {block(code, longRun+"\xfe"), 1 + 272},
		"a 16-bit length":           {block(code, longRun+"\xff\x00\x10"), 1 + 4096 + 3},
		"a 32-bit length":           {block(code, longRun+"\xff\x00\x00\x00\x00\x02\x00"), 1 + 2<<16 + 3},
		"a match across blocks": {
			slices.Concat(block(code, "\x00\x60\x00\x00\xff\xff\xff"), block(code, "\x00\x40\x00\x00")), 1 + 65538 + 1,
		},
		"the end in its own block": {
			slices.Concat(block(code, "\x00\x60\x00\x00\xff\xfc\xff"), block(code, "\x00\x80\x00\x00")), 65536,
		},
	} {
		rig.Expect(t, codectest.Vector{Name: name, Packed: c.packed, Plain: bytes.Repeat([]byte("a"), c.size)})
	}
	rig.ExpectFault(t, "too many codes", block(map[int]byte{1: 1, 2: 1, 3: 1}, longRun), 9, 0)
	rig.ExpectFault(t, "too few codes", block(map[int]byte{1: 1, 2: 2}, longRun), 9, 0)
	rig.ExpectFault(t, "no codes", block(nil, longRun), 9, 256)
	rig.ExpectFault(t, "the other half of a lone code", block(map[int]byte{'a': 1}, "\x00\x80\x00\x00"), 9, 256)
	rig.ExpectFault(t, "a match before the start", block(code, "\x00\x80\x00\x00"), 9, 256)
	rig.ExpectFault(t, "a 16-bit length of 14", block(code, longRun+"\xff\x0e\x00"), 99, 260)
}

func TestHuffmanSizeOfWholeBlocksIsTooSmall(t *testing.T) {
	v := huffman.Vector(t, "two blocks", codectest.Mixed(codectest.NewRand(1), 70000), xpress.Fast)
	if _, err := huffman.NewRig(t).Decode(t, v.Packed, 65536); !errors.Is(err, io.ErrShortBuffer) {
		t.Errorf("the error is %v", err)
	}
}

func TestHuffmanLongestCodes(t *testing.T) {
	lengths, words := map[int]byte{'p': 15}, ""
	for i := range 15 {
		lengths['a'+i] = byte(i + 1)
	}
	var want []byte
	for range 100 { // "p" is 15 ones, and "a" one zero
		words, want = words+"\xfe\xff", append(want, "pa"...)
	}
	huffman.NewRig(t).Expect(t, codectest.Vector{Name: "15-bit codes", Packed: block(lengths, words+"\x00\x00"), Plain: want})
}
