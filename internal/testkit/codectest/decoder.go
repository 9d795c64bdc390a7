package codectest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/lz"
)

// A Decoder is the ways to read one format.
type Decoder struct {
	Decompress Decompress
	NewReader  func(src io.Reader, size int64) io.Reader // nil if there is none
}

const maxFenced = 1 << 20

// A Rig runs a Decoder in all its ways, against guard pages.
// It switches the assembly off and on, so its test must not be parallel.
type Rig struct {
	Decoder
	src, dst []byte
}

// NewRig returns a Rig for streams and outputs of up to 1 MiB.
func (d Decoder) NewRig(tb testing.TB) *Rig {
	tb.Helper()
	return &Rig{d, fenced(tb, maxFenced), fenced(tb, maxFenced)}
}

// Decode decodes packed with room for size bytes. It fails the test unless the
// assembly, the Go version and the reader agree on the output and on the error.
func (r *Rig) Decode(tb testing.TB, packed []byte, size int) ([]byte, error) {
	tb.Helper()
	hasAssembly := lz.UseAssembly
	defer func() { lz.UseAssembly = hasAssembly }()
	var want []byte
	var wantErr error
	for way := range 4 {
		lz.UseAssembly = hasAssembly && way >= 2
		src, dst := r.src[:len(packed)], r.dst[:size]
		if way%2 == 1 {
			src, dst = r.src[len(r.src)-len(packed):], r.dst[len(r.dst)-size:]
		}
		copy(src, packed)
		// Output that came from what the buffer held would differ between the ways.
		for n := copy(dst, []byte{byte(way + 1)}); n < size; {
			n += copy(dst[n:], dst[:n])
		}
		n, err := r.Decompress(dst, src)
		if way == 0 {
			want, wantErr = slices.Clone(dst[:n]), err
		} else if !bytes.Equal(dst[:n], want) || fmt.Sprint(err) != fmt.Sprint(wantErr) {
			tb.Fatalf("way %d gives %d bytes and error %v, but way 0 gives %d and %v", way, n, err, len(want), wantErr)
		}
	}
	fault, isFault := errors.AsType[*lz.CorruptError](wantErr)
	if isFault && (fault.Offset < 0 || fault.Offset > int64(len(packed))) {
		tb.Fatalf("the input has %d bytes, but the error is %v", len(packed), wantErr)
	}
	if !isFault && wantErr != nil && wantErr != io.ErrShortBuffer { //nolint:errorlint // it must be bare
		tb.Fatalf("the error is of no documented kind: %v", wantErr)
	}
	if r.NewReader != nil {
		r.compareReader(tb, packed, size, want, wantErr)
	}
	if r.NewReader != nil && wantErr == nil && len(want) > 0 { // too little room hands the end to the careful loop
		if n, err := r.Decompress(r.dst[:len(want)-1], packed); !bytes.Equal(r.dst[:n], want[:len(want)-1]) {
			tb.Fatalf("with one byte less room, the output differs: %d bytes, error %v", n, err)
		}
	}
	return want, wantErr
}

func (r *Rig) compareReader(tb testing.TB, packed []byte, size int, want []byte, wantErr error) {
	tb.Helper()
	most := []int{1, 40, 5000}[(len(packed)+size)%3]
	got, err := io.ReadAll(io.LimitReader(r.NewReader(Trickle(NewRand(size), packed, most), int64(size)), int64(size)+1))
	if errors.Is(wantErr, io.ErrShortBuffer) {
		if !bytes.HasPrefix(got, want) || len(got) <= size && err == nil {
			tb.Fatalf("%d bytes are too little room, but the reader gives %d and error %v", size, len(got), err)
		}
	} else if !bytes.Equal(got, want) || fmt.Sprint(err) != fmt.Sprint(wantErr) {
		tb.Fatalf("the reader gives %d bytes and error %v, but the slice decoder %d and %v", len(got), err, len(want), wantErr)
	}
}

// Expect checks that a stream decodes to its plain bytes.
func (r *Rig) Expect(tb testing.TB, v Vector) {
	tb.Helper()
	if got, err := r.Decode(tb, v.Packed, len(v.Plain)); err != nil || !bytes.Equal(got, v.Plain) {
		tb.Fatalf("%s: wrong output: %d of %d bytes, error %v", v.Name, len(got), len(v.Plain), err)
	}
}

// ExpectFault checks that packed is refused as corrupt at offset.
func (r *Rig) ExpectFault(tb testing.TB, name string, packed []byte, size int, offset int64) {
	tb.Helper()
	_, err := r.Decode(tb, packed, size)
	if fault, ok := errors.AsType[*lz.CorruptError](err); !ok || fault.Offset != offset {
		tb.Errorf("%s: the error is %v, want corrupt input at byte %d", name, err, offset)
	}
}

// Damage checks a valid stream with bytes changed, cut off, or given too little room.
// A cut must give an error, or the whole output, or a start of it if cutsPass.
func (r *Rig) Damage(tb testing.TB, v Vector, cutsPass func(kept int) bool) {
	tb.Helper()
	rng := NewRand(len(v.Packed))
	for i := range min(len(v.Packed), 150) {
		kept := len(v.Packed) - 1 - i
		if i >= 50 {
			kept = rng.IntN(len(v.Packed))
		}
		got, err := r.Decode(tb, v.Packed[:kept], len(v.Plain))
		switch {
		case err == nil && bytes.Equal(got, v.Plain):
		case err == nil && (cutsPass == nil || !cutsPass(kept)), err != nil && !errors.Is(err, io.ErrUnexpectedEOF):
			tb.Fatalf("%s cut to %d of %d bytes: the error is %v", v.Name, kept, len(v.Packed), err)
		case err == nil && !bytes.HasPrefix(v.Plain, got):
			tb.Fatalf("%s cut to %d bytes: wrong output", v.Name, kept)
		}

		changed := slices.Clone(v.Packed)
		changed[rng.IntN(len(changed))] ^= 1 << rng.IntN(8)
		_, _ = r.Decode(tb, changed, len(v.Plain)) // any result will do, if all ways agree on it
	}
	for room := max(len(v.Plain)-70, 0); room < len(v.Plain); room++ {
		if _, err := r.Decode(tb, v.Packed, room); !errors.Is(err, io.ErrShortBuffer) {
			tb.Fatalf("%s with room for %d of %d bytes: the error is %v", v.Name, room, len(v.Plain), err)
		}
	}
}

// CheckAllocations checks that a warm slice decoder allocates nothing.
func (d Decoder) CheckAllocations(tb testing.TB, v Vector) {
	tb.Helper()
	dst := make([]byte, len(v.Plain))
	if n := testing.AllocsPerRun(50, func() { _, _ = d.Decompress(dst, v.Packed) }); n != 0 {
		tb.Errorf("%v allocations a call", n)
	}
}

// Fuzz compares all ways of decoding, starting from the given streams.
func (d Decoder) Fuzz(f *testing.F, maxSize int, seeds ...Vector) {
	r := d.NewRig(f)
	for _, v := range seeds {
		f.Add(v.Packed, uint32(len(v.Plain)))
	}
	f.Fuzz(func(t *testing.T, packed []byte, size uint32) {
		_, _ = r.Decode(t, packed[:min(len(packed), maxFenced)], int(size%uint32(maxSize+1)))
	})
}
