package carve

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
	"github.com/ntfsz/ntfsz/lznt1"
)

type carved struct {
	*Find
	plain []byte
}

func scan(tb testing.TB, r io.ReaderAt, size, clusterSize int64) (finds []carved, unreadable []Range) {
	tb.Helper()
	var advanced int64
	s := Scanner{
		R: r, ClusterSize: clusterSize, Advanced: func(n int64) { advanced += n },
		Unreadable: func(offset, length int64, _ error) { unreadable = append(unreadable, Range{offset, length}) },
		Found: func(f *Find) error {
			plain, err := io.ReadAll(io.NewSectionReader(f, 0, f.Size))
			finds = append(finds, carved{f, plain})
			return err
		},
	}
	if err := s.Scan(tb.Context(), 0, size); err != nil || advanced < size {
		tb.Fatalf("%d of %d bytes done: %v", advanced, size, err)
	}
	return finds, unreadable
}

func scanBytes(tb testing.TB, b []byte, clusterSize int64) []carved {
	tb.Helper()
	finds, _ := scan(tb, bytes.NewReader(b), int64(len(b)), clusterSize)
	return finds
}

func TestWholeFilesComeBack(t *testing.T) {
	for image, files := range map[string]map[string]string{
		"sample":      {"Logs/server.log": "lznt1", "Windows/editor.exe": "xpress4k", "Windows/shell.dll": "xpress8k", "Windows/strings.mui": "xpress16k"},
		"features":    {"lznt1/text-4095": "lznt1", "lznt1/text-4097": "lznt1", "lznt1/text-65535": "lznt1", "xpress4k/noise": "xpress4k"},
		"cluster-512": {"lznt1/text-65535": "lznt1", "xpress16k/program.exe": "xpress16k"},
	} {
		m, sums := patch.Open(testimage.Bytes(t, image)), testimage.Sums(t, image)
		for _, clusterSize := range []int64{int64(m.ClusterSize), 0} {
			finds := scanBytes(t, m.Bytes, clusterSize)
			for path, algorithm := range files {
				if !slices.ContainsFunc(finds, func(f carved) bool {
					return testimage.Sum(f.plain) == sums[path] && f.Algorithm == algorithm && f.Confidence != Low
				}) {
					t.Errorf("%s with clusters of %d: %s did not come back", image, clusterSize, path)
				}
			}
		}
	}
}

// storedForm returns a file's clusters, which must be in one piece.
func storedForm(tb testing.TB, file, stream string, size int) []byte {
	return testimage.Editable(tb, "sample").Stored(file, stream, 0)[:size:size]
}

func TestWhatBreaksOffIsMarked(t *testing.T) {
	for _, c := range []struct{ stored, plain []byte }{
		{storedForm(t, "server.log", "", 2048), content.Text(300_000)},
		{storedForm(t, "shell.dll", "WofCompressedData", 8192), content.Program(250_000)},
	} {
		for _, after := range [][]byte{make([]byte, 8192), content.Noise(8192, 8192)} {
			finds := scanBytes(t, append(c.stored, after...), 4096)
			if len(finds) != 1 || finds[0].Confidence != Low || !bytes.HasPrefix(c.plain, finds[0].plain) {
				t.Errorf("got %d finds, the first %+v", len(finds), finds[0].Find)
			}
		}
	}
}

func TestAChunkWithNoTable(t *testing.T) {
	const table = 30 * 4
	stream := storedForm(t, "shell.dll", "WofCompressedData", 8192)
	chunk := stream[table:][:binary.LittleEndian.Uint32(stream)]
	for _, after := range [][]byte{make([]byte, 512), content.Noise(512, 512)} {
		if finds := scanBytes(t, slices.Concat(chunk, after), 0); len(finds) != 1 || !bytes.Equal(finds[0].plain, content.Program(8192)) ||
			finds[0].Sources()[0].Length != int64(len(chunk)) {
			t.Errorf("got %d finds", len(finds))
		}
	}
}

func TestUnitsAtWindowsStride(t *testing.T) {
	m, image := testimage.Editable(t, "sample"), make([]byte, 5<<16)
	for unit := range 5 {
		copy(image[unit<<16:], m.Stored("server.log", "", unit<<16)[:8192])
	}
	if finds := scanBytes(t, image, 4096); len(finds) != 1 || !bytes.Equal(finds[0].plain, content.Text(300_000)) || len(finds[0].Sources()) != 5 {
		t.Errorf("got %d finds", len(finds))
	}
}

func TestNothingInOtherData(t *testing.T) {
	random := make([]byte, 64<<20)
	_, _ = rand.NewChaCha8([32]byte{2}).Read(random)
	sparse := slices.Clone(random[:8<<20])
	for at := 0; at < len(sparse); at += sectorSize {
		clear(sparse[at+2+at/sectorSize%6 : at+sectorSize])
	}
	for name, b := range map[string][]byte{"random": random, "sparse": sparse, "text": content.Text(1 << 20), "zeros": make([]byte, 1<<20)} {
		for _, f := range scanBytes(t, b, 0) {
			t.Errorf("%s: found %+v", name, f.Find)
		}
	}
}

// One random sector in 256 starts as these do, so they stand for 32 GiB.
func TestNothingInRandomDataAfterAChunkHeader(t *testing.T) {
	sectors := make([]byte, 128<<20)
	_, _ = rand.NewChaCha8([32]byte{3}).Read(sectors)
	for sector := range slices.Chunk(sectors, sectorSize) {
		sector[1], sector[2] = 0xB0|sector[1]&1, sector[2]&^1
	}
	for _, f := range scanBytes(t, sectors, 0) {
		t.Errorf("found %+v", f.Find)
	}
}

type badSector struct {
	*bytes.Reader
	at int64
}

func (r badSector) ReadAt(p []byte, off int64) (int, error) {
	if off >= r.at+sectorSize || off+int64(len(p)) <= r.at {
		return r.Reader.ReadAt(p, off)
	}
	n, _ := r.Reader.ReadAt(p[:max(r.at-off, 0)], off)
	return n, errors.New("bad sector")
}

func TestAReadErrorIsNamedAndPassed(t *testing.T) {
	image := slices.Concat(make([]byte, 8192), storedForm(t, "server.log", "", 40<<10))
	finds, unreadable := scan(t, badSector{bytes.NewReader(image), 1024}, int64(len(image)), 0)
	if len(finds) != 1 || finds[0].Size != 300_000 || !slices.Equal(unreadable, []Range{{1024, 512}}) {
		t.Errorf("%d finds; unreadable: %v", len(finds), unreadable)
	}
}

func TestWhatWindowsWrote(t *testing.T) {
	inNoise := func(path string) (stored []byte, finds []carved) {
		stored, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		noise := content.Noise(8192, 8192)
		if finds = scanBytes(t, slices.Concat(noise, stored, make([]byte, -len(stored)&4095), noise), 0); len(finds) != 1 {
			t.Fatalf("%s: %d finds", path, len(finds))
		}
		return stored, finds
	}
	prefetch, _ := filepath.Glob(testenv.Corpus(t, "windows/prefetch/*.pf"))
	for _, path := range prefetch {
		stored, finds := inNoise(path)
		if f := finds[0]; Extension(f.plain) != "pf" || f.Confidence != High || f.Sources()[0].Length > int64(len(stored)) {
			t.Errorf("%s: got %+v", path, f.Find)
		}
	}
	expected, _ := os.ReadFile(testenv.Corpus(t, "windows/wof/expected.tsv"))
	huffman, _ := filepath.Glob(testenv.Corpus(t, "windows/samba/*.xpress-huffman"))
	for _, path := range huffman {
		stream, _ := os.ReadFile(path)
		plain, _ := os.ReadFile(strings.TrimSuffix(path, "xpress-huffman") + "raw")
		if len(plain) <= 65536 && !suitsItsSymbols(stream, len(plain)) { // one block
			t.Errorf("%s would pass for an accident", path)
		}
	}
	for _, algorithm := range []string{"xpress4k", "xpress8k", "xpress16k"} {
		_, finds := inNoise(testenv.Corpus(t, "windows/wof/text."+algorithm))
		if f := finds[0]; f.Algorithm != algorithm || !strings.Contains(string(expected), testimage.Sum(f.plain)) {
			t.Errorf("%s: got %+v", algorithm, f.Find)
		}
	}
	plain, _ := os.ReadFile(testenv.Corpus(t, "windows/lznt1/block1.raw"))
	if _, finds := inNoise(testenv.Corpus(t, "windows/lznt1/block1.lznt1")); !bytes.Equal(finds[0].plain, plain) || len(prefetch) == 0 {
		t.Errorf("a bare LZNT1 stream gave %d of its %d bytes", len(finds[0].plain), len(plain))
	}
}

func TestExtension(t *testing.T) {
	for head, want := range map[string]string{
		"MZ\x90": "exe", "%PDF-1.7": "pdf", "\x1e\x00\x00\x00SCCA": "pf", "\ufeff <?xml": "xml", "<!DOCTYPE HTML>": "html", "caf\xc3": "txt", "a\x00b": "bin",
	} {
		if got := Extension([]byte(head)); got != want {
			t.Errorf("%q: got %s, want %s", head, got, want)
		}
	}
}

func FuzzScan(f *testing.F) {
	f.Add(storedForm(f, "server.log", "", 1024), true)
	f.Add(storedForm(f, "strings.mui", "WofCompressedData", 1024), false)
	f.Add(append([]byte("MAM\x04\x00\x40\x00\x00"), storedForm(f, "strings.mui", "WofCompressedData", 1024)[40:]...), false)
	f.Fuzz(func(t *testing.T, data []byte, geometryKnown bool) {
		clusterSize, end := int64(0), int64(0)
		if geometryKnown {
			clusterSize = 512
		}
		for _, found := range scanBytes(t, data, clusterSize) {
			for _, r := range found.Sources() {
				if r.Offset < end || r.Offset+r.Length > int64(len(data)) || int64(len(found.plain)) != found.Size {
					t.Fatalf("after byte %d of %d comes %+v", end, len(data), found.Find)
				}
				end = r.Offset + r.Length
			}
		}
	})
}

func TestNothingInTheToolchain(t *testing.T) {
	root, err := exec.Command(testenv.Tool(t, "go"), "env", "GOROOT").Output()
	var joined []byte
	if err == nil {
		tree := os.DirFS(strings.TrimSpace(string(root)))
		err = fs.WalkDir(tree, ".", func(path string, e fs.DirEntry, err error) error {
			if err == nil && e.Type().IsRegular() && !strings.HasSuffix(path, ".go") {
				var b []byte
				b, err = fs.ReadFile(tree, path)
				joined = append(joined, b...)
			}
			return err
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	// Only every 512th byte is tried, so each shift is other data.
	for shift := range 8 {
		for _, f := range scanBytes(t, joined[shift*9:], 0) {
			t.Errorf("shifted by %d: found %+v", shift, f.Find)
		}
	}
}

func TestAHuffmanTableWithNoMatchesProvesNothing(t *testing.T) {
	b := make([]byte, 4096)
	copy(b, "\x00\x03\x00\x00\x00\x10\x00\x00\x00\x01") // one entry, and two literals of one bit
	b[800] = 1
	for _, f := range scanBytes(t, b, 0) {
		t.Errorf("found %+v", f.Find)
	}
}

func TestAShortLastUnitJoinsASoundOne(t *testing.T) {
	plain := append(content.Text(65536+400), content.Noise(100, 100)...)
	pack := func(plain []byte) []byte {
		var packed bytes.Buffer
		w := lznt1.NewWriter(&packed)
		if _, err := w.Write(plain); err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		return packed.Bytes()
	}
	first, last := pack(plain[:65536]), pack(plain[65536:])
	if len(last) < convincingMarkedBody || len(last) >= convincingBody {
		t.Fatalf("the last unit has %d bytes", len(last))
	}
	finds := scanBytes(t, slices.Concat(first, make([]byte, -len(first)&4095), last, content.Noise(4096, 4096)), 4096)
	if len(finds) != 1 || !bytes.Equal(finds[0].plain, plain) {
		t.Errorf("got %d finds, the first %+v", len(finds), finds[0].Find)
	}
}
