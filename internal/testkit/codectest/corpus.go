// Package codectest holds the checks that every codec's tests share.
package codectest

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
)

// A Decompress is a slice decoder.
type Decompress func(dst, src []byte) (int, error)

// A Vector is a stream from an independent encoder, with its plain bytes.
type Vector struct {
	Name          string
	Packed, Plain []byte
}

// ReadFile returns a file's bytes or ends the test.
func ReadFile(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// Glob returns the corpus files that match pattern, of which there must be some.
func Glob(tb testing.TB, pattern string) []string {
	tb.Helper()
	paths, err := filepath.Glob(testenv.Corpus(tb, pattern))
	if err != nil || len(paths) == 0 {
		tb.Fatalf("the corpus has no %s (%v)", pattern, err)
	}
	return paths
}

// Vectors returns the corpus streams that match pattern.
func Vectors(tb testing.TB, pattern string) (vectors []Vector) {
	tb.Helper()
	for _, path := range Glob(tb, pattern) {
		plain := strings.TrimSuffix(path, filepath.Ext(path)) + ".raw"
		vectors = append(vectors, Vector{filepath.Base(path), ReadFile(tb, path), ReadFile(tb, plain)})
	}
	return vectors
}

// CheckVectors decodes the corpus streams that match pattern.
func (d Decoder) CheckVectors(t *testing.T, pattern string) {
	t.Helper()
	rig := d.NewRig(t)
	for _, v := range Vectors(t, pattern) {
		rig.Expect(t, v)
	}
}

// CheckWOF decodes the corpus's WofCompressedData streams of one algorithm, and compares their sums.
func CheckWOF(t *testing.T, algorithm string, chunkSize int, decompress Decompress) {
	t.Helper()
	expected := string(ReadFile(t, testenv.Corpus(t, "windows/wof/expected.tsv")))
	for _, path := range Glob(t, "windows/wof/*."+algorithm) {
		var size int
		var sum string
		_, row, _ := strings.Cut(expected, "\n"+filepath.Base(path)+"\t")
		if _, err := fmt.Sscan(row, &size, &sum); err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		stream, plain := ReadFile(t, path), make([]byte, size)
		entries := (size - 1) / chunkSize
		table, chunks := stream[:4*entries], stream[4*entries:]
		for i, start := 0, 0; i <= entries; i++ {
			end := len(chunks)
			if i < entries {
				end = int(binary.LittleEndian.Uint32(table[4*i:]))
			}
			if dst := plain[i*chunkSize : min((i+1)*chunkSize, size)]; end-start == len(dst) {
				copy(dst, chunks[start:end])
			} else if n, err := decompress(dst, chunks[start:end]); err != nil || n != len(dst) {
				t.Fatalf("%s: chunk %d: %d bytes, error %v", path, i, n, err)
			}
			start = end
		}
		if got := fmt.Sprintf("%x", sha256.Sum256(plain)); got != sum {
			t.Errorf("%s: SHA-256 is %s, want %s", path, got, sum)
		}
	}
}
