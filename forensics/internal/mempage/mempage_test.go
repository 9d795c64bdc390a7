package mempage

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/xpress"
)

// listing has a line for each page: its offset, stored length and digest.
func listing(tb testing.TB, data []byte) (lines []string) {
	tb.Helper()
	for at, stored := range Find(data, len(data)) {
		var page [Size]byte
		if err := Decode(&page, stored); err != nil {
			tb.Fatalf("at %d: %v", at, err)
		}
		lines = append(lines, fmt.Sprintf("%d\t%d\t%x", at, len(stored), sha256.Sum256(page[:])))
	}
	return lines
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestPagesAmongStaleBytes(t *testing.T) {
	var region []byte
	var want []string
	stale := noise(Size)
	for i := range 300 {
		// Each literal more moves the end by a flag, so some pages use up their last word.
		page := slices.Concat(stale[:i], make([]byte, Size-i))
		if i >= 100 {
			copy(page, codectest.Mixed(codectest.NewRand(i), Size-i%2*1000))
		}
		if stored := xpress.Compress(nil, page); len(stored) < Size {
			want = append(want, fmt.Sprintf("%d\t%d\t%x", len(region), len(stored), sha256.Sum256(page)))
			if found := listing(t, stored[:len(stored)-1]); found != nil {
				t.Errorf("page %d is found without its last byte", i)
			}
			region = append(region, stored...)
			region = append(region, stale[i:][:-len(region)&(Step-1)+i%3*Step]...)
		}
	}
	if got := listing(t, region); !slices.Equal(got, want) || len(want) < 200 {
		t.Errorf("%d pages, want %d", len(got), len(want))
	}
	for _, size := range []int{Size - 1, Size + 1} {
		if found := listing(t, xpress.Compress(nil, make([]byte, size))); found != nil {
			t.Errorf("a stream of %d bytes is a page", size)
		}
	}
}

func TestPagesThatWindowsWrote(t *testing.T) {
	read := func(name string) []byte {
		return codectest.ReadFile(t, testenv.Corpus(t, "windows/memory-pages/"+name))
	}
	var want []string
	for _, line := range strings.Split(strings.TrimSpace(string(read("expected.tsv"))), "\n")[1:] {
		want = append(want, line[:strings.LastIndexByte(line, '\t')])
	}
	if got := listing(t, read("region.bin")); !slices.Equal(got, want) || len(want) != 139 {
		t.Errorf("%d pages, want %d", len(got), len(want))
	}
	if got := listing(t, read("hive-bin.bin")); len(got) != 1 {
		t.Errorf("%d pages of a hive, want 1", len(got))
	}
}

func TestNoFalseFinds(t *testing.T) {
	path, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	if got := listing(t, slices.Concat(codectest.ReadFile(t, path), noise(8<<20), make([]byte, 1<<20), bytes.Repeat([]byte{0xFF}, 1<<20))); got != nil {
		t.Errorf("found %q", got)
	}
}

func TestTableThatDecodes(t *testing.T) {
	// After one literal come 1,365 matches of three bytes, where an encoder writes one.
	table := append([]byte("\xff\xff\xff\x7f0"), make([]byte, 2*31)...)
	for left := 1365 - 31; left > 0; left -= 32 {
		table = slices.Concat(table, []byte("\xff\xff\xff\xff"), make([]byte, 2*min(left, 32)))
	}
	if storedLength(table, nil) != len(table) || listing(t, table) != nil {
		t.Error("the table is taken for a page, or does not decode")
	}
}

func benchmarkFind(b *testing.B, data []byte) {
	b.Helper()
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		if got := listing(b, data); got != nil {
			b.Errorf("false finds: %q", got)
		}
	}
}

func BenchmarkNoise(b *testing.B) { benchmarkFind(b, noise(1<<30)) }

func BenchmarkToolchain(b *testing.B) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		b.Fatal(err)
	}
	var tree []byte
	err = filepath.WalkDir(strings.TrimSpace(string(root))+"/", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			tree = append(tree, codectest.ReadFile(b, path)...)
			tree = append(tree, make([]byte, -len(tree)&(Step-1))...)
		}
		return err
	})
	if err != nil {
		b.Fatal(err)
	}
	benchmarkFind(b, tree)
}

func FuzzFind(f *testing.F) {
	f.Add(xpress.Compress(nil, make([]byte, Size)))
	f.Add(xpress.Compress(nil, bytes.Repeat([]byte("a page, a page of memory, a page"), Size/32)))
	f.Fuzz(func(t *testing.T, data []byte) {
		for at, stored := range Find(data, len(data)) {
			if n, err := xpress.Decompress(make([]byte, 2*Size), stored); n != Size || err != nil {
				t.Errorf("the page at %d decodes to %d bytes: %v", at, n, err)
			}
		}
	})
}
