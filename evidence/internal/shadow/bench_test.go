package shadow

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
)

// BenchmarkRead reads 256 MiB of a cached file through a table of a million
// blocks, and as the live volume. One block in 16 is in the store.
func BenchmarkRead(b *testing.B) {
	const entries, blocks = 1 << 20, 1 << 14
	v := shadowtest.New(bytes.Repeat([]byte("a"), blocks*blockSize))
	s, old := v.Snap(), letters("b")
	s.Size = 16 * entries * blockSize
	for _, block := range rand.New(rand.NewPCG(1, 0)).Perm(entries) {
		entry := shadowtest.Entry{Block: 16 * block, StoredAt: blockSize}
		if entry.Block < blocks {
			entry.Data = old
		}
		s.Entries = append(s.Entries, entry)
	}
	live, err := os.Create(filepath.Join(b.TempDir(), "volume"))
	if err != nil {
		b.Fatal(err)
	}
	defer live.Close()
	if _, err := live.Write(v.Image().Bytes); err != nil {
		b.Fatal(err)
	}
	view := openStack(b, live).View(0)
	for _, c := range []struct {
		name string
		size int
	}{{"4KiB", 4 << 10}, {"64KiB", 64 << 10}, {"1MiB", 1 << 20}} {
		b.Run(c.name, func(b *testing.B) {
			p := make([]byte, c.size)
			var spent [2]time.Duration
			for b.Loop() {
				for i, r := range []io.ReaderAt{view, live} {
					started := time.Now()
					for off := int64(0); off < blocks*blockSize; off += int64(len(p)) {
						if _, err := r.ReadAt(p, off); err != nil {
							b.Fatal(err)
						}
					}
					spent[i] += time.Since(started)
				}
			}
			b.ReportMetric(spent[0].Seconds()/spent[1].Seconds(), "x-live")
		})
	}
}
