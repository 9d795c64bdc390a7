package codec_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/codec"
	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/internal/testkit/packed"
)

var names = strings.Fields("lznt1 xpress xpress-huffman lzx lzs lzss xpress-framed lzs-framed mam mem0")

func lookup(tb testing.TB, name string) codec.Codec {
	tb.Helper()
	c, err := codec.Lookup(name)
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

func decode(c codec.Codec, packed []byte, size int) ([]byte, error) {
	r, err := c.NewReader(bytes.NewReader(packed), int64(size))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(r, 2<<20))
}

func encode(tb testing.TB, c codec.Codec, plain []byte, options codec.Options) []byte {
	tb.Helper()
	var packed bytes.Buffer
	w, err := c.NewWriter(&packed, options)
	if err != nil {
		tb.Fatal(err)
	}
	if _, err := w.Write(plain); errors.Join(err, w.Close(), w.Close()) != nil {
		tb.Fatalf("%s failed to write or close: %v", c.Name, err)
	}
	return packed.Bytes()
}

func TestRegistry(t *testing.T) {
	for i, name := range names {
		c := codec.List()[i]
		if c.Name != name || lookup(t, strings.ToUpper(name)).Name != name {
			t.Errorf("codec %d is %s, want %s", i, c.Name, name)
		}
		if _, err := c.NewWriter(io.Discard, codec.Options{}); errors.Is(err, errors.ErrUnsupported) != (name == "lzx" || name == "mam" || name == "mem0") {
			t.Errorf("%s: NewWriter gives error %v", name, err)
		}
		if c.NeedsSize != (name == "lzx" || name == "xpress-huffman") || codec.Register(c) == nil {
			t.Errorf("%s: NeedsSize is wrong, or it can be registered twice", name)
		}
	}
	if _, err := codec.Lookup("zip"); !strings.Contains(fmt.Sprint(err), strings.Join(names, ", ")) {
		t.Errorf("an unknown name gives error %v", err)
	}
	if codec.Register(codec.Codec{Name: "hollow"}) == nil {
		t.Error("a codec without a decoder is accepted")
	}
}

func TestParams(t *testing.T) {
	c := lookup(t, "lzss")
	params := map[string]int{"window-bits": 15, "size-bits": 5, "literal-bits": 6}
	if got := encode(t, c, nil, codec.Options{Params: params}); !bytes.Equal(got, []byte{7<<5 | 1<<3 | 1<<1}) {
		t.Errorf("the header is % x", got)
	}
	for _, params := range []map[string]int{{"window-bits": 0}, {"size-bits": 8}, {"colour": 1}} {
		if _, err := c.NewWriter(io.Discard, codec.Options{Params: params}); err == nil {
			t.Errorf("%v is accepted", params)
		}
	}
}

func TestSizes(t *testing.T) {
	for _, name := range names {
		c := lookup(t, name)
		if c.Encoder == nil {
			continue
		}
		for _, size := range []int{0, 1, 70000} {
			plain := codectest.Mixed(codectest.NewRand(size), size)
			packed := encode(t, c, plain, codec.Options{})
			if got, err := decode(c, packed, size); err != nil || !bytes.Equal(got, plain) {
				t.Errorf("%s: %d bytes come back as %d, error %v", name, size, len(got), err)
			}
			if _, err := decode(c, packed, codec.UnknownSize); (err != nil) != c.NeedsSize {
				t.Errorf("%s without a size: error %v", name, err)
			}
			for _, wrong := range []int{size / 2, size + 1000} {
				if got, err := decode(c, packed, wrong); wrong != size && err == nil || len(got) > wrong {
					t.Errorf("%s: %d bytes said to be %d come back as %d, error %v", name, size, wrong, len(got), err)
				}
			}
		}
	}
}

func TestCorpus(t *testing.T) {
	for _, name := range names[:slices.Index(names, "mam")] {
		c, ours, theirs := lookup(t, name), 0, 0
		for _, v := range codectest.Vectors(t, "vectors/"+name+"/*."+name) {
			if got, err := decode(c, v.Packed, len(v.Plain)); err != nil || !bytes.Equal(got, v.Plain) {
				t.Errorf("%s: wrong output, error %v", v.Name, err)
			}
			if c.Encoder == nil || strings.HasPrefix(v.Name, "crafted-") || v.Name == "ntfs3g-unit.lznt1" {
				continue // no encoder's work, or padded
			}
			var options codec.Options
			if header := v.Packed; name == "lzss" {
				options.Params = map[string]int{"window-bits": 8 + int(header[0]>>5), "size-bits": 4 + int(header[0]>>3&3), "literal-bits": 5 + int(header[0]>>1&3)}
			}
			ours, theirs = ours+len(encode(t, c, v.Plain, options)), theirs+len(v.Packed)
		}
		if t.Logf("%s: our streams take %d bytes, and theirs %d", name, ours, theirs); ours > theirs {
			t.Errorf("%s: ours are larger", name)
		}
	}
	for _, path := range codectest.Glob(t, "vectors/invalid/*") {
		_, err := decode(lookup(t, filepath.Ext(path)[1:]), codectest.ReadFile(t, path), codec.UnknownSize)
		if !errors.As(err, new(*codec.CorruptError)) {
			t.Errorf("%s: the error is %v", path, err)
		}
	}
	for _, path := range codectest.Glob(t, "windows/prefetch/*.pf") {
		// A prefetch file's plain form repeats its size at offset 12.
		got, err := decode(lookup(t, "mam"), codectest.ReadFile(t, path), codec.UnknownSize)
		if err != nil || string(got[4:8]) != "SCCA" || int(binary.LittleEndian.Uint32(got[12:])) != len(got) {
			t.Errorf("%s: wrong output, error %v", path, err)
		}
	}
}

func TestFrames(t *testing.T) {
	const zero, one = "\x00\x00\x00\x00\x00\x00\x00\x00", "\x01\x00\x00\x00\x00\x00\x00\x00"
	for _, c := range []struct{ name, plain, packed string }{
		{"xpress-framed", "", zero},
		{"xpress-framed", "a", one + "\xff\xff\xff\x7fa"},
		{"lzs-framed", "", zero + "\xc0\x7f"},
		{"lzs-framed", "a", one + "\x30\xe0\x3f"},
		{"lzs-framed", "\x00\x01\x02\x03\x04\x05\x06", "\x07" + zero[1:] + "\x00\x00\x40\x40\x30\x20\x14\x0d\x80"},
	} {
		if got := encode(t, lookup(t, c.name), []byte(c.plain), codec.Options{}); string(got) != c.packed {
			t.Errorf("%s of %q is %q, want %q", c.name, c.plain, got, c.packed)
		}
	}
}

// prefetch wraps plain as a MAM file with a checksum.
func prefetch(tb testing.TB, plain []byte) []byte {
	tb.Helper()
	file := binary.LittleEndian.AppendUint32([]byte("MAM\x84"), uint32(len(plain)))
	file = slices.Concat(file, make([]byte, 4), encode(tb, lookup(tb, "xpress-huffman"), plain, codec.Options{}), make([]byte, 300))
	binary.LittleEndian.PutUint32(file[8:], crc32.ChecksumIEEE(file))
	return file
}

func TestWrapperFaults(t *testing.T) {
	plain := codectest.Mixed(codectest.NewRand(1), 500)
	file := prefetch(t, plain)
	if got, err := decode(lookup(t, "mam"), file, codec.UnknownSize); err != nil || !bytes.Equal(got, plain) {
		t.Errorf("a file with a checksum: wrong output, error %v", err)
	}
	old := slices.Concat([]byte("\x17\x00\x00\x00SCCA"), plain)
	if got, err := decode(lookup(t, "mam"), old, len(old)); err != nil || !bytes.Equal(got, old) {
		t.Errorf("a file that is not compressed: wrong output, error %v", err)
	}
	for _, c := range []struct{ name, packed, want string }{
		{"mem0", "MEM1\x00\x00\x00\x00", "byte 0: the file starts with"},
		{"mam", string(file) + "x", "byte 8: the CRC-32 is"},
		{"mam", string(file[:10]), "byte 10: the input ends early"},
		{"mam", string(file[:100]), "byte 100: the input ends early"},
		{"mam", "MAM\x04\x09\x00\x00\x00" + string(file[12:]), "more than its stated size"},
		{"mam", "MAM\x03\x00\x00\x00\x00", "byte 3: the algorithm is 3"},
		{"mam", "\x17\x00\x00\x00SCCA", "byte 0: the file starts with"},
		{"xpress-framed", "\x01\x00", "byte 2: the input ends early"},
		{"xpress-framed", "\x00\x00\x00\x00\x00\x00\x00\x80", "byte 0: a plain size of"},
		{"xpress-framed", "\x00\x00\x00\x00\x00\x00\x00\x40\xff\xff\xff\x7fa", "ends after 1 of its stated"},
		{"xpress-framed", "\x01\x00\x00\x00\x00\x00\x00\x00\xff\xff\xff\x3fab", "more than its stated size"},
		{"lzs-framed", "\x09\x00\x00\x00\x00\x00\x00\x00\x30\xc0\x00\xc0\x00", "byte 9: a match has an offset of zero"},
	} {
		_, err := decode(lookup(t, c.name), []byte(c.packed), codec.UnknownSize)
		if fault, ok := errors.AsType[*codec.CorruptError](err); !ok || fault.Format != c.name || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: the error is %v, want %q", c.name, err, c.want)
		}
	}
}

// FuzzWrappers reads the input as each wrapped format, and then checks that the encoders preserve it.
func FuzzWrappers(f *testing.F) {
	plain := codectest.Mixed(codectest.NewRand(1), 200)
	f.Add(prefetch(f, plain))
	f.Add(packed.Superfetch(plain))
	f.Add(encode(f, lookup(f, "xpress-framed"), plain, codec.Options{}))
	f.Add(encode(f, lookup(f, "lzs-framed"), plain, codec.Options{}))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, name := range []string{"mam", "mem0", "xpress-framed", "lzs-framed"} {
			if _, err := decode(lookup(t, name), data, codec.UnknownSize); err != nil && !errors.As(err, new(*codec.CorruptError)) {
				t.Errorf("%s: the error is of no documented kind: %v", name, err)
			}
		}
		if c := lookup(t, names[len(data)%len(names)]); c.Encoder != nil {
			packed := encode(t, c, data, codec.Options{Level: codec.Level(len(data)/len(names)%3 - 1)})
			if got, err := decode(c, packed, len(data)); err != nil || !bytes.Equal(got, data) {
				t.Errorf("%s: the round trip failed, error %v", c.Name, err)
			}
		}
	})
}
