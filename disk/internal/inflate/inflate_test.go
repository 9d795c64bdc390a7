package inflate

import (
	"bytes"
	"compress/flate"
	"compress/zlib"
	"errors"
	"hash/adler32"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/klauspost/compress/zstd"
)

// sample mixes skewed bytes, which get long codes, with runs and repeats at all distances.
func sample(rng *rand.Rand, size int) []byte {
	var b []byte
	for len(b) < size {
		if len(b) == 0 || rng.IntN(3) > 0 {
			for range rng.IntN(40) {
				b = append(b, byte(rng.ExpFloat64()*12))
			}
			continue
		}
		distance := 1 + rng.IntN(min(len(b), 1<<rng.IntN(16)))
		for range rng.IntN(1 << rng.IntN(10)) {
			b = append(b, b[len(b)-distance])
		}
	}
	return b[:size]
}

func compress(tb testing.TB, data []byte, level int) []byte {
	var buf bytes.Buffer
	w, err := zlib.NewWriterLevel(&buf, level)
	if err != nil {
		tb.Fatal(err)
	}
	if _, err := w.Write(data); errors.Join(err, w.Close()) != nil {
		tb.Fatal("cannot compress")
	}
	return buf.Bytes()
}

func TestZlibReadsWhatGoWrites(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{0, 1, 2, 3, 17, 100, 512, 4096, 32768, 300000} {
		for level := zlib.HuffmanOnly; level <= zlib.BestCompression; level++ {
			data := sample(rng, size)
			src := append(compress(t, data, level), "what follows"[:level+2]...)
			dst := make([]byte, size+size%2*20)
			if n, err := Zlib(dst, src, int64(size)); err != nil || !bytes.Equal(dst[:n], data) {
				t.Fatalf("%d bytes at level %d: got %d, %v", size, level, n, err)
			}
			if _, err := Zlib(dst, src, int64(size+1)); !errors.Is(err, errShort) {
				t.Errorf("%d bytes where more are needed: %v", size, err)
			}
			if size > 0 {
				if _, err := Zlib(dst[:size-1:size-1], src, 0); !errors.Is(err, errLong) {
					t.Errorf("%d bytes with too little room: %v", size, err)
				}
			}
		}
	}
}

func TestZlibNoticesDamage(t *testing.T) {
	data := sample(rand.New(rand.NewPCG(3, 4)), 2000)
	src, dst := compress(t, data, 9), make([]byte, len(data))
	for i := range src {
		if _, err := Zlib(dst, src[:i], 0); err == nil {
			t.Errorf("the first %d bytes pass for the whole", i)
		}
		for bit := range 8 {
			src[i] ^= 1 << bit
			if _, err := Zlib(dst, src, int64(len(data))); err == nil && !bytes.Equal(dst, data) {
				t.Errorf("bit %d of byte %d changes the data without an error", bit, i)
			}
			src[i] ^= 1 << bit
		}
	}
}

func TestAdler32(t *testing.T) {
	for _, data := range [][]byte{bytes.Repeat([]byte{0xff}, 3<<20), sample(rand.New(rand.NewPCG(5, 6)), 3<<20)} {
		for size := 0; size < len(data); size += 1 + size/8 {
			if got, want := Adler32(data[:size]), adler32.Checksum(data[:size]); got != want {
				t.Fatalf("%d bytes: got %08x, want %08x", size, got, want)
			}
		}
	}
}

func TestZstdIgnoresWhatFollowsTheFrame(t *testing.T) {
	data := sample(rand.New(rand.NewPCG(7, 8)), 65536)
	w, err := zstd.NewWriter(nil)
	if err != nil {
		t.Fatal(err)
	}
	src, dst := w.EncodeAll(data, nil), make([]byte, len(data))
	if err := Zstd(dst, append(src, "the next cluster"...)); err != nil || !bytes.Equal(dst, data) {
		t.Errorf("got %v", err)
	}
	if err := Zstd(dst, src[:len(src)/2]); !errors.Is(err, errShort) {
		t.Errorf("half a frame: got %v", err)
	}
}

// FuzzDeflate holds the decoder to what compress/flate makes of the same input.
func FuzzDeflate(f *testing.F) {
	rng := rand.New(rand.NewPCG(9, 10))
	for _, level := range []int{zlib.HuffmanOnly, 0, 1, 9} {
		for _, size := range []int{30, 600, 5000} {
			f.Add(compress(f, sample(rng, size), level)[2:])
		}
	}
	f.Fuzz(func(t *testing.T, src []byte) {
		const room = 1 << 14
		// The padding is because compress/flate can ask for more bits than a code has.
		want, wantErr := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(append(bytes.Clone(src), 0, 0))), room+1))
		_, exactErr := io.Copy(io.Discard, io.LimitReader(flate.NewReader(bytes.NewReader(src)), room+1))
		dst := make([]byte, room)
		n, used, err := deflate(dst, src)
		if err == nil && (wantErr != nil || !bytes.Equal(dst[:n], want) || used > len(src)) {
			t.Fatalf("decoded %d bytes; compress/flate gives %d, %v", n, len(want), wantErr)
		}
		if err != nil && exactErr == nil && len(want) <= room {
			t.Fatalf("got %v; compress/flate gives %d bytes", err, len(want))
		}
	})
}

func BenchmarkZlib(b *testing.B) {
	data := sample(rand.New(rand.NewPCG(11, 12)), 32768)
	src := compress(b, data, 6)
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Zlib(data, src, 0); err != nil {
			b.Fatal(err)
		}
	}
}
