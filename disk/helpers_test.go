package disk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
)

const mib = 1 << 20

// sample returns data in which each sector differs, apart from stretches of
// zeros, and of which some cannot be compressed.
func sample(seed uint64, size int) []byte {
	rng, data := rand.NewChaCha8([32]byte{byte(seed)}), make([]byte, size)
	for off := 0; off < size; off += 512 {
		switch sector := data[off:min(off+512, size)]; (off>>15 + int(seed)) % 7 {
		case 4, 5:
		case 3:
			_, _ = rng.Read(sector)
		default:
			copy(sector, strings.Repeat(fmt.Sprintf("sector %d of sample %d. ", off/512, seed), 20))
		}
	}
	return data
}

// volume returns data that starts and ends with an NTFS boot sector.
func volume(size, sectorSize int) []byte {
	data := sample(1, size)
	boot := data[:512]
	clear(boot)
	copy(boot, "\xeb\x52\x90NTFS    ")
	binary.LittleEndian.PutUint16(boot[11:], uint16(sectorSize))
	binary.LittleEndian.PutUint64(boot[40:], uint64(size/sectorSize-1))
	copy(boot[510:], "\x55\xaa")
	copy(data[size-sectorSize:], boot)
	return data
}

// changed returns a layer that differs from base in runs of whole units, and has the result as its Data.
func changed(base []byte, seed uint64, unit int) containertest.Layer {
	held := func(sector int) bool {
		n := sector * 512 / unit
		switch sector * 512 / mib {
		case 1:
			return false
		case 2:
			return true
		}
		return n%(5+int(seed)) < 3
	}
	data, other := bytes.Clone(base), sample(seed, len(base))
	for off := 0; off < len(data); off += 512 {
		if held(off / 512) {
			copy(data[off:off+512], other[off:])
		}
	}
	return containertest.Layer{Data: data, Held: held, ID: byte(seed)}
}

func write(tb testing.TB, dir, name string, data []byte) string {
	tb.Helper()
	path := filepath.Join(dir, name)
	check(tb, os.MkdirAll(filepath.Dir(path), 0o755))
	check(tb, os.WriteFile(path, data, 0o644))
	return path
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func mustOpen(tb testing.TB, path string, parents ...string) *Image {
	tb.Helper()
	im, err := Open(path, Options{Parents: parents})
	check(tb, err)
	tb.Cleanup(func() { im.Close() })
	return im
}

func openBytes(tb testing.TB, data []byte) *Image {
	tb.Helper()
	return mustOpen(tb, write(tb, tb.TempDir(), "image", data))
}

func wantRefused(t *testing.T, path, message string) {
	t.Helper()
	im, err := Open(path, Options{})
	if err == nil {
		im.Close()
	}
	wantError(t, err, message)
}

func wantError(t *testing.T, err error, message string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), message) {
		t.Errorf("got error %v, want %q", err, message)
	}
}

// wantWarnings checks that each message is in a warning, or that there are none.
func wantWarnings(t *testing.T, im *Image, messages ...string) {
	t.Helper()
	got := strings.Join(im.Warnings(), "\n")
	if len(messages) == 0 && got != "" {
		t.Errorf("unexpected warnings: %s", got)
	}
	for _, message := range messages {
		if !strings.Contains(got, message) {
			t.Errorf("got warnings %q, want %q", got, message)
		}
	}
}

// A gap is a range that must be unreadable, and part of its error.
type gap struct {
	start, end int
	cause      string
}

// wantContent holds an image to the contract of ReadAt: with one pass that
// skips what errors say is unreadable, and with concurrent reads at random.
func wantContent(t *testing.T, im *Image, want []byte, gaps ...gap) {
	t.Helper()
	if im.Size() != int64(len(want)) {
		t.Fatalf("size %d, want %d", im.Size(), len(want))
	}
	read := func(buf []byte, off int) (next int, ok bool) {
		good, bad := min(off+len(buf), len(want)), gap{}
		if i := slices.IndexFunc(gaps, func(g gap) bool { return g.end > off }); i >= 0 && gaps[i].start < good {
			good, bad = max(gaps[i].start, off), gaps[i]
		}
		for i := 0; i < len(buf); i += 61 {
			buf[i] = 0xee
		}
		n, err := im.ReadAt(buf, int64(off))
		var damage interface{ Unreadable() int64 }
		switch {
		case n != good-off || !bytes.Equal(buf[:n], want[off:good]):
			t.Errorf("reading %d bytes at %d: got %d, want %d, or they are wrong; error: %v", len(buf), off, n, good-off, err)
		case bad.end == 0 && (n == len(buf) && err == nil || n < len(buf) && errors.Is(err, io.EOF)):
			return good, true
		case bad.end == 0 || errors.Is(err, io.EOF) || !errors.As(err, &damage) || !strings.Contains(err.Error(), bad.cause):
			t.Errorf("reading %d bytes at %d: got error %v, want %q", len(buf), off, err, bad.cause)
		case damage.Unreadable() < 1 || int64(good)+damage.Unreadable() > int64(bad.end):
			t.Errorf("%d bytes from %d are said to be unreadable, but the gap ends at %d: %v", damage.Unreadable(), good, bad.end, err)
		default:
			return good + int(damage.Unreadable()), true
		}
		return 0, false
	}

	buf := make([]byte, 256<<10)
	for off := 0; off < len(want); {
		next, ok := read(buf, off)
		if !ok {
			return
		}
		off = next
	}
	var readers sync.WaitGroup
	for seed := range uint64(4) {
		readers.Go(func() {
			rng, buf := rand.New(rand.NewPCG(seed, 0)), make([]byte, 128<<10)
			for range 60 {
				if _, ok := read(buf[:1+rng.IntN(1<<rng.IntN(18))], rng.IntN(len(want)+1)); !ok {
					return
				}
			}
		})
	}
	readers.Wait()
	if n, err := im.ReadAt(buf, im.Size()+1); n != 0 || !errors.Is(err, io.EOF) {
		t.Errorf("past the end: got %d, %v", n, err)
	}
	if n, err := im.ReadAt(buf, -1); n != 0 || err == nil || errors.Is(err, io.EOF) {
		t.Errorf("before the start: got %d, %v", n, err)
	}
}

// gapsWhere returns the runs of sectors for which lost is true.
func gapsWhere(size int, cause string, lost func(sector int) bool) (gaps []gap) {
	for off := 0; off < size; off += 512 {
		switch last := len(gaps) - 1; {
		case !lost(off / 512):
		case last >= 0 && gaps[last].end == off:
			gaps[last].end += 512
		default:
			gaps = append(gaps, gap{off, off + 512, cause})
		}
	}
	return gaps
}
