package codectest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/ntfsz/ntfsz/internal/match"
	"github.com/ntfsz/ntfsz/internal/testkit/peers"
)

// A Writer is a streaming encoder.
type Writer interface {
	io.WriteCloser
	Reset(dst io.Writer)
}

// A Codec is a format that is read and written.
type Codec struct {
	Decoder
	Compress    func(dst, src []byte) []byte
	NewWriter   func(dst io.Writer, level match.Level) Writer
	ResetReader func(r, src io.Reader, size int64)

	Offsets, Lengths []int // the largest that each of the format's fields and tiers can hold
	// CutsPass tells where the format cannot know that a stream was cut short; nil for nowhere.
	CutsPass func(packed []byte, kept int) bool
}

var levels = []match.Level{match.Fast, match.Default, match.Best}

// Vector compresses plain at a level.
func (c Codec) Vector(tb testing.TB, name string, plain []byte, level match.Level) Vector {
	tb.Helper()
	var packed bytes.Buffer
	writeAll(tb, c.NewWriter(&packed, level), plain)
	return Vector{fmt.Sprintf("%s at level %d", name, level), packed.Bytes(), plain}
}

func writeAll(tb testing.TB, w io.WriteCloser, pieces ...[]byte) {
	tb.Helper()
	for _, piece := range pieces {
		if n, err := w.Write(piece); err != nil || n != len(piece) {
			tb.Fatalf("wrote %d of %d bytes: %v", n, len(piece), err)
		}
	}
	if err := w.Close(); err != nil {
		tb.Fatal(err)
	}
}

// Samples returns streams of every level, around every edge of the format and of our blocks.
func (c Codec) Samples(tb testing.TB) (vectors []Vector) {
	tb.Helper()
	rng := NewRand(1)
	add := func(plain []byte, name string, args ...any) {
		vectors = append(vectors, c.Vector(tb, fmt.Sprintf(name, args...), plain, levels[len(vectors)%len(levels)]))
	}
	for size := range 70 {
		add(Noise(rng, size), "%d bytes of noise", size)
	}
	for _, size := range []int{4095, 4096, 4097, 65535, 65536, 65537, 131072, 200000} {
		add(Mixed(rng, size), "%d mixed bytes", size)
		add(make([]byte, size), "%d zeros", size)
	}
	add(Noise(rng, 70000), "noise")
	for _, edge := range c.Offsets {
		for offset := max(edge-1, 1); offset <= edge+1; offset++ {
			add(Repeat(Noise(rng, offset), offset, 40), "offset %d", offset)
		}
	}
	for _, edge := range c.Lengths {
		for length := edge - 1; length <= edge+1; length++ {
			for _, offset := range []int{1, 3, 15, 17, 40} {
				add(append(Repeat(Noise(rng, offset), offset, length), Noise(rng, rng.IntN(2)*99)...), "length %d at offset %d", length, offset)
			}
		}
	}
	return vectors
}

// Seeds returns small streams for a fuzzer to start from.
func (c Codec) Seeds(tb testing.TB) (vectors []Vector) {
	tb.Helper()
	for _, size := range []int{0, 30, 300, 1500, 4200} {
		vectors = append(vectors, c.Vector(tb, "seed", Mixed(NewRand(size), size), match.Default))
	}
	return append(vectors, c.Vector(tb, "seed", bytes.Repeat([]byte("abc"), 23000), match.Default))
}

// CheckPeer checks that an independent decoder reads our streams of up to maxSize plain bytes.
func (c Codec) CheckPeer(t *testing.T, codec peers.Codec, maxSize int) {
	peer := StartPeer(t, codec)
	for _, v := range c.Samples(t) {
		if len(v.Plain) > 0 && len(v.Plain) <= maxSize {
			ExpectOfPeer(t, peer, v)
		}
	}
}

// Check runs the tests that hold for every format.
func (c Codec) Check(t *testing.T) {
	t.Run("round trips", func(t *testing.T) {
		rig := c.NewRig(t)
		for _, v := range c.Samples(t) {
			rig.Expect(t, v)
		}
	})
	t.Run("damage", func(t *testing.T) {
		rig := c.NewRig(t)
		for _, size := range []int{40, 700, 9000} {
			v := c.Vector(t, "mixed", Mixed(NewRand(size), size), match.Default)
			rig.Damage(t, v, func(kept int) bool { return c.CutsPass != nil && c.CutsPass(v.Packed, kept) })
			c.CheckAllocations(t, v)
		}
	})
	t.Run("levels", c.checkLevels)
	t.Run("splits and resets", c.checkSplits)
	t.Run("failing input and output", c.checkFailures)
	t.Run("bounded memory", c.checkMemory)
}

func (c Codec) checkLevels(t *testing.T) {
	plain := Mixed(NewRand(2), 60000)
	var sizes []int
	for _, level := range levels {
		sizes = append(sizes, len(c.Vector(t, "mixed", plain, level).Packed))
	}
	if sizes[0] <= sizes[1] || sizes[1] < sizes[2] || sizes[1] > len(plain)*2/3 {
		t.Errorf("from fast to best, %d bytes take %v", len(plain), sizes)
	}
}

func (c Codec) checkSplits(t *testing.T) {
	rng := NewRand(3)
	plain := Mixed(rng, 140000)
	want, kept := bytes.CutPrefix(c.Compress([]byte("kept"), plain), []byte("kept"))
	if !kept {
		t.Fatal("Compress did not append")
	}
	w, r := c.NewWriter(io.Discard, match.Default), c.NewReader(bytes.NewReader(want), int64(len(plain)))
	for _, most := range []int{1, 300, 100000} {
		// Each is reset in the middle of a stream.
		w.Reset(io.Discard)
		if _, err := w.Write(plain[most/3:]); err != nil {
			t.Fatal(err)
		}
		var got bytes.Buffer
		w.Reset(&got)
		if writeAll(t, w, Pieces(rng, plain, most)...); !bytes.Equal(got.Bytes(), want) {
			t.Errorf("pieces of up to %d bytes change the stream", most)
		}
		c.ResetReader(r, bytes.NewReader(want), int64(len(plain)))
		if _, err := r.Read(make([]byte, most)); err != nil {
			t.Fatal(err)
		}
		c.ResetReader(r, iotest.DataErrReader(Trickle(rng, want, most)), int64(len(plain)))
		if err := iotest.TestReader(r, plain); err != nil {
			t.Errorf("pieces of up to %d bytes: %.200v", most, err)
		}
	}
	if _, err := w.Write([]byte{0}); err == nil || w.Close() != nil {
		t.Error("a closed writer must refuse writes, and close again quietly")
	}
}

func (c Codec) checkFailures(t *testing.T) {
	v, failure := c.Vector(t, "mixed", Mixed(NewRand(4), 20000), match.Fast), errors.New("the disk failed")
	src := io.MultiReader(bytes.NewReader(v.Packed[:len(v.Packed)/2]), iotest.ErrReader(failure))
	got, err := io.ReadAll(c.NewReader(src, int64(len(v.Plain))))
	if !errors.Is(err, failure) || len(got) == 0 || !bytes.HasPrefix(v.Plain, got) {
		t.Errorf("a failing input gives %d bytes and error %v", len(got), err)
	}
	out, in := io.Pipe()
	out.CloseWithError(failure)
	w := c.NewWriter(in, match.Fast)
	if _, err := w.Write(v.Plain); !errors.Is(errors.Join(err, w.Close()), failure) {
		t.Error("a failing output is not reported")
	}
}

// checkMemory pipes through one long match, which leaves plain Xpress a nibble
// to fill, then megabytes that never fill it, and then matches that do.
func (c Codec) checkMemory(t *testing.T) {
	rng := NewRand(5)
	noise := Noise(rng, 70000)
	pieces := slices.Concat([][]byte{make([]byte, 20)}, slices.Repeat([][]byte{noise}, 120), [][]byte{Mixed(rng, 9000)})
	want := slices.Concat(pieces...)
	var before, after runtime.MemStats
	packed, got := bytes.NewBuffer(make([]byte, 0, 2*len(want))), make([]byte, len(want))
	runtime.ReadMemStats(&before)
	writeAll(t, c.NewWriter(packed, match.Fast), pieces...)
	_, err := io.ReadFull(c.NewReader(packed, int64(len(want))), got)
	runtime.ReadMemStats(&after)
	if err != nil || !bytes.Equal(got, want) {
		t.Fatalf("wrong output, error %v", err)
	}
	if n := after.TotalAlloc - before.TotalAlloc; n > 8<<20 {
		t.Errorf("%d bytes allocated for a stream of %d", n, len(want))
	}
}
