package ntfs

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

// catalogPaths returns every entry of the catalog, live or deleted, system files aside.
func catalogPaths(v *Volume, list func(*Catalog, uint64) []Entry) map[string]Entry {
	all := map[string]Entry{}
	var walk func(uint64, string)
	walk = func(folder uint64, path string) {
		for _, e := range list(v.Catalog(), folder) {
			if !e.IsSystem() {
				if all[path+e.Name] = e; e.Type == TypeFolder {
					walk(e.Record, path+e.Name+"/")
				}
			}
		}
	}
	walk(RootRecord, "")
	return all
}

// padTo makes the record's attributes end at that offset.
func padTo(r patch.Record, end int) {
	r.Add(patch.Resident(0x100, "", make([]byte, end+8-24-int(le.Uint32(r[patch.UsedAt:])))))
}

func TestATearPastWhatIsNeededIsNamedAndCostsNothing(t *testing.T) {
	for name, c := range map[string]struct {
		attributesEnd int
		badSector     bool
		whole         bool
	}{
		"after the end marker":      {504, false, true},
		"before the end marker":     {512, false, true},
		"in an attribute after all": {600, false, false},
		"an unreadable sector":      {504, true, true},
	} {
		m := testimage.Editable(t, "sample")
		record := m.Find("server.log")
		m.Edit(record, func(r patch.Record) { r.Remove(patch.SecurityDescriptor); padTo(r, c.attributesEnd) })
		second := int64(m.RecordOffset(record) + 512)
		clear(m.Bytes[second:][:512])
		r, cause := failingReader{ReaderAt: bytes.NewReader(m.Bytes)}, ErrCorrupt
		if c.badSector {
			r.from, r.to, cause = second, second+512, errBadSector
		}
		v, err := Open(r, int64(len(m.Bytes)))
		if err != nil {
			t.Fatal(err)
		}
		s := openStream(t, v, "Logs/server.log")
		if got, found := salvageAll(s); !bytes.Equal(got, content.Text(300_000)) || found.Damage != nil || !errors.Is(s.File().Err(), cause) {
			t.Errorf("%s: damage %v, and the record's is %v", name, found.Damage, s.File().Err())
		}
		if last := s.File().firstExtent(0x100, ""); (last != nil) != c.whole {
			t.Errorf("%s: the last attribute is there: %v", name, last != nil)
		}
		if e := catalogPaths(v, (*Catalog).Entries)["Logs/server.log"]; !e.Incomplete || e.Err != nil || e.Size != 300_000 {
			t.Errorf("%s: got %+v", name, e)
		}
	}
}

func TestATornFolderIsNamed(t *testing.T) {
	m := testimage.Editable(t, "features")
	folder := m.Find("empty")
	m.Edit(folder, func(r patch.Record) { r.Remove(patch.SecurityDescriptor) })
	m.Bytes[m.RecordOffset(folder)+1022]++
	if err := openBytes(t, m.Bytes).Catalog().CheckIndex(uint64(folder)); err == nil || !strings.Contains(err.Error(), "torn") {
		t.Error(err)
	}
}

func TestAFreeRecordThatDoesNotParseKeepsItsRow(t *testing.T) {
	sums := testimage.Sums(t, "deleted")
	for name, c := range map[string]struct {
		file, path string
		harm       func(raw []byte)
		recovered  bool
	}{
		"too few used bytes": {"tool.exe", "tool.exe", func(raw []byte) { le.PutUint32(raw[patch.UsedAt:], 300) }, true},
		"no used bytes":      {"letter.txt", "c/letter.txt", func(raw []byte) { le.PutUint32(raw[patch.UsedAt:], 0) }, true},
		"torn":               {"tool.exe", "tool.exe", func(raw []byte) { raw[1022]++ }, false},
		"marked bad":         {"letter.txt", "c/letter.txt", func(raw []byte) { copy(raw, "BAAD") }, false},
		"a folder":           {"inner", "old/inner", func(raw []byte) { raw[510]++ }, false},
		"overwritten":        {"letter.txt", "$OrphanFiles/record-65", func(raw []byte) { copy(raw, content.Noise(1024, 0)) }, false},
	} {
		m := testimage.Editable(t, "deleted")
		record := m.Find(c.file)
		c.harm(m.Bytes[m.RecordOffset(record):])
		whole := openBytes(t, m.Bytes)
		deleted, live := catalogPaths(whole, (*Catalog).Deleted), catalogPaths(whole, (*Catalog).Entries)
		if e := deleted[c.path]; e.Record != uint64(record) || !e.Deleted || (e.Err == nil) != c.recovered || len(live) != 3 {
			t.Errorf("%s: got %+v, and %d live files", name, e, len(live))
		}
		if _, found := deleted["old/inner/resident.txt"]; !found {
			t.Errorf("%s: a file has left its folder", name)
		}
		if c.recovered {
			f, _ := whole.File(uint64(record))
			if got, _ := salvageAll(f.Content()); testimage.Sum(got) != sums[c.path] || f.Err() != nil {
				t.Errorf("%s: wrong content, or %v", name, f.Err())
			}
		}
		// A bare $MFT has no bitmap to say that the record is free.
		mft, _ := salvageAll(openStream(t, whole, "$MFT"))
		if e := catalogPaths(openBytes(t, mft), (*Catalog).Deleted)[c.path]; !e.Deleted && name != "overwritten" {
			t.Errorf("%s: in a bare $MFT, got %+v", name, e)
		}
	}
}

func TestADeletedFolderIsNamedByItsExtension(t *testing.T) {
	const spare = 30
	for name, after := range map[string]func(m *patch.Image, base int){
		"its base record has no name": func(m *patch.Image, base int) {
			m.Edit(base, func(r patch.Record) { r.Remove(patch.FileName); r.Add(patch.Resident(patch.AttributeList, "", nil)) })
		},
		"its base record is wiped": func(m *patch.Image, base int) { clear(m.Bytes[m.RecordOffset(base):][:1024]) },
		"its base record is reused": func(m *patch.Image, base int) {
			m.Edit(base, func(r patch.Record) {
				r.Remove(patch.FileName)
				r.Remove(patch.IndexRoot)
				r.Free()
				r[patch.FlagsAt] = 0
			})
		},
	} {
		m := testimage.Editable(t, "deleted")
		base := m.Find("inner")
		m.SetExtension(spare, m.Reference(base)-1<<48, false, m.Record(base).Attribute(patch.FileName, ""))
		after(m, base)
		v := openBytes(t, m.Bytes)
		if f, _ := v.File(uint64(m.Find("resident.txt"))); f.Path() != "/old/inner/resident.txt" {
			t.Errorf("%s: got %s", name, f.Path())
		}
		if e := catalogPaths(v, (*Catalog).Deleted)["old/inner"]; e.Type != TypeFolder || !e.Deleted {
			t.Errorf("%s: got %+v", name, e)
		}
	}
}

func TestWhatARecordHidesIsNamed(t *testing.T) {
	for want, harm := range map[string]func(patch.Record){
		"two streams":           func(r patch.Record) { r.Add(patch.Resident(patch.Data, "", []byte("hidden"))) },
		"$STANDARD_INFORMATION": func(r patch.Record) { r.Remove(patch.StandardInformation) },
		"reparse point":         func(r patch.Record) { r.Add(patch.Resident(patch.ReparsePoint, "", []byte("short"))) },
		"run past":              func(r patch.Record) { le.PutUint32(r[patch.UsedAt:], 200) },
	} {
		m := testimage.Editable(t, "sample")
		m.Edit(m.Find("notes.txt"), harm)
		if f := openStream(t, openBytes(t, m.Bytes), "Users/ann/notes.txt").File(); !f.Incomplete || !strings.Contains(f.Err().Error(), want) {
			t.Errorf("%s: got %v", want, f.Err())
		}
	}
}

func TestDataInAReservedRecordIsListed(t *testing.T) {
	m := testimage.Editable(t, "sample")
	m.Edit(13, func(r patch.Record) { r.Remove(patch.Data); r.Add(patch.Resident(patch.Data, "", []byte("hidden"))) })
	if got, err := fs.ReadFile(openBytes(t, m.Bytes), "$OrphanFiles/record-13"); string(got) != "hidden" {
		t.Errorf("got %q, %v", got, err)
	}
}

// splitMFT gives the $MFT three extents. The record that maps the third lies in the second.
func splitMFT(m *patch.Image, list func(second, third uint64) []byte) {
	const second, third = 17, 40
	var clusters []patch.Run
	for _, r := range m.Runs("$MFT", patch.Data, "") {
		for i := range r.Count {
			clusters = append(clusters, patch.Run{Cluster: r.Cluster + i, Count: 1})
		}
	}
	size := int(le.Uint64(m.Record(0).Attribute(patch.Data, "")[patch.SizeAt:]))
	m.SetExtension(second, m.Reference(0), true, m.Extent(patch.Data, 8, clusters[8:14], 0))
	m.SetExtension(third, m.Reference(0), true, m.Extent(patch.Data, 14, clusters[14:], 0))
	m.Edit(0, func(r patch.Record) {
		r.Remove(patch.Data)
		r.Add(m.Extent(patch.Data, 0, clusters[:8], size))
		if value := list(m.Reference(second), m.Reference(third)); value != nil {
			r.Add(patch.Resident(patch.AttributeList, "", value))
		}
	})
}

func TestTheMFTsExtentsAreFoundWithoutItsList(t *testing.T) {
	for name, c := range map[string]struct {
		list    func(second, third uint64) []byte
		warning string
	}{
		"out of order": {func(second, third uint64) []byte {
			return slices.Concat(patch.ListEntry(patch.Data, 14, third), patch.ListEntry(patch.Data, 8, second))
		}, ""},
		"zeros":     {func(_, _ uint64) []byte { return make([]byte, 64) }, "is damaged"},
		"cut short": {func(second, _ uint64) []byte { return patch.ListEntry(patch.Data, 8, second) }, "lacks 1"},
		"gone":      {func(_, _ uint64) []byte { return nil }, "has lost"},
	} {
		m := testimage.Editable(t, "sample")
		splitMFT(m, c.list)
		v := openBytes(t, m.Bytes)
		if got := strings.Join(v.Info().Warnings, "\n"); !strings.Contains(got, c.warning) || (got == "") != (c.warning == "") {
			t.Errorf("%s: warnings %q", name, got)
		}
		testimage.CheckSums(t, testimage.Sums(t, "sample"), func(path string) ([]byte, error) { return fs.ReadFile(v, path) })
		if _, found := salvageAll(openStream(t, v, "$MFT")); found.Damage != nil {
			t.Errorf("%s: $MFT: %v", name, found.Damage)
		}
	}
}

func TestABareMFTThatIsCutShort(t *testing.T) {
	mft, _ := salvageAll(openStream(t, openImage(t, "sample"), "$MFT"))
	for size, want := range map[int]int{len(mft): 0, len(mft) - 1024: 1, len(mft) - 1: 1} {
		if got := openBytes(t, mft[:size]).Info().Warnings; len(got) != want {
			t.Errorf("%d of %d bytes: warnings %q", size, len(mft), got)
		}
	}
}

func TestACatalogsNodeStaysSmall(t *testing.T) {
	if size := unsafe.Sizeof(node{}); size > 96 {
		t.Errorf("a node takes %d bytes, for each file of a volume", size)
	}
}

// A deleted file with an attribute list is the hardest case: its extensions are searched for.
func TestTheCatalogReadsEachRecordOnce(t *testing.T) {
	m := testimage.Editable(t, "sample")
	base := m.Find("photo.jpg")
	m.SetExtension(30, m.Reference(base), false, m.Record(base).Attribute(patch.FileName, ""))
	m.Edit(base, func(r patch.Record) {
		r.Remove(patch.FileName)
		r.Add(patch.Resident(patch.AttributeList, "", nil))
		r.Free()
	})
	r := &countingReader{ReaderAt: bytes.NewReader(m.Bytes)}
	v, err := Open(r, int64(len(m.Bytes)))
	if err != nil {
		t.Fatal(err)
	}
	r.bytes.Store(0)
	batches := v.scanCatalog()
	if last := batches[len(batches)-1].nodes; len(last) != 1 || last[0].name != "photo.jpg" || r.bytes.Load()/1024 != int64(v.records) {
		t.Errorf("read %d bytes for %d records, and found %+v after the pass", r.bytes.Load(), v.records, last)
	}
}
