package disk

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/adler32"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
)

// The test image has 5 segments of 2 tables of 4 chunks, and a short last chunk.
const (
	chunk     = 8192
	tableSpan = 4 * chunk
	segSpan   = 2 * tableSpan
	e01Size   = 5*segSpan - 1024
)

var e01Shape = containertest.E01Options{ChunkSize: chunk, ChunksPerTable: 4, TablesPerSegment: 2, SetID: 1}

// writeE01 writes the segments that are not nil, and returns the path of the first.
func writeE01(tb testing.TB, segments []*containertest.File) string {
	dir := tb.TempDir()
	for i, s := range segments {
		if s != nil {
			write(tb, dir, fmt.Sprintf("case.E%02d", i+1), s.Data)
		}
	}
	return filepath.Join(dir, "case.E01")
}

func flip(f *containertest.File, mark string, delta int) {
	off, ok := f.Marks[mark]
	if !ok {
		panic("no mark " + mark)
	}
	f.Data[off+delta] ^= 0x10
}

func TestE01Damage(t *testing.T) {
	data := sample(1, e01Size)
	type files = []*containertest.File
	foreign := e01Shape
	foreign.SetID = 2
	for _, c := range []struct {
		name    string
		damage  func(s files)
		warning string
		gaps    []gap
	}{
		{"none", func(files) {}, "", nil},
		{"compressed chunk", func(s files) { flip(s[0], "chunk 1", 40) }, "", []gap{{chunk, 2 * chunk, "E01 chunk 1"}}},
		{"plain chunk", func(s files) { flip(s[0], "chunk 2", 40) }, "", []gap{{2 * chunk, 3 * chunk, "checksum"}}},
		{"last chunk", func(s files) { flip(s[4], "chunk 39", 9) }, "", []gap{{39 * chunk, e01Size, `"case.E05"`}}},
		{"entries", func(s files) { flip(s[1], "table 2", 25) }, "", nil},
		{"table header", func(s files) { flip(s[1], "table 2", 0) }, "using its copy", nil},
		{"entries and their copy", func(s files) { flip(s[1], "table 2", 25); flip(s[1], "table2 2", 25) },
			"", []gap{{2 * tableSpan, 3 * tableSpan, "chunk table"}}},
		{"table header and its copy", func(s files) { flip(s[1], "table 2", 0); flip(s[1], "table2 2", 0) },
			"chunk table is damaged", []gap{{2 * tableSpan, 3 * tableSpan, "chunk table"}}},
		{"section descriptor", func(s files) { flip(s[1], "table 3", -30) },
			"section at offset", []gap{{3 * tableSpan, 4 * tableSpan, `"case.E02" is damaged`}}},
		{"section that loops", func(s files) { binary.LittleEndian.PutUint64(s[1].Data[s[1].Marks["data"]-60:], 13); s[1].Seal() },
			"leads back", []gap{{segSpan, 2 * segSpan, "leads back"}}},
		{"missing segment", func(s files) { s[2] = nil }, `"case.E03" is missing`, []gap{{2 * segSpan, 3 * segSpan, `"case.E03" is missing`}}},
		{"missing last segments", func(s files) { s[3], s[4] = nil, nil }, "stored hashes", []gap{{3 * segSpan, e01Size, `"case.E04" is missing`}}},
		{"two missing apart", func(s files) { s[1], s[3] = nil, nil }, `"case.E04" is missing`, []gap{{segSpan, 4 * segSpan, "is missing"}}},
		{"missing middle and last", func(s files) { s[1], s[4] = nil, nil }, `"case.E05" is missing`, []gap{{segSpan, e01Size, "is missing"}}},
		{"segment cut short", func(s files) { s[1].Data = s[1].Data[:s[1].Marks["chunk 13"]] },
			"cut short", []gap{{3 * tableSpan, 4 * tableSpan, "cut short"}}},
		{"segments swapped", func(s files) { s[1], s[2] = s[2], s[1] }, "says that it is segment 3", []gap{{segSpan, 3 * segSpan, "cannot be used"}}},
		{"segment of another image", func(s files) { s[1] = containertest.E01(sample(2, e01Size), foreign)[1] },
			"another image", []gap{{segSpan, 2 * segSpan, "another image"}}},
		{"case details", func(s files) { flip(s[0], "header2", 20) }, "header2 section", nil},
		{"stored hash", func(s files) { flip(s[4], "hash", 0) }, "hash section", nil},
		{"acquisition stopped", func(s files) { copy(s[1].Data[s[1].Marks["next"]-76:], "done"); s[1].Seal() },
			"did not finish", []gap{{2 * segSpan, e01Size, "did not finish"}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			segments := containertest.E01(data, e01Shape)
			c.damage(segments)
			im := mustOpen(t, writeE01(t, segments))
			wantWarnings(t, im, slices.DeleteFunc([]string{c.warning}, func(s string) bool { return s == "" })...)
			wantContent(t, im, data, c.gaps...)

			_, damage, err := im.Verify(t.Context(), nil)
			check(t, err)
			if !slices.EqualFunc(damage, c.gaps, func(d Damage, g gap) bool {
				return d.Offset == int64(g.start) && d.Size == int64(g.end-g.start)
			}) {
				t.Errorf("Verify finds %v, want %v", damage, c.gaps)
			}
		})
	}
}

func TestE01SectorsThatWereNotAcquired(t *testing.T) {
	data, shape := sample(1, e01Size), e01Shape
	shape.Unread = [][2]uint32{{100, 3}, {7, 1}, {102, 40}, {300, 0}, {e01Size/512 - 2, 64}}
	im := mustOpen(t, writeE01(t, containertest.E01(data, shape)))
	wantWarnings(t, im, "could not read 45 of")
	wantContent(t, im, data, gap{7 * 512, 8 * 512, "sectors 7 to 7"}, gap{100 * 512, 142 * 512, "sectors 100 to 141"},
		gap{e01Size - 1024, e01Size, "the acquisition could not read"})

	// The stored hashes cover the filler.
	hashes, damage, err := im.Verify(t.Context(), nil)
	if err != nil || damage != nil || len(hashes) != 2 || hashes[0].Computed != hashes[0].Stored {
		t.Errorf("Verify: %v, %v, %v", hashes, damage, err)
	}

	segments := containertest.E01(data, shape)
	flip(segments[4], "error2", 521)
	wantWarnings(t, mustOpen(t, writeE01(t, segments)), "will pass for data")
}

func TestE01Details(t *testing.T) {
	data := sample(1, 65536)
	im := openBytes(t, containertest.E01(data, containertest.E01Options{Notes: "seized at 日本"})[0].Data)
	for _, want := range []Detail{
		{"Case number", "2024-17"}, {"Evidence number", "3"}, {"Description", "A laptop"}, {"Examiner", "J. Müller"},
		{"Notes", "seized at 日本"}, {"Acquired", "2006-03-12T11:44:05Z"},
		{"Stored MD5", fmt.Sprintf("%x", md5.Sum(data))}, {"Stored SHA-1", fmt.Sprintf("%x", sha1.Sum(data))},
	} {
		if !slices.Contains(im.Details(), want) {
			t.Errorf("%v is not in %v", want, im.Details())
		}
	}
}

func TestVerifyNoticesAChunkRewrittenWithItsChecksum(t *testing.T) {
	data := sample(1, 9*mib)
	f := containertest.E01(data, containertest.E01Options{})[0]
	stored, altered := f.Data[f.Marks["chunk 2"]:], bytes.Clone(data)
	stored[0]++
	altered[2*32768]++
	binary.LittleEndian.PutUint32(stored[32768:], adler32.Checksum(stored[:32768]))

	im := openBytes(t, f.Data)
	var done int64
	got, damage, err := im.Verify(t.Context(), func(n int64) { done = n })
	want := []Hash{
		{"MD5", fmt.Sprintf("%x", md5.Sum(data)), fmt.Sprintf("%x", md5.Sum(altered))},
		{"SHA-1", fmt.Sprintf("%x", sha1.Sum(data)), fmt.Sprintf("%x", sha1.Sum(altered))},
	}
	if !slices.Equal(got, want) || damage != nil || err != nil || done != im.Size() {
		t.Errorf("got %v, %v, %v after %d bytes; want %v", got, damage, err, done, want)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := im.Verify(ctx, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}

// 800 segments pass .E99 and .EZZ, and the number of files that are held open.
func TestE01SegmentNames(t *testing.T) {
	data := sample(1, 800*512)
	segments := containertest.E01(data, containertest.E01Options{ChunkSize: 512, ChunksPerTable: 1, TablesPerSegment: 1})
	var names []string
	for i := 1; i < 100; i++ {
		names = append(names, fmt.Sprintf("E%02d", i))
	}
	for _, first := range "EF" {
		for i := range 26 * 26 {
			names = append(names, string([]rune{first, 'A' + rune(i/26), 'A' + rune(i%26)}))
		}
	}
	for _, lower := range []func(int) bool{func(int) bool { return true }, func(i int) bool { return i%5 == 1 }} {
		dir := t.TempDir()
		var paths []string
		for i, s := range segments {
			name := names[i]
			if lower(i) {
				name = strings.ToLower(name)
			}
			paths = append(paths, write(t, dir, "case."+name, s.Data))
		}
		im := mustOpen(t, paths[0])
		wantWarnings(t, im)
		wantContent(t, im, data)
		wantRefused(t, paths[100], `segment 101 of an E01 image: open the first, "case.E01"`)

		im = mustOpen(t, paths[0])
		check(t, os.Remove(paths[700]))
		wantContent(t, im, data, gap{700 * 512, 701 * 512, filepath.Base(paths[700])})
	}
}

// EnCase 6.7 writes offsets of 32 bits in a segment of more than 2 GiB.
func TestE01OffsetsPastTwoGiB(t *testing.T) {
	const moved = 1 << 31
	le, data := binary.LittleEndian, sample(1, 3*chunk)
	f := containertest.E01(data, containertest.E01Options{ChunkSize: chunk})[0]
	cut := f.Marks["chunk 2"]
	for _, kind := range []string{"sectors", "table", "table2", "digest", "hash", "done"} {
		next := f.Data[f.Marks[kind]-60:]
		le.PutUint64(next, le.Uint64(next)+moved)
	}
	for _, kind := range []string{"table", "table2"} {
		entry := f.Data[f.Marks[kind]+24+8:]
		le.PutUint32(entry, uint32(moved+76))
	}
	// The third chunk moves to 2 GiB past the first, and the rest follows it as before.
	f.Seal()
	head, tail := f.Data[:cut], f.Data[cut:]
	im, err := open(memoryFile(t.TempDir(), piece{0, head}, piece{int64(f.Marks["chunk 0"]) + moved, tail[:chunk+4]},
		piece{int64(cut) + moved + chunk + 4, tail[chunk+4:]}), Options{}, nil)
	check(t, err)
	wantContent(t, im, data)
}

func TestE01WholeChunksAllocateNothing(t *testing.T) {
	im, buf := openBytes(t, containertest.E01(sample(1, mib), containertest.E01Options{})[0].Data), make([]byte, mib)
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("under the race detector a sync.Pool drops some of what it is given")
	}
	if allocs := testing.AllocsPerRun(10, func() { _, _ = im.ReadAt(buf, 0) }); allocs > 0 {
		t.Errorf("%v allocations for 32 chunks", allocs)
	}
}

func BenchmarkE01(b *testing.B) {
	im := openBytes(b, containertest.E01(sample(1, 64*mib), containertest.E01Options{})[0].Data)
	for _, size := range []int64{4096, mib} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			buf := make([]byte, size)
			b.SetBytes(size)
			b.ReportAllocs()
			for off := int64(0); b.Loop(); off = (off + size) % im.Size() {
				if _, err := im.ReadAt(buf, off); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestE01UnreadSectorsPastTwoTiB(t *testing.T) {
	const lap = 1 << 32
	f := containertest.E01(sample(1, 65536), containertest.E01Options{Unread: [][2]uint32{{7, 2}, {100, 1}}})[0]
	binary.LittleEndian.PutUint64(f.Data[f.Marks["volume"]+16:], lap+64)
	im := openBytes(t, f.Seal().Data)
	wantWarnings(t, im, "all 5 that fit")
	for sector, cause := range map[int64]string{7: "7 to 8 of the disk, or those", lap + 8: "4294967303 to 4294967304 of the disk, or those", 100: "100 to 100"} {
		_, err := im.ReadAt(make([]byte, 512), sector*512)
		wantError(t, err, cause)
	}
}
