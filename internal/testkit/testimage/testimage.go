// Package testimage gives tests the images in testdata/images, and those of the
// conformance corpus.
package testimage

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

// Sound lists the committed images in which every file reads whole, and quickly.
var Sound = []string{"sample", "features", "names", "cluster-512", "cluster-2m", "sector-4k", "crafted"}

// ModuleRoot is the folder of go.mod. It is found at start-up, before a test can change folder.
var ModuleRoot = func() string {
	dir, _ := os.Getwd()
	for ; filepath.Dir(dir) != dir; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}()

// Dir is testdata/images.
var Dir = filepath.Join(ModuleRoot, "testdata", "images")

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

var loaded sync.Map

// Bytes returns a committed image, which the caller must not change.
func Bytes(tb testing.TB, name string) []byte {
	tb.Helper()
	if b, found := loaded.Load(name); found {
		return b.([]byte)
	}
	b, err := os.ReadFile(filepath.Join(Dir, name+".img"))
	if err != nil {
		packed := must(os.ReadFile(filepath.Join(Dir, name+".img.gz")))(tb)
		b = must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(packed)))(tb)))(tb)
	}
	loaded.Store(name, b)
	return b
}

// Editable returns a copy of a committed image.
func Editable(tb testing.TB, name string) *patch.Image {
	tb.Helper()
	return patch.Open(slices.Clone(Bytes(tb, name)))
}

// Write saves an image as a sparse file.
func Write(tb testing.TB, path string, image io.Reader) {
	tb.Helper()
	f := must(os.Create(path))(tb)
	defer f.Close()
	block, zeros := make([]byte, 64<<10), make([]byte, 64<<10)
	for size := int64(0); ; {
		n, err := io.ReadFull(image, block)
		if !bytes.Equal(block[:n], zeros[:n]) {
			must(f.WriteAt(block[:n], size))(tb)
		}
		if size += int64(n); err != nil {
			must(0, f.Truncate(size))(tb)
			return
		}
	}
}

// Unpack returns the path of a temporary copy of a gzipped image.
func Unpack(tb testing.TB, gzipped string) string {
	tb.Helper()
	f := must(os.Open(gzipped))(tb)
	defer f.Close()
	path := filepath.Join(tb.TempDir(), strings.TrimSuffix(filepath.Base(gzipped), ".gz"))
	Write(tb, path, must(gzip.NewReader(f))(tb))
	return path
}

// Sums returns the SHA-256 of each file of a committed image, by its path.
func Sums(tb testing.TB, name string) map[string]string {
	tb.Helper()
	return ReadSums(tb, filepath.Join(Dir, name+".sha256"))
}

// ReadSums reads a list as sha256sum and md5sum write it.
func ReadSums(tb testing.TB, path string) map[string]string {
	tb.Helper()
	sums := map[string]string{}
	for line := range strings.Lines(string(must(os.ReadFile(path))(tb))) {
		sum, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "  ")
		sums[name] = sum
	}
	if len(sums) == 0 {
		tb.Fatalf("%s lists no sums", path)
	}
	return sums
}

// Sum returns a SHA-256 in hex.
func Sum(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

// CheckSums compares what read gives for each path with its sum.
func CheckSums(tb testing.TB, sums map[string]string, read func(path string) ([]byte, error)) {
	tb.Helper()
	for path, want := range sums {
		if content, err := read(path); err != nil {
			tb.Errorf("%q: %v", path, err)
		} else if got := Sum(content); got != want {
			tb.Errorf("%q: %d bytes with sum %s, want %s", path, len(content), got, want)
		}
	}
}

// In returns a function for CheckSums that reads files under dir.
func In(dir string) func(string) ([]byte, error) {
	return func(path string) ([]byte, error) { return os.ReadFile(filepath.Join(dir, path)) }
}

var escapedStream = regexp.MustCompile(`%3A([^/"#]*)#\d+`)

// WithColons spells streams in output paths as FILE:STREAM, which Windows cannot hold.
func WithColons(text string) string {
	if runtime.GOOS != "windows" {
		return text
	}
	return escapedStream.ReplaceAllString(text, ":$1")
}
