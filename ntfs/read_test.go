package ntfs

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

func TestEveryFileHasItsSum(t *testing.T) {
	for _, name := range append([]string{"elsewhere"}, testimage.Sound...) {
		t.Run(name, func(t *testing.T) {
			v := openImage(t, name)
			testimage.CheckSums(t, testimage.Sums(t, name), func(path string) ([]byte, error) { return fs.ReadFile(v, path) })
			if warnings := v.Info().Warnings; warnings != nil {
				t.Errorf("warnings: %q", warnings)
			}
		})
	}
}

func TestGeometry(t *testing.T) {
	for name, want := range map[string][3]int64{
		"sample": {512, 4096, 1024}, "cluster-512": {512, 512, 1024}, "cluster-2m": {512, 2 << 20, 1024}, "sector-4k": {4096, 4096, 4096},
	} {
		info := openImage(t, name).Info()
		if got := [3]int64{info.SectorSize, info.ClusterSize, info.RecordSize}; got != want || info.Label != name || info.Version != "3.1" {
			t.Errorf("%s: got %+v, want sector, cluster and record sizes %v", name, info, want)
		}
	}
}

// The image must go on testing what it was made for.
func TestLongAttributeLists(t *testing.T) {
	v := openImage(t, "cluster-512")
	for path, least := range map[string]int{"$MFT": 2, "lznt1/many-extents": 22} {
		extents := 0
		for _, a := range openStream(t, v, path).file.attributes {
			extents += rank(a.kind == typeData)
		}
		if extents < least {
			t.Errorf("%s has %d extents, want at least %d", path, extents, least)
		}
	}
}

func TestFS(t *testing.T) {
	// TestFS reads each file a byte at a time, so it is given small ones.
	for image, files := range map[string][]string{"names": {"case/README", "dots/%2E%2E#65"}, "deleted": {"twin.txt", "c"}} {
		if err := fstest.TestFS(openImage(t, image), files...); err != nil {
			t.Errorf("%s: %v", image, err)
		}
	}
	for image, file := range map[string]string{"sample": "Users/ann/notes.txt", "cluster-2m": "folder/file number 7"} {
		folder, rest, _ := strings.Cut(file, "/")
		sub, _ := fs.Sub(openImage(t, image), folder)
		if err := fstest.TestFS(sub, rest); err != nil {
			t.Errorf("%s: %v", image, err)
		}
	}
}

func TestRandomReadsFromManyGoroutines(t *testing.T) {
	for _, image := range []string{"features", "crafted", "cluster-512"} {
		v := openImage(t, image)
		var readers sync.WaitGroup
		for path, sum := range testimage.Sums(t, image) {
			s := openStream(t, v, path)
			if s.Size() < 100 || s.Size() > 4<<20 {
				continue
			}
			whole, _ := salvageAll(s)
			if testimage.Sum(whole) != sum {
				t.Fatalf("%s: wrong content", path)
			}
			for seed := range uint64(3) {
				readers.Go(func() {
					random := rand.New(rand.NewPCG(seed, 1))
					for range 20 {
						off, got := random.Int64N(s.Size()), bytes.Repeat([]byte{0xEE}, 1+random.IntN(1<<random.IntN(18)))
						want := whole[off:min(off+int64(len(got)), s.Size())]
						n, err := s.ReadAt(got, off)
						if !bytes.Equal(got[:n], want) || (err == io.EOF) != (n < len(got)) || err != nil && !errors.Is(err, io.EOF) { //nolint:errorlint // ReaderAt promises a bare EOF.
							t.Errorf("%s: %d bytes at %d: got %d, %v", path, len(got), off, n, err)
						}
					}
				})
			}
		}
		readers.Wait()
	}
}

func TestOffsetsPast4GiB(t *testing.T) {
	v := openImage(t, "huge")
	for _, c := range []struct {
		path string
		off  int64
		want []byte
	}{
		{"past-4gib", 1<<32 - 32768, slices.Concat(content.Stamped(32768), content.Stamped(32768), content.Text(999))},
		{"terabyte", 1<<39 - 10, slices.Concat(make([]byte, 10), content.Text(4096), make([]byte, 10))},
	} {
		got := make([]byte, len(c.want))
		if _, err := openStream(t, v, c.path).ReadAt(got, c.off); err != nil || !bytes.Equal(got, c.want) {
			t.Errorf("%s: wrong bytes at %d (%v)", c.path, c.off, err)
		}
	}
	if blocks := slices.Collect(openStream(t, v, "terabyte").Layout()); len(blocks) > 5 {
		t.Errorf("two pieces of data and their holes take %d blocks", len(blocks))
	}
}

type countingReader struct {
	io.ReaderAt
	calls, bytes atomic.Int64
}

func (r *countingReader) ReadAt(p []byte, off int64) (int, error) {
	r.calls.Add(1)
	r.bytes.Add(int64(len(p)))
	return r.ReaderAt.ReadAt(p, off)
}

func TestReadsNoMoreThanItNeeds(t *testing.T) {
	image := testimage.Bytes(t, "features")
	r := &countingReader{ReaderAt: bytes.NewReader(image)}
	v, err := Open(r, int64(len(image)))
	if err != nil {
		t.Fatal(err)
	}
	if n := r.bytes.Swap(0); n > upcaseSize+32<<10 {
		t.Errorf("Open read %d bytes; $UpCase and a few records should do", n)
	}
	openStream(t, v, "folder/File 123 "+strings.Repeat("long ", 12)+".txt")
	if n := r.bytes.Swap(0); n > 40<<10 {
		t.Errorf("finding one of 200 names read %d bytes; a path down each B-tree should do", n)
	}
	for path, calls := range map[string]int64{"lznt1/text-1200003": 3, "lzx/program.exe": 2} {
		s := openStream(t, v, path)
		r.calls.Store(0)
		if salvageAll(s); r.calls.Load() > calls+int64(len(s.Fragments())) {
			t.Errorf("%s took %d reads; neighbouring blocks should share one", path, r.calls.Load())
		}
	}
}

func TestLayoutAddsUp(t *testing.T) {
	for _, image := range testimage.Sound {
		v := openImage(t, image)
		for path := range testimage.Sums(t, image) {
			s := openStream(t, v, path)
			var size, stored, placed int64
			for b := range s.Layout() {
				size, stored = size+b.Size, stored+b.Stored
				for _, extent := range s.Extents(b) {
					placed += extent.Length
				}
			}
			if size != s.Size() || stored != s.Stored() || placed != stored {
				t.Errorf("%s %s: blocks have %d bytes in %d, placed %d; want %d in %d", image, path, size, stored, placed, s.Size(), s.Stored())
			}
		}
	}
}

func TestBlockKinds(t *testing.T) {
	const c, s, h, u = BlockCompressed, BlockStored, BlockHole, BlockUninitialised
	for path, want := range map[string][]BlockKind{
		"features/lznt1/long-hole":      {c, h, c},
		"features/xpress4k/noise":       {c, s, s, c},
		"features/sparse":               {h, s, h},
		"crafted/one-run-many-units":    {s, s, c, h},
		"crafted/initialised":           {c, c, u},
		"crafted/sparse-not-compressed": {s, h},
		"crafted/shadow-store":          {s, u},
		"elsewhere/wimboot":             {BlockMissing},
	} {
		image, file, _ := strings.Cut(path, "/")
		var got []BlockKind
		for b := range openStream(t, openImage(t, image), file).Blocks(0, 1<<40) {
			got = append(got, b.Kind)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
}

func TestOddities(t *testing.T) {
	v := openImage(t, "crafted")
	for path, want := range map[string][]Oddity{
		"short-chunk": {{100, 3996, ShortChunk}}, "short-unit": {{69632, 61440, ShortUnit}},
		"unsigned-chunk": {{0, 4096, UnsignedChunk}}, "stale-tail": {{0, 8192, StaleTail}}, "unit-in-two-fragments": nil,
	} {
		if _, found := salvageAll(openStream(t, v, path)); !slices.Equal(found.Oddities, want) || found.Damage != nil {
			t.Errorf("%s: got %v, want %v", path, found, want)
		}
	}
}

func TestOtherFormsOfAStream(t *testing.T) {
	crafted, features := testimage.Editable(t, "crafted"), testimage.Editable(t, "features")
	stream := func(image, path string) *Stream { return openStream(t, openImage(t, image), path) }
	for name, c := range map[string]struct {
		s    *Stream
		want []byte
	}{
		"raw LZNT1":              {stream("crafted", "short-unit").Raw(), crafted.Stored("short-unit", "", 0)[:3*4096]},
		"raw WOF":                {stream("features", "xpress4k/one-byte").Raw(), []byte("x")},
		"raw plain":              {stream("features", "plain").Raw(), features.Stored("plain", "", 0)[:70_001]},
		"raw EFS":                {stream("elsewhere", "encrypted").Raw(), append(content.Text(9000), make([]byte, 216)...)},
		"plain past initialised": {stream("crafted", "shadow-store").PastInitialised(), content.Text(10_000)},
		"LZNT1 past initialised": {stream("crafted", "initialised").PastInitialised(),
			[]byte(strings.Repeat("A", 65536) + strings.Repeat("B", 65536) + strings.Repeat("C", 65536))},
	} {
		if got, found := salvageAll(c.s); !bytes.Equal(got, c.want) || found.Damage != nil {
			t.Errorf("%s: %d bytes differ from the %d wanted (%v)", name, len(got), len(c.want), found.Damage)
		}
	}
}

func TestAbsentContentIsNeverZeros(t *testing.T) {
	v := openImage(t, "elsewhere")
	for path, want := range map[string]struct {
		cause error
		word  string
	}{
		"wimboot": {ErrUnavailable, "WIMBoot"}, "deduplicated": {ErrUnavailable, "deduplicated"},
		"cloud-placeholder": {ErrUnavailable, "cloud"}, "cloud-offline": {ErrUnavailable, "cloud"},
		"unknown-placeholder": {ErrUnavailable, "0x80000018"}, "encrypted": {ErrEncrypted, "EFS"},
	} {
		s := openStream(t, v, path)
		n, err := s.ReadAt(make([]byte, 10), 5)
		var content *ContentError
		if n != 0 || !errors.Is(err, want.cause) || !errors.As(err, &content) || content.Path != "/"+path ||
			content.Length != s.Size() || !strings.Contains(err.Error(), want.word) {
			t.Errorf("%s: read %d bytes, %v; want an error with %q", path, n, err, want.word)
		}
		if _, err := v.Open(path); !errors.Is(err, want.cause) {
			t.Errorf("Open(%s): %v", path, err)
		}
	}
}

func TestTimes(t *testing.T) {
	times := openStream(t, openImage(t, "features"), "times").File().Times
	for got, want := range map[Time]string{
		times.Created: "1601-01-01T00:00:00.0000001Z", times.Modified: "2001-09-09T01:46:40.1234567Z",
		times.Accessed: "30828-09-14T02:48:05.4775807Z", 1<<64 - 1: "60056-05-28T05:36:10.9551615Z",
	} {
		if got.String() != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
