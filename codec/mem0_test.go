package codec_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/codec"
	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/internal/testkit/packed"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/lznt1"
)

func TestSuperfetch(t *testing.T) {
	c := lookup(t, "mem0")
	for _, size := range []int{0, 1, 65536, 140_000} {
		plain := codectest.Mixed(codectest.NewRand(size), size)
		file := packed.Superfetch(plain)
		for _, version := range [][]byte{
			file, slices.Concat([]byte("MEM\xb0"), file[4:8], make([]byte, 4), file[8:]), lznt1.Compress(slices.Concat([]byte("MEMO"), file[4:8]), plain),
		} {
			if got, err := decode(c, version, codec.UnknownSize); err != nil || !bytes.Equal(got, plain) {
				t.Errorf("%q: %d bytes come back as %d, error %v", version[:4], size, len(got), err)
			}
			if _, err := decode(c, version[:len(version)-1], codec.UnknownSize); !errors.As(err, new(*codec.CorruptError)) {
				t.Errorf("%q of %d bytes, cut short: error %v", version[:4], size, err)
			}
		}
	}
	file := packed.Superfetch(make([]byte, 70_000))
	second := 12 + int64(binary.LittleEndian.Uint32(file[8:])) + 4
	copy(file[second:], "\x11\x11\x11") // too many short codes
	got, err := decode(c, file, codec.UnknownSize)
	if fault, ok := errors.AsType[*codec.CorruptError](err); !ok || len(got) != 65536 || fault.Offset < second || fault.Offset > second+256 {
		t.Errorf("a bad block at %d gives %d bytes and error %v", second, len(got), err)
	}
}

func TestSuperfetchThatWindowsWrote(t *testing.T) {
	file := codectest.ReadFile(t, testenv.Corpus(t, "windows/superfetch/AgGlGlobalHistory.db"))
	r, err := lookup(t, "mem0").NewReader(bytes.NewReader(file), 6_543_992)
	if err != nil {
		t.Fatal(err)
	}
	sum := sha256.New()
	if _, err := io.Copy(sum, r); err != nil || fmt.Sprintf("%x", sum.Sum(nil)) != "7799a320aa51387c7dbaffac3c30e2be4261e836a434008a2960539ccba46461" {
		t.Errorf("wrong output, error %v", err)
	}
}
