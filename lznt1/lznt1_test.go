package lznt1_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/internal/testkit/peers"
	"github.com/ntfsz/ntfsz/lznt1"
)

var format = codectest.Codec{
	Decoder: codectest.Decoder{
		Decompress: lznt1.Decompress,
		NewReader:  func(src io.Reader, _ int64) io.Reader { return lznt1.NewReader(src) },
	},
	Compress:    lznt1.Compress,
	NewWriter:   func(dst io.Writer, level lznt1.Level) codectest.Writer { return lznt1.NewWriterLevel(dst, level) },
	ResetReader: func(r, src io.Reader, _ int64) { r.(*lznt1.Reader).Reset(src) },
	Offsets:     []int{16, 32, 64, 128, 256, 512, 1024, 2048, 4056, 4096},
	Lengths:     []int{3, 18, 34, 66, 130, 258, 514, 1026, 2050, 4095},
	CutsPass: func(packed []byte, kept int) bool { // between chunks, or after a header's first byte if that is zero
		at := 0
		for at+1 < kept {
			at += int(binary.LittleEndian.Uint16(packed[at:])&0xFFF) + 3
		}
		return at == kept || at < kept && packed[at] == 0
	},
}

func TestFormat(t *testing.T)         { format.Check(t) }
func TestCorpus(t *testing.T)         { format.CheckVectors(t, "*/lznt1/*.lznt1") }
func TestLibfwntReadsUs(t *testing.T) { format.CheckPeer(t, peers.FwntLZNT1, 1<<20) }
func FuzzDecompress(f *testing.F)     { format.Fuzz(f, 9000, format.Seeds(f)...) }

func TestAssembledStreams(t *testing.T) {
	rig := format.NewRig(t)
	for name, c := range map[string]struct{ packed, plain string }{
		"a run":                      {"\x03\xb0\x02a\x02\x00", "aaaaaa"},
		"no signature":               {"\x03\x80\x02a\x02\x00" + "\x01\x00bc", "aaaaaabc"},
		"short chunks, unpadded":     {"\x00\x30a\x00\x30b", "ab"},
		"bytes after a zero header":  {"\x00\x30a\x00\x00stale", "a"},
		"one byte of padding":        {"\x00\x30a\x00", "a"},
		"a flag byte with no tokens": {"\x09\xb0\x00abcdefgh\x00", "abcdefgh"},
		"4 offset bits after 16":     {"\x14\xb0\x00abcdefgh\x00ijklmnop\x01\x00\xf0", "abcdefghijklmnopabc"},
		"5 offset bits after 17":     {"\x15\xb0\x00abcdefgh\x00ijklmnop\x02q\x00\x80", "abcdefghijklmnopqabc"},
	} {
		rig.Expect(t, codectest.Vector{Name: name, Packed: []byte(c.packed), Plain: []byte(c.plain)})
	}
	for name, c := range map[string]struct {
		packed string
		offset int64
	}{
		"a match before the chunk":   {"\x00\x30a\x02\xb0\x01\x00\x00", 6},
		"half a match":               {"\x02\xb0\x02a\x00", 4},
		"4097 bytes, by a match":     {"\x03\xb0\x02a\xfd\x0f", 4},
		"4097 bytes, by a literal":   {"\x04\xb0\x02a\xfc\x0fb", 6},
		"a body that is cut short":   {"\x05\x30abc", 5},
		"a header that is cut short": {"\x00\x30a\x05", 4},
	} {
		rig.ExpectFault(t, name, []byte(c.packed), 4096, c.offset)
	}
}

func TestNoiseIsStored(t *testing.T) {
	plain := codectest.Noise(codectest.NewRand(1), 4096+100)
	want := slices.Concat([]byte{0xFF, 0x3F}, plain[:4096], []byte{99, 0x30}, plain[4096:])
	if got := lznt1.Compress(nil, plain); !bytes.Equal(got, want) {
		t.Errorf("the stream has %d bytes and starts % x, want two stored chunks", len(got), got[:2])
	}
}
