package ntfs

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
	"github.com/ntfsz/ntfsz/ntfs/internal/dedup"
)

const (
	chunkContainer = "00000001.00000001.ccc"
	mapContainer   = "00010000.00000001.ccc"
	firstRecord    = 0x5000
	firstMapEntry  = firstRecord + 104 + 8
)

func TestSourcesReadAtAnyOffset(t *testing.T) {
	v, random := openImage(t, "sources"), rand.New(rand.NewPCG(1, 1))
	for path, sum := range testimage.Sums(t, "sources") {
		s := openStream(t, v, path)
		whole, found := salvageAll(s)
		if testimage.Sum(whole) != sum || found.Damage != nil {
			t.Fatalf("%s: wrong content; damage %v", path, found.Damage)
		}
		folder, _, _ := strings.Cut(path, "/")
		if want := map[string]Algorithm{"dedup": Dedup, "wim": WIM}[folder]; s.Algorithm() != want || s.Elsewhere() != (want != None) {
			t.Errorf("%s: algorithm %v, elsewhere %v", path, s.Algorithm(), s.Elsewhere())
		}
		useStream(t, s)
		blocks := slices.Collect(s.Blocks(0, s.Size()))
		for range 30 {
			off, got := random.Int64N(s.Size()), bytes.Repeat([]byte{0xEE}, 1+random.IntN(1<<random.IntN(18)))
			n, found := openStream(t, v, path).Salvage(got, off)
			if found.Damage != nil || !bytes.Equal(got[:n], whole[off:min(off+int64(len(got)), s.Size())]) {
				t.Errorf("%s: %d bytes at %d: got %d, %v", path, len(got), off, n, found.Damage)
			}
			want := blocks[slices.IndexFunc(blocks, func(b Block) bool { return b.end() > off })]
			if got := slices.Collect(s.Blocks(off, off+1)); len(got) != 1 || got[0].Offset != want.Offset || got[0].Size != want.Size {
				t.Errorf("%s: at %d, got blocks %+v, want %+v", path, off, got, want)
			}
		}
	}
}

func TestSourcesInTheCorpus(t *testing.T) {
	for _, folder := range []string{"windows/dedup/", "windows/wimboot/"} {
		image, err := os.ReadFile(testimage.Unpack(t, testenv.Corpus(t, folder+"synthetic.img.gz")))
		if err != nil {
			t.Fatal(err)
		}
		v, sums := openBytes(t, image), map[string]string{}
		for _, row := range corpusRows(t, folder+"expected.tsv") {
			sums[row[1]] = row[3]
		}
		testimage.CheckSums(t, sums, func(path string) ([]byte, error) { return fs.ReadFile(v, path) })
	}
}

// corpusRows returns a table of the corpus, less its heading.
func corpusRows(t *testing.T, name string) (rows [][]string) {
	text, err := os.ReadFile(testenv.Corpus(t, name))
	for line := range strings.Lines(string(text)) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	if err != nil || len(rows) < 2 {
		t.Fatalf("%s: %d rows, %v", name, len(rows), err)
	}
	return rows[1:]
}

func TestReparseValuesThatWindowsWrote(t *testing.T) {
	mft, err := os.ReadFile(testimage.Unpack(t, testenv.Corpus(t, "windows/dedup/server.mft.gz")))
	if err != nil {
		t.Fatal(err)
	}
	v, rows := openBytes(t, mft), corpusRows(t, "windows/dedup/reparse.tsv")
	for _, row := range rows {
		data, _ := os.ReadFile(testenv.Corpus(t, "windows/dedup/server2025-refs.reparse"))
		if record := uint64(0); row[0] == "server.mft.gz" {
			_, _ = fmt.Sscan(row[1], &record)
			f, err := v.File(record)
			if err != nil || f.Algorithm != Dedup || !errors.Is(f.Content().Err(), ErrUnavailable) {
				t.Fatalf("record %d: %+v, %v", record, f, err)
			}
			data = f.reparse.data
		}
		stub, err := dedup.ParseStub(data)
		if err != nil || len(stub.References) != 1 {
			t.Fatalf("%s: %+v, %v", row[2], stub, err)
		}
		r := stub.References[0]
		got := fmt.Sprintln(r.End-r.Start, strings.ToLower(strings.Trim(stub.Store.String(), "{}")), r.ID, r.Container, r.Offset, r.Generation, r.MapSize)
		if want := strings.Join(row[5:12], " ") + "\n"; got != want {
			t.Errorf("%s: got %q, want %q", row[2], got, want)
		}
	}
	if len(rows) != 166 {
		t.Errorf("%d values, want 165 and one of Server 2025", len(rows))
	}
}

func TestTheCatalogOpensNoStore(t *testing.T) {
	m := testimage.Editable(t, "sources")
	for _, name := range []string{chunkContainer, mapContainer, "xpress.wim"} {
		run := m.Runs(name, patch.Data, "")[0]
		r := &countingReader{ReaderAt: bytes.NewReader(m.Bytes)}
		spy := rangeSpy{r, int64(run.Cluster) * 4096, int64(run.Cluster+run.Count) * 4096, m.Bytes}
		v, err := Open(spy, int64(len(m.Bytes)))
		if err != nil {
			t.Fatal(err)
		}
		if v.Catalog(); r.calls.Load() > 0 {
			t.Errorf("%s was read", name)
		}
		testimage.CheckSums(t, testimage.Sums(t, "sources"), func(path string) ([]byte, error) { return fs.ReadFile(v, path) })
		if r.calls.Load() == 0 {
			t.Errorf("%s is not watched", name)
		}
	}
}

// rangeSpy counts the reads that start in [from, to).
type rangeSpy struct {
	counted  *countingReader
	from, to int64
	image    []byte
}

func (r rangeSpy) ReadAt(p []byte, off int64) (int, error) {
	if off >= r.from && off < r.to {
		return r.counted.ReadAt(p, off)
	}
	return bytes.NewReader(r.image).ReadAt(p, off)
}

func TestDamageToAChunkStore(t *testing.T) {
	const first, noise = 131_072, 5000
	original, _ := salvageAll(openStream(t, openImage(t, "sources"), "dedup/codecs"))
	second := func(m *patch.Image) []byte { // the record of the stored chunk
		return m.Stored(chunkContainer, "", int(le.Uint32(m.Stored(mapContainer, "", firstMapEntry+64+8))))
	}
	entry := func(m *patch.Image) []byte { return m.Stored(mapContainer, "", firstMapEntry+64) }
	for name, c := range map[string]struct {
		harm  func(*patch.Image)
		cause error
		lost  span
	}{
		"a stored byte":        {func(m *patch.Image) { second(m)[100] ^= 1 }, ErrCorrupt, span{first, noise}},
		"a literal":            {func(m *patch.Image) { m.Stored(chunkContainer, "", firstRecord)[88+4] ^= 1 }, ErrCorrupt, span{0, first}},
		"a record's id":        {func(m *patch.Image) { second(m)[8] = 99 }, ErrCorrupt, span{first, noise}},
		"an unknown codec":     {func(m *patch.Image) { second(m)[32] = 4 }, ErrUnavailable, span{first, noise}},
		"an absent container":  {func(m *patch.Image) { entry(m)[4] = 9 }, ErrUnavailable, span{first, noise}},
		"an offset too large":  {func(m *patch.Image) { entry(m)[11] = 9 }, ErrCorrupt, span{first, noise}},
		"another chunk's id":   {func(m *patch.Image) { copy(entry(m), m.Stored(mapContainer, "", firstMapEntry)[:16]) }, ErrCorrupt, span{first, noise}},
		"an end out of range":  {func(m *patch.Image) { entry(m)[23] = 0x80 }, ErrCorrupt, span{first, 200_000 - first + noise}},
		"an end a byte longer": {func(m *patch.Image) { entry(m)[16]++ }, ErrCorrupt, span{first, 200_000 - first + noise}},
	} {
		t.Run(name, func(t *testing.T) {
			m := testimage.Editable(t, "sources")
			c.harm(m)
			checkSalvage(t, openStream(t, openBytes(t, m.Bytes), "dedup/codecs"), original, c.cause, c.lost)
		})
	}
}

func TestABadSectorInAStreamMapCostsItsEntries(t *testing.T) {
	m := testimage.Editable(t, "sources")
	original, _ := salvageAll(openStream(t, openBytes(t, m.Bytes), "dedup/long"))
	reference := m.Record(m.Find("long")).Attribute(patch.ReparsePoint, "").Value()[8+56:]
	entries := int(le.Uint32(reference[8:])) + 104 + 8
	// The search starts in the middle.
	sector := (entries + 150*64) &^ 511
	off := int64(m.Offset(m.Runs(mapContainer, patch.Data, ""), sector))
	v, err := Open(failingReader{bytes.NewReader(m.Bytes), off, off + 512}, int64(len(m.Bytes)))
	if err != nil {
		t.Fatal(err)
	}
	startOf := func(chunk int) int64 { return int64(chunk/3*1111 + []int{0, 100, 1100}[chunk%3]) }
	// The chunk after the last bad entry has lost its start.
	from, to := startOf((sector-entries)/64), startOf((sector+511-entries)/64+2)
	checkSalvage(t, openStream(t, v, "dedup/long"), original, errBadSector, span{from, to - from})
}

func TestLaterWritesAreNoted(t *testing.T) {
	_, found := salvageAll(openStream(t, openImage(t, "sources"), "dedup/written"))
	if want := []Oddity{{8192, 4096, WrittenAfterDedup}, {126_976, 12_288, WrittenAfterDedup}}; !slices.Equal(found.Oddities, want) {
		t.Errorf("got %v, want %v", found.Oddities, want)
	}
}

func editReparse(m *patch.Image, name string, change func(data []byte)) {
	m.Edit(m.Find(name), func(r patch.Record) { change(r.Attribute(patch.ReparsePoint, "").Value()[8:]) })
}

func TestASourceThatCannotBeReadSaysWhy(t *testing.T) {
	for _, c := range []struct {
		path, words string
		cause       error
		harm        func(*patch.Image)
	}{
		{"dedup/recalled", "written to afterwards", ErrUnavailable, func(*patch.Image) {}},
		{"dedup/codecs", "Stream is not on the volume", ErrUnavailable, func(m *patch.Image) { m.Rename("Stream", "Streak") }},
		{"dedup/codecs", "checksum", ErrCorrupt, func(m *patch.Image) { editReparse(m, "codecs", func(b []byte) { b[60]++ }) }},
		{"dedup/codecs", "not the one", ErrCorrupt, func(m *patch.Image) { m.Stored(mapContainer, "", firstRecord)[56]++ }},
		{"wim/xpress-text", "GUID", ErrUnavailable, func(m *patch.Image) { m.Stored("xpress.wim", "", 0)[24]++ }},
		{"wim/xpress-text", "MSWIM", ErrCorrupt, func(m *patch.Image) { m.Stored("xpress.wim", "", 0)[0]++ }},
		{"wim/xpress-text", "does not boot", ErrUnavailable, func(m *patch.Image) { m.Stored("xpress.wim", "", 0)[18] = 8 }},
		{"wim/xpress-text", "its source, 7", ErrUnavailable, func(m *patch.Image) { editReparse(m, "xpress-text", func(b []byte) { b[16] = 7 }) }},
		{"wim/xpress-text", "ends at byte", ErrCorrupt, func(m *patch.Image) { editReparse(m, "xpress-text", func(b []byte) { b[84] = 1 }) }},
		{"wim/xpress-stale", "no longer lists", ErrUnavailable, func(m *patch.Image) { editReparse(m, "xpress-stale", func(b []byte) { b[24]++ }) }},
	} {
		m := testimage.Editable(t, "sources")
		c.harm(m)
		s := openStream(t, openBytes(t, m.Bytes), c.path)
		useStream(t, s)
		if err := s.Err(); !errors.Is(err, c.cause) || !strings.Contains(err.Error(), c.words) || s.Raw().Err() == nil {
			t.Errorf("%s: got %v, want %q and %v", c.path, err, c.words, c.cause)
		}
	}
}

func TestAWIMFileIsCheckedAgainstItsSHA1(t *testing.T) {
	for _, path := range []string{"wim/lzx-noise", "wim/xpress-mixed"} {
		m := testimage.Editable(t, "sources")
		s := openStream(t, openBytes(t, m.Bytes), path)
		blocks := slices.Collect(s.Blocks(0, s.Size()))
		m.Bytes[s.Extents(blocks[slices.IndexFunc(blocks, func(b Block) bool { return b.Kind == BlockStored })])[0].Offset] ^= 1
		checkSalvage(t, s, make([]byte, s.Size()), ErrCorrupt, span{0, s.Size()})
	}
}

func TestABadChunkOfAWIMCostsThatChunkAlone(t *testing.T) {
	m := testimage.Editable(t, "sources")
	s := openStream(t, openBytes(t, m.Bytes), "wim/xpress-text")
	copy(m.Bytes[s.Extents(slices.Collect(s.Blocks(8192, 8193))[0])[0].Offset:], bytes.Repeat([]byte{0x11}, 256))
	checkSalvage(t, s, content.Text(300_000), ErrCorrupt, span{8192, 4096})
}

func TestAWIMIsFoundByItsGUID(t *testing.T) {
	moved := testimage.Editable(t, "sources")
	moved.Rename("xpress.wim", "xpreaa.wim")
	if got, err := fs.ReadFile(openBytes(t, moved.Bytes), "wim/xpress-text"); !bytes.Equal(got, content.Text(300_000)) {
		t.Errorf("renamed: %v", err)
	}
	other := testimage.Editable(t, "sources")
	other.Stored("xpress.wim", "", 0)[24]++
	v, asked := openBytes(t, other.Bytes), 0
	v.SetNeighbours(func(yield func(*Volume) bool) {
		asked++
		_ = yield(openImage(t, "sample")) && yield(openImage(t, "sources"))
	})
	if _, err := fs.ReadFile(v, "wim/lzx-text"); err != nil || asked > 0 {
		t.Errorf("neighbours were asked for %d times for a WIM on the volume; %v", asked, err)
	}
	s := openStream(t, v, "wim/xpress-text")
	if got, found := salvageAll(s); !bytes.Equal(got, content.Text(300_000)) || s.Extents(slices.Collect(s.Blocks(0, 1))[0]) != nil {
		t.Errorf("on a neighbour: damage %v, or extents on the wrong volume", found.Damage)
	}
}

func TestRawFormsOfSources(t *testing.T) {
	m := testimage.Editable(t, "sources")
	v := openBytes(t, m.Bytes)
	pointer := m.Record(m.Find("lzx-text")).Attribute(patch.ReparsePoint, "").Value()[8:]
	archive, _ := salvageAll(openStream(t, v, "Recovery/lzx.wim"))
	container, _ := salvageAll(openStream(t, v, "System Volume Information/Dedup/ChunkStore/{04030201-0605-0807-090A-0B0C0D0E0F10}.ddp/Data/"+chunkContainer))
	var records []byte
	for i := range 4 {
		entry := m.Stored(mapContainer, "", firstMapEntry+64*i)
		records = append(records, container[le.Uint32(entry[8:]):][:88+le.Uint32(entry[56:])]...)
	}
	for path, want := range map[string][]byte{"wim/lzx-text": archive[le.Uint64(pointer[80:]):][:le.Uint64(pointer[72:])], "dedup/codecs": records} {
		if got, found := salvageAll(openStream(t, v, path).Raw()); !bytes.Equal(got, want) || found.Damage != nil {
			t.Errorf("%s: %d bytes differ from the %d wanted (%v)", path, len(got), len(want), found.Damage)
		}
	}
}

// FuzzSources changes what leads from a stub or a pointer to its content.
func FuzzSources(f *testing.F) {
	m := testimage.Editable(f, "sources")
	places := []int{m.RecordOffset(m.Find("WimOverlay.dat")), m.RecordOffset(m.Find("written")), m.RecordOffset(m.Find("xpress-mixed"))}
	for name, at := range map[string]int{mapContainer: firstRecord, chunkContainer: firstRecord, "00000002.00000003.ccc": 0x3000, "xpress.wim": 0} {
		places = append(places, m.Offset(m.Runs(name, patch.Data, ""), at))
	}
	slices.Sort(places)
	for place := range places {
		f.Add(uint8(place), uint16(16), []byte{0xFF})
	}
	sums, sound := testimage.Sums(f, "sources"), openImage(f, "sources")
	f.Fuzz(func(t *testing.T, place uint8, at uint16, change []byte) {
		changed := m.Bytes[places[int(place)%len(places)]+int(at%1024):][:min(len(change), 1024)]
		defer copy(changed, bytes.Clone(changed))
		copy(changed, change)
		v, err := Open(bytes.NewReader(m.Bytes), int64(len(m.Bytes)))
		if err != nil {
			return
		}
		for _, path := range []string{"dedup/codecs", "dedup/moved", "dedup/written", "wim/xpress-mixed"} {
			s, err := v.OpenStream(path)
			if err != nil {
				continue
			}
			useStream(t, s)
			useStream(t, s.Raw())
			// A stub's own clusters, its size and its tag have no digest.
			if path != "dedup/written" && s.Algorithm() >= Dedup && s.Size() == openStream(t, sound, path).Size() {
				if got, found := salvageAll(s); found.Damage == nil && testimage.Sum(got) != sums[path] {
					t.Fatalf("%s: wrong bytes, and no damage", path)
				}
			}
		}
	})
}
