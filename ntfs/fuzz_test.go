package ntfs

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// An overlay is an image with one range replaced, which spares a copy for each input.
type overlay struct {
	image, patch []byte
	at           int64
}

func (o overlay) ReadAt(p []byte, off int64) (int, error) {
	n, err := bytes.NewReader(o.image).ReadAt(p, off)
	if from, to := max(off, o.at), min(off+int64(n), o.at+int64(len(o.patch))); from < to {
		copy(p[from-off:to-off], o.patch[from-o.at:])
	}
	return n, err
}

// A fuzzedRange is a structure of a test image that the fuzzer may replace.
type fuzzedRange struct {
	image      string
	at, length int
	record     uint64 // the file that it belongs to
}

// fuzzRanges replaces one of the ranges with the input, and uses its file.
func fuzzRanges(f *testing.F, wholeVolume bool, ranges ...fuzzedRange) {
	for i, r := range ranges {
		f.Add(uint8(i), testimage.Bytes(f, r.image)[r.at:][:r.length])
	}
	f.Fuzz(func(t *testing.T, which uint8, replacement []byte) {
		r := ranges[int(which)%len(ranges)]
		image := testimage.Bytes(t, r.image)
		v, err := Open(overlay{image, replacement[:min(len(replacement), r.length)], int64(r.at)}, int64(len(image)))
		if err != nil {
			return
		}
		useFile(t, v, r.record)
		if wholeVolume {
			walkCatalog(t, v.Catalog(), RootRecord, map[uint64]bool{})
			useFile(t, v, r.record) // now by the catalog
		}
	})
}

func walkCatalog(t *testing.T, c *Catalog, folder uint64, above map[uint64]bool) {
	if above[folder] {
		t.Fatalf("folder %d is its own ancestor", folder)
	}
	above[folder] = true
	defer delete(above, folder)
	for _, e := range slices.Concat(c.Entries(folder), c.Deleted(folder)) {
		if e.Type == TypeFolder {
			walkCatalog(t, c, e.Record, above)
		}
	}
}

func useFile(t *testing.T, v *Volume, record uint64) {
	f, err := v.File(record)
	if err != nil {
		return
	}
	f.Names()
	f.Special()
	_, _ = f.AppAlias()
	_, _ = v.Owner(f.Metadata)
	_, _ = v.SlackNames(record)
	if e, _, err := v.Lookup(f.Path()); err == nil && e.Type == TypeLink {
		_, _ = v.LinkTarget(e)
	}
	if f.Type == TypeFolder {
		entries, _ := v.Entries(record)
		for _, e := range entries[:min(len(entries), 3)] {
			_, _ = v.Find(record, e.Name)
		}
	}
	for _, s := range append(f.Streams(), f.Content(), f.Content().Raw(), f.Content().PastInitialised()) {
		useStream(t, s)
	}
}

// useStream checks that blocks tile the stream, and that a part reads as the whole does.
func useStream(t *testing.T, s *Stream) {
	var end int64
	blocks := 0
	for b := range s.Layout() {
		if b.Size > 0 && b.Offset != end || b.Size < 0 || b.Stored < 0 {
			t.Fatalf("after %d bytes comes block %+v", end, b)
		}
		if end, blocks = end+b.Size, blocks+1; blocks < 4 {
			s.Extents(b)
			_, _ = s.Used(b)
		}
	}
	if end != s.Size() {
		t.Fatalf("blocks cover %d bytes of %d", end, s.Size())
	}
	whole, part := make([]byte, min(s.Size(), 70_000)), make([]byte, 5000)
	_, wholeFound := s.Salvage(whole, 0)
	n, partFound := s.Salvage(part[:min(len(part), len(whole)/2)], int64(len(whole)/2))
	if wholeFound.Damage == nil && (partFound.Damage != nil || !bytes.Equal(part[:n], whole[len(whole)/2:][:n])) {
		t.Fatalf("a part of the stream differs from the whole: %v", partFound.Damage)
	}
	s.Salvage(part, s.Size()-100)
}

func recordRange(f *testing.F, image, name string) fuzzedRange {
	m := patch.Open(testimage.Bytes(f, image))
	number := m.Find(name)
	return fuzzedRange{image, m.RecordOffset(number), int(binary.LittleEndian.Uint32(m.Record(number)[0x18:])), uint64(number)}
}

// attributeRange is the attribute itself, within its record.
func attributeRange(f *testing.F, image, file string, kind uint32, name string) fuzzedRange {
	r := recordRange(f, image, file)
	record := patch.Open(testimage.Bytes(f, image)).Record(int(r.record))
	a := record.Attribute(kind, name)
	r.at, r.length = r.at+cap(record)-cap(a), len(a)
	return r
}

// clusterRange is the start of a non-resident attribute's value.
func clusterRange(f *testing.F, image, file string, kind uint32, name string, length int) fuzzedRange {
	r, m := recordRange(f, image, file), patch.Open(testimage.Bytes(f, image))
	r.at, r.length = m.Offset(m.Runs(file, kind, name), 0), length
	return r
}

func FuzzBootSector(f *testing.F) {
	fuzzRanges(f, true, fuzzedRange{"sample", 0, 0x50, RootRecord}, fuzzedRange{"crafted", 0, 0x50, RootRecord})
}

func FuzzRecord(f *testing.F) {
	fuzzRanges(f, true, recordRange(f, "sample", "$MFT"), recordRange(f, "sample", "."), recordRange(f, "sample", "Users"),
		recordRange(f, "sample", "photo.jpg"), recordRange(f, "sample", "shell.dll"), recordRange(f, "sample", "$Volume"),
		recordRange(f, "deleted", "letter.txt"), recordRange(f, "deleted", "old"))
}

func FuzzRunList(f *testing.F) {
	fuzzRanges(f, false, attributeRange(f, "sample", "trace.etl", patch.Data, ""), attributeRange(f, "crafted", "initialised", patch.Data, ""),
		attributeRange(f, "crafted", "shadow-store", patch.Data, ""), attributeRange(f, "sample", "kernel.sys", patch.Data, wofStreamName))
}

func FuzzAttributeList(f *testing.F) {
	m := patch.Open(testimage.Bytes(f, "cluster-512"))
	list := m.Record(recordMFT).Attribute(patch.AttributeList, "")
	// The $MFT's own list decides where every other record is sought.
	fuzzRanges(f, false, fuzzedRange{"cluster-512", m.Offset(list.Runs(), 0), 160, 1100},
		fuzzedRange{"cluster-512", m.Offset(list.Runs(), 0), 160, recordMFT})
}

func FuzzIndex(f *testing.F) {
	fuzzRanges(f, false, attributeRange(f, "names", "dots", patch.IndexRoot, indexName), attributeRange(f, "sample", ".", patch.IndexRoot, indexName),
		clusterRange(f, "sample", ".", patch.IndexAllocation, indexName, 1600), clusterRange(f, "names", ".", patch.IndexAllocation, indexName, 4096))
}

func FuzzReparsePoint(f *testing.F) {
	fuzzRanges(f, false, attributeRange(f, "sample", "kernel.sys", patch.ReparsePoint, ""), attributeRange(f, "features", "junction", patch.ReparsePoint, ""),
		attributeRange(f, "features", "relative", patch.ReparsePoint, ""), attributeRange(f, "elsewhere", "cloud-local", patch.ReparsePoint, ""))
}

func FuzzChunkTable(f *testing.F) {
	fuzzRanges(f, false, clusterRange(f, "sample", "kernel.sys", patch.Data, wofStreamName, 48),
		clusterRange(f, "sample", "editor.exe", patch.Data, wofStreamName, 116), attributeRange(f, "sample", "strings.mui", patch.Data, ""),
		clusterRange(f, "crafted", "short-unit", patch.Data, "", 128), clusterRange(f, "sample", "trace.etl", patch.Data, "", 1500))
}
