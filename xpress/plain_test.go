package xpress_test

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/internal/testkit/peers"
	"github.com/ntfsz/ntfsz/xpress"
)

var plain = codectest.Codec{
	Decoder: codectest.Decoder{
		Decompress: xpress.Decompress,
		NewReader:  func(src io.Reader, _ int64) io.Reader { return xpress.NewReader(src) },
	},
	Compress:    xpress.Compress,
	NewWriter:   func(dst io.Writer, level xpress.Level) codectest.Writer { return xpress.NewWriterLevel(dst, level) },
	ResetReader: func(r, src io.Reader, _ int64) { r.(*xpress.Reader).Reset(src) },
	Offsets:     []int{1, 16, 32, 8192},
	Lengths:     []int{3, 9, 24, 279, 32771, 65538},
	CutsPass:    startsMatchOrFlags,
}

// startsMatchOrFlags reports whether a match or a flag word starts at packed[kept].
func startsMatchOrFlags(packed []byte, kept int) bool {
	at, flagsAt, shared := 0, 0, -1
	for token := 0; ; token++ {
		if token%32 == 0 {
			if at == kept {
				return true
			}
			flagsAt, at = at, at+4
		}
		isMatch := packed[flagsAt+3-token%32/8]<<(token%8) >= 0x80
		if at >= kept {
			return at == kept && isMatch
		}
		if !isMatch {
			at++
			continue
		}
		if at += 2; packed[at-2]&7 < 7 {
			continue
		}
		nibble := shared
		if shared = -1; nibble < 0 {
			nibble, shared, at = int(packed[at]&15), int(packed[at]>>4), at+1
		}
		if nibble == 15 {
			at += 1 + 2*int(packed[at]/255)
		}
	}
}

func TestPlain(t *testing.T)                { plain.Check(t) }
func TestPlainCorpus(t *testing.T)          { plain.CheckVectors(t, "*/*/*.xpress") }
func TestLibfwntReadsOurPlain(t *testing.T) { plain.CheckPeer(t, peers.FwntXpress, 1<<20) }
func FuzzDecompress(f *testing.F)           { plain.Fuzz(f, 70000, plain.Seeds(f)...) }

func TestAssembledPlainStreams(t *testing.T) {
	const run = "\xff\xff\xff\x7fa\x07\x00" // a literal, and a match at offset 1 whose length goes on
	rig := plain.NewRig(t)
	for packed, size := range map[string]int{
		"":                                       0,
		"\xff\xff\xff\xff":                       0,
		run + "\x0e":                             1 + 24,
		run + "\x21\x07\x00":                     1 + 11 + 12,
		run + "\x0f\xfe":                         1 + 279,
		run + "\x0f\xff\x16\x00":                 1 + 25,
		run + "\x0f\xff\xff\xff":                 1 + 65538,
		run + "\x0f\xff\x00\x00\x00\x00\x03\x00": 1 + 3<<16 + 3,
	} {
		rig.Expect(t, codectest.Vector{Name: "a run", Packed: []byte(packed), Plain: bytes.Repeat([]byte("a"), size)})
	}
	rig.ExpectFault(t, "a 16-bit length of 21", []byte(run+"\x0f\xff\x15\x00"), 100, 8)
	rig.ExpectFault(t, "a 32-bit length of 21", []byte(run+"\x0f\xff\x00\x00\x15\x00\x00\x00"), 100, 8)
	rig.ExpectFault(t, "a match before the start", []byte("\xff\xff\xff\x7fa\x08\x00"), 100, 5)
	rig.ExpectFault(t, "a missing literal", []byte("\xff\xff\xff\x3fa"), 100, 5)
	if _, err := rig.Decode(t, []byte(run+"\x0f\xff\x00\x00\xff\xff\xff\xff"), 100); err != io.ErrShortBuffer { //nolint:errorlint // it must be bare
		t.Errorf("the longest match gives error %v", err)
	}
}

func TestPlainEndsWithOnes(t *testing.T) {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEF"
	for text, want := range map[string]string{
		"":           "\xff\xff\xff\xff",
		letters[:26]: "\x3f\x00\x00\x00" + letters[:26],
		letters:      "\x00\x00\x00\x00" + letters + "\xff\xff\xff\xff",
	} {
		if got := xpress.Compress(nil, []byte(text)); string(got) != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

// A length byte that has been sent fixes the length of the next match to use it.
func TestMatchAfterASentNibble(t *testing.T) {
	rig, start := plain.NewRig(t), slices.Concat([]byte(strings.Repeat("a", 15)), codectest.Noise(codectest.NewRand(1), 66000))
	for length := 9; length <= 24; length++ {
		rig.Expect(t, plain.Vector(t, "a late match", codectest.Repeat(start, 50, length), xpress.Fast))
	}
}
