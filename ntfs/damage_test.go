package ntfs

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

var le = binary.LittleEndian

// checkSalvage wants exactly those spans lost and every other byte right, read
// whole and a chunk at a time.
func checkSalvage(t *testing.T, s *Stream, original []byte, cause error, want ...span) {
	t.Helper()
	got, found := salvageAll(s)
	if !slices.Equal(spansOf(found), want) || !bytes.Equal(got, zeroed(original, want)) {
		t.Fatalf("lost %v, want %v; the rest is right: %v", spansOf(found), want, bytes.Equal(got, zeroed(original, spansOf(found))))
	}
	if first := found.Damage[0]; !errors.Is(first, cause) || first.Record != s.File().Record {
		t.Errorf("the cause is %v, want %v", first, cause)
	}
	if n, err := s.ReadAt(got, 0); int64(n) != want[0].offset || !errors.As(err, new(*ContentError)) {
		t.Errorf("ReadAt gave %d bytes and %v, want %d and a ContentError", n, err, want[0].offset)
	}
	var piecewise Findings
	for off := 0; off < len(got); off += 4096 {
		_, found := s.Salvage(got[off:min(off+4096, len(got))], int64(off))
		piecewise.Damage = append(piecewise.Damage, found.Damage...)
	}
	if !slices.Equal(spansOf(piecewise), want) || !bytes.Equal(got, zeroed(original, want)) {
		t.Errorf("a chunk at a time: lost %v, want %v", spansOf(piecewise), want)
	}
}

// chunkStarts follows the headers of a unit's 16 chunks.
func chunkStarts(unit []byte) (starts []int) {
	for at := 0; len(starts) <= 16; at += 3 + int(le.Uint16(unit[at:])&0xFFF) {
		starts = append(starts, at)
	}
	return starts
}

func TestABadChunkCostsThatChunkAlone(t *testing.T) {
	const unit, chunk = 65536, 4096
	setSize := func(header []byte, size int) { le.PutUint16(header, uint16(0xB000|(size-3))) }
	for name, c := range map[string]struct {
		harm func(u []byte, at []int)
		lost []span
	}{
		"a match before the start": {func(u []byte, at []int) { u[at[3]+2] = 1 }, []span{{unit + 3*chunk, chunk}}},
		"the first chunk":          {func(u []byte, _ []int) { u[2] = 1 }, []span{{unit, chunk}}},
		"the last chunk":           {func(u []byte, at []int) { u[at[15]+2] = 1 }, []span{{unit + 15*chunk, chunk}}},
		"two chunks":               {func(u []byte, at []int) { u[at[3]+2], u[at[9]+2] = 1, 1 }, []span{{unit + 3*chunk, chunk}, {unit + 9*chunk, chunk}}},
		"two neighbours":           {func(u []byte, at []int) { u[at[3]+2], u[at[4]+2] = 1, 1 }, []span{{unit + 3*chunk, 2 * chunk}}},
		"a garbled header":         {func(u []byte, at []int) { le.PutUint16(u[at[3]:], 0x1234) }, []span{{unit + 3*chunk, chunk}}},
		"a zeroed header":          {func(u []byte, at []int) { le.PutUint16(u[at[3]:], 0) }, []span{{unit + 3*chunk, chunk}}},
		"a size too small":         {func(u []byte, at []int) { setSize(u[at[3]:], 20) }, []span{{unit + 3*chunk, chunk}}},
		"a size that skips one":    {func(u []byte, at []int) { setSize(u[at[3]:], at[5]-at[3]) }, []span{{unit + 3*chunk, chunk}}},
		// Nothing says how many chunks the zeros hid, so the rest cannot be placed.
		"a zeroed sector": {func(u []byte, at []int) { clear(u[at[2]:][:1024]) }, []span{{unit + 2*chunk, 14 * chunk}}},
	} {
		t.Run(name, func(t *testing.T) {
			m := testimage.Editable(t, "sample")
			stored := m.Stored("server.log", "", unit)
			c.harm(stored, chunkStarts(stored))
			checkSalvage(t, openStream(t, openBytes(t, m.Bytes), "Logs/server.log"), content.Text(300_000), ErrCorrupt, c.lost...)
		})
	}
}

func TestBadWOFData(t *testing.T) {
	const chunk, table = 8192, 30 * 4
	for name, c := range map[string]struct {
		harm func(stream []byte)
		lost span
	}{
		"a chunk":       {func(b []byte) { copy(b[table+le.Uint32(b[4:]):], bytes.Repeat([]byte{0x11}, 256)) }, span{2 * chunk, chunk}},
		"a table entry": {func(b []byte) { le.PutUint32(b[4:], 1<<31) }, span{chunk, 2 * chunk}},
	} {
		t.Run(name, func(t *testing.T) {
			m := testimage.Editable(t, "sample")
			c.harm(m.Stored("shell.dll", wofStreamName, 0))
			checkSalvage(t, openStream(t, openBytes(t, m.Bytes), "Windows/shell.dll"), content.Program(250_000), ErrCorrupt, c.lost)
		})
	}
}

func TestAWOFFileThatLostAnAttributeIsNotZeros(t *testing.T) {
	for name, harm := range map[string]func(patch.Record){
		"no reparse point":  func(r patch.Record) { r.Attribute(patch.ReparsePoint, "")[0] = 0xD0 },
		"another tag":       func(r patch.Record) { r.Attribute(patch.ReparsePoint, "").Value()[0] = 0x55 },
		"another algorithm": func(r patch.Record) { r.Attribute(patch.ReparsePoint, "").Value()[20] = 9 },
		"no chunks":         func(r patch.Record) { r.Attribute(patch.Data, wofStreamName)[0] = 0x81 },
		"no size":           func(r patch.Record) { r.Attribute(patch.Data, "")[0] = 0x81 },
		"a vast size":       func(r patch.Record) { le.PutUint64(r.Attribute(patch.Data, "")[patch.SizeAt:], 1<<50) },
	} {
		m := testimage.Editable(t, "sample")
		m.Edit(m.Find("shell.dll"), harm)
		if _, err := fs.ReadFile(openBytes(t, m.Bytes), "Windows/shell.dll"); !errors.As(err, new(*ContentError)) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

var errBadSector = errors.New("bad sector")

// failingReader fails any read that touches [from, to), and returns nothing of it.
type failingReader struct {
	io.ReaderAt
	from, to int64
}

func (r failingReader) ReadAt(p []byte, off int64) (int, error) {
	if off < r.to && off+int64(len(p)) > r.from {
		return 0, errBadSector
	}
	return r.ReaderAt.ReadAt(p, off)
}

func TestAReadErrorCostsWhatItTouches(t *testing.T) {
	m := testimage.Editable(t, "features")
	withBadSector := func(file string, at int) *Volume {
		off := int64(m.Offset(m.Runs(file, patch.Data, ""), at))
		v, err := Open(failingReader{bytes.NewReader(m.Bytes), off, off + 512}, int64(len(m.Bytes)))
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	checkSalvage(t, openStream(t, withBadSector("plain", 5120), "plain"), content.Text(70_001), errBadSector, span{5120, 512})
	// The unit's second chunk is stored, so a sector lies wholly inside it.
	mixed := slices.Concat(content.Text(4096), content.Noise(8192, 4096), content.Text(52<<10))
	checkSalvage(t, openStream(t, withBadSector("stored-chunks", 2048), "lznt1/stored-chunks"), mixed, errBadSector, span{4096, 4096})
	// This one hides the third chunk's header as well.
	third := chunkStarts(m.Stored("stored-chunks", "", 0))[2]
	checkSalvage(t, openStream(t, withBadSector("stored-chunks", third&^511), "lznt1/stored-chunks"), mixed, errBadSector, span{4096, 8192})
}

func TestATruncatedImage(t *testing.T) {
	m := testimage.Editable(t, "features")
	v := openBytes(t, m.Bytes[:m.Offset(m.Runs("plain", patch.Data, ""), 10_000)])
	if warnings := v.Info().Warnings; len(warnings) == 0 || !strings.Contains(warnings[0], "truncated") {
		t.Errorf("warnings: %q", warnings)
	}
	checkSalvage(t, openStream(t, v, "plain"), content.Text(70_001), io.ErrUnexpectedEOF, span{10_000, 60_001})
}

func TestBadRuns(t *testing.T) {
	m := testimage.Editable(t, "crafted")
	first := m.Runs("shadow-store", patch.Data, "")[0].Cluster
	m.SetData(m.Find("shadow-store"), patch.Layout{
		Runs: []patch.Run{{Cluster: first, Count: 1}, {Cluster: 1 << 20, Count: 2}}, Size: 10_000, Initialised: 10_000,
	})
	checkSalvage(t, openStream(t, openBytes(t, m.Bytes), "shadow-store"), content.Text(10_000), ErrCorrupt, span{4096, 5904})
}

func TestAnInconsistentAttributeIsNotContent(t *testing.T) {
	for name, harm := range map[string]func(patch.Attribute){
		"a hole too short":        func(a patch.Attribute) { a.Pairs()[5]-- },
		"a hole too long":         func(a patch.Attribute) { a.Pairs()[5]++ },
		"taken for resident":      func(a patch.Attribute) { a[8] = 0 },
		"not marked compressed":   func(a patch.Attribute) { a[patch.AttributeFlagsAt] = 0 },
		"another way to compress": func(a patch.Attribute) { a[patch.AttributeFlagsAt] = 2 },
	} {
		m := testimage.Editable(t, "sample")
		m.Edit(m.Find("server.log"), func(r patch.Record) { harm(r.Attribute(patch.Data, "")) })
		if got, err := fs.ReadFile(openBytes(t, m.Bytes), "Logs/server.log"); len(got) > 0 || !errors.Is(err, ErrCorrupt) {
			t.Errorf("%s: %d bytes, %v", name, len(got), err)
		}
	}
}

func TestFieldsThatContentDoesNotNeed(t *testing.T) {
	m := testimage.Editable(t, "sample")
	m.Edit(m.Find("shell.dll"), func(r patch.Record) { r.Attribute(patch.Data, "")[patch.AttributeFlagsAt] = 2 })
	m.Edit(m.Find("server.log"), func(r patch.Record) { r.Attribute(patch.Data, "")[0x18] = 7 }) // the last VCN
	v := openBytes(t, m.Bytes)
	testimage.CheckSums(t, testimage.Sums(t, "sample"), func(path string) ([]byte, error) { return fs.ReadFile(v, path) })
}

func TestALostExtentCostsItsOwnRange(t *testing.T) {
	const path = "lznt1/many-extents"
	m := testimage.Editable(t, "cluster-512")
	v := openBytes(t, m.Bytes)
	extensions := v.extensionRecords()[openStream(t, v, path).File().Record]
	victim := int(extensions[len(extensions)/2])
	extent := m.Record(victim).Attribute(patch.Data, "")
	from, to := int64(le.Uint64(extent[0x10:]))*512, int64(le.Uint64(extent[0x18:])+1)*512
	copy(m.Bytes[m.RecordOffset(victim):], "BAAD")
	// An extent may end inside a unit, which is then lost whole.
	from, to = from/8192*8192, roundUp(to, 8192)
	got, found := salvageAll(openStream(t, openBytes(t, m.Bytes), path))
	if want := []span{{from, to - from}}; !slices.Equal(spansOf(found), want) || !bytes.Equal(got, zeroed(content.Stamped(40<<20), want)) {
		t.Errorf("lost %v, want %v", spansOf(found), want)
	}
}

func TestALostAttributeListIsMadeUpFor(t *testing.T) {
	m := testimage.Editable(t, "cluster-512")
	record := openStream(t, openBytes(t, m.Bytes), "lznt1/many-extents").File().Record
	clear(m.Bytes[m.Offset(m.Record(int(record)).Attribute(patch.AttributeList, "").Runs(), 0):][:512])
	s := openStream(t, openBytes(t, m.Bytes), "lznt1/many-extents")
	if got, found := salvageAll(s); found.Damage != nil || !bytes.Equal(got, content.Stamped(40<<20)) || s.File().Err() == nil {
		t.Errorf("damage %v; the file's own error is %v", found.Damage, s.File().Err())
	}
}

func TestABadRecordIsStillNamed(t *testing.T) {
	for name, harm := range map[string]func(raw []byte){
		"zeroed":           func(raw []byte) { clear(raw[:1024]) },
		"marked bad":       func(raw []byte) { copy(raw, "BAAD") },
		"torn":             func(raw []byte) { raw[1022]++ },
		"marked as free":   func(raw []byte) { raw[patch.FlagsAt] = 0 },
		"a long attribute": func(raw []byte) { le.PutUint32(raw[le.Uint16(raw[0x14:])+4:], 5000) },
	} {
		m := testimage.Editable(t, "sample")
		harm(m.Bytes[m.RecordOffset(m.Find("shell.dll")):])
		v := openBytes(t, m.Bytes)
		folder := uint64(m.Find("Windows"))
		indexed, _ := v.Entries(folder)
		for _, entries := range [][]Entry{indexed, v.Catalog().Entries(folder)} {
			if !slices.Equal(namesOf(entries), []string{"editor.exe", "kernel.sys", "shell.dll", "strings.mui"}) ||
				!errors.Is(entries[2].Err, ErrCorrupt) || entries[1].Err != nil {
				t.Errorf("%s: got %+v", name, entries)
			}
		}
		if _, err := v.Open("Windows/shell.dll"); !errors.Is(err, ErrCorrupt) {
			t.Errorf("%s: Open: %v", name, err)
		}
	}
}

func TestNoFileVanishes(t *testing.T) {
	for name, harm := range map[string]func(m *patch.Image, record int){
		"taken for an extension": func(m *patch.Image, record int) { m.Edit(record, func(r patch.Record) { r[0x20] = 64 }) },
		"past the $MFT's size": func(m *patch.Image, record int) {
			m.Edit(0, func(r patch.Record) { le.PutUint64(r.Attribute(patch.Data, "")[patch.SizeAt:], uint64(record)*1024) })
		},
		"moved to another folder": func(m *patch.Image, record int) {
			m.Edit(record, func(r patch.Record) { le.PutUint64(r.Attribute(patch.FileName, "").Value(), 11) })
		},
	} {
		m := testimage.Editable(t, "sample")
		folder := uint64(m.Find("Windows"))
		harm(m, m.Find("kernel.sys"))
		c := openBytes(t, m.Bytes).Catalog()
		listed := slices.ContainsFunc(c.Entries(folder), func(e Entry) bool { return e.Name == "kernel.sys" && e.Err != nil })
		if err := c.CheckIndex(folder); !listed && (err == nil || !strings.Contains(err.Error(), "kernel.sys")) {
			t.Errorf("%s: neither listed nor named: %v", name, err)
		}
	}
}

func TestFilesOutliveTheirFolder(t *testing.T) {
	for name, harm := range map[string]func(*patch.Image){
		"an index block": func(m *patch.Image) {
			clear(m.Bytes[m.Offset(m.Runs("folder", patch.IndexAllocation, indexName), 8192):][:4096])
		},
		"an index block marked as free": func(m *patch.Image) {
			m.Edit(m.Find("folder"), func(r patch.Record) { r.Attribute(patch.Bitmap, indexName).Value()[0] &^= 4 })
		},
		"the folder's record": func(m *patch.Image) { clear(m.Bytes[m.RecordOffset(m.Find("folder")):][:1024]) },
		"the root's record":   func(m *patch.Image) { clear(m.Bytes[m.RecordOffset(RootRecord):][:1024]) },
		"$UpCase":             func(m *patch.Image) { clear(m.Stored("$UpCase", "", 0)[:512]) },
	} {
		t.Run(name, func(t *testing.T) {
			m := testimage.Editable(t, "features")
			harm(m)
			v := openBytes(t, m.Bytes)
			testimage.CheckSums(t, testimage.Sums(t, "features"), func(path string) ([]byte, error) { return fs.ReadFile(v, strings.ToUpper(path)) })
			entries, err := v.ReadDir("folder")
			if wantErr := name != "the root's record" && name != "$UpCase"; len(entries) != 200 || errors.Is(err, ErrCorrupt) != wantErr {
				t.Errorf("%d entries, %v", len(entries), err)
			}
		})
	}
}

func TestFoldersThatLoop(t *testing.T) {
	m := testimage.Editable(t, "sample")
	ann := m.Find("ann")
	m.Edit(m.Find("Users"), func(r patch.Record) { le.PutUint64(r.Attribute(patch.FileName, "").Value(), uint64(ann)) })
	v := openBytes(t, m.Bytes)
	walkCatalog(t, v.Catalog(), RootRecord, map[uint64]bool{})
	f, _ := v.File(uint64(m.Find("notes.txt")))
	if got, err := fs.ReadFile(v, f.Path()[1:]); f.Path() != "/$OrphanFiles/Users/ann/notes.txt" || string(got) != "The key is under the mat.\n" {
		t.Errorf("%s holds %q, %v", f.Path(), got, err)
	}
}

func TestAnIndexThatLeadsBackToALostFolder(t *testing.T) {
	m := testimage.Editable(t, "sample")
	users := m.Find("Users")
	m.Edit(m.Find("ann"), func(r patch.Record) {
		entry := r.Attribute(patch.IndexRoot, indexName).Value()[indexRootHeader+indexNodeHeader:]
		le.PutUint64(entry, uint64(users))
		le.PutUint32(entry[indexEntryHeader+0x38:], fileNameIsFolder)
	})
	clear(m.Bytes[m.RecordOffset(users):][:1024])
	deepest := 0
	_ = fs.WalkDir(openBytes(t, m.Bytes), "Users", func(path string, _ fs.DirEntry, _ error) error {
		if deepest = max(deepest, strings.Count(path, "/")); deepest > 10 {
			return fs.SkipAll
		}
		return nil
	})
	if deepest != 2 {
		t.Errorf("the tree is %d deep, want 2", deepest)
	}
}

func TestOverwrittenClusters(t *testing.T) {
	m := testimage.Editable(t, "deleted")
	m.SetAllocated([]patch.Run{{Cluster: m.Runs("orphan.txt", patch.Data, "")[0].Cluster + 1, Count: 1}}, true)
	f, err := openBytes(t, m.Bytes).File(uint64(m.Find("orphan.txt")))
	if err != nil {
		t.Fatal(err)
	}
	checkSalvage(t, f.Content(), content.Text(5000), ErrOverwritten, span{4096, 904})
}
