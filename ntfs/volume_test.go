package ntfs

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"www.velocidex.com/golang/go-ntfs/parser"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestOpensWithAWarning(t *testing.T) {
	for name, c := range map[string]struct {
		image, warning string
		harm           func(*patch.Image)
	}{
		"a wiped boot sector":      {"sample", "backup boot sector", func(m *patch.Image) { clear(m.Bytes[:512]) }},
		"a wiped 4 KiB sector":     {"sector-4k", "backup boot sector", func(m *patch.Image) { clear(m.Bytes[:4096]) }},
		"wiped, in a padded image": {"sample", "backup boot sector", func(m *patch.Image) { clear(m.Bytes[:512]); m.Bytes = append(m.Bytes, make([]byte, 1<<20)...) }},
		"a wrong cluster size":     {"sample", "backup boot sector", func(m *patch.Image) { m.Bytes[0x0D] = 1 }},
		"a wiped first record":     {"sample", "$MFTMirr", func(m *patch.Image) { clear(m.Bytes[m.RecordOffset(0):][:1024]) }},
		"four wiped records":       {"sample", "$MFTMirr", func(m *patch.Image) { clear(m.Bytes[m.RecordOffset(0):][:4096]) }},
		"a dirty volume": {"sample", "dirty", func(m *patch.Image) {
			m.Edit(recordVolume, func(r patch.Record) { r.Attribute(patch.VolumeInformation, "").Value()[10] |= 1 })
		}},
	} {
		t.Run(name, func(t *testing.T) {
			m := testimage.Editable(t, c.image)
			c.harm(m)
			v := openBytes(t, m.Bytes)
			if info := v.Info(); len(info.Warnings) == 0 || !strings.Contains(info.Warnings[0], c.warning) || info.Label != c.image {
				t.Errorf("label %q, warnings %q; want one with %q", info.Label, info.Warnings, c.warning)
			}
			testimage.CheckSums(t, testimage.Sums(t, c.image), func(path string) ([]byte, error) { return fs.ReadFile(v, path) })
		})
	}
}

func TestHibernation(t *testing.T) {
	for signature, want := range map[string]bool{"HIBR": true, "hibr": true, "wake": false} {
		m := testimage.Editable(t, "crafted")
		copy(m.Stored("shadow-store", "", 0), signature)
		m.Edit(m.Find("shadow-store"), func(r patch.Record) {
			copy(r.Attribute(patch.FileName, "").Value()[0x42:], patch.Units("hiberfil.sys"))
		})
		// Without the root's index, the name is found in the file's own record.
		clear(m.Bytes[m.Offset(m.Runs(".", patch.IndexAllocation, indexName), 0):][:4096])
		v := openBytes(t, m.Bytes)
		if info := v.Info(); info.Hibernated != want || (len(info.Warnings) > 0) != want || v.hasCatalog.Load() {
			t.Errorf("%s: got %+v", signature, info)
		}
	}
}

func TestWhatIsNoVolume(t *testing.T) {
	for _, b := range [][]byte{nil, []byte("FILE"), make([]byte, 1<<20), bytes.Repeat([]byte("text "), 1000)} {
		if _, err := Open(bytes.NewReader(b), int64(len(b))); !errors.Is(err, ErrNotNTFS) {
			t.Errorf("%d bytes: %v", len(b), err)
		}
	}
}

func TestBareMFT(t *testing.T) {
	for _, image := range []string{"features", "cluster-512", "sector-4k"} {
		whole := openImage(t, image)
		mft, _ := salvageAll(openStream(t, whole, "$MFT"))
		bare := openBytes(t, mft)
		if info := bare.Info(); !info.BareMFT || info.ClusterSize != whole.Info().ClusterSize || info.Label != image {
			t.Fatalf("%s: got %+v", image, info)
		}
		for path, sum := range testimage.Sums(t, image) {
			s, want := openStream(t, bare, path), openStream(t, whole, path)
			if s.File().Metadata != want.File().Metadata || !slices.Equal(s.Fragments(), want.Fragments()) {
				t.Errorf("%s %s: got %+v, want %+v", image, path, s.File().Metadata, want.File().Metadata)
			}
			got, err := fs.ReadFile(bare, path)
			if readable := s.Resident() || s.Size() == 0; readable && testimage.Sum(got) != sum || !readable && !errors.Is(err, ErrUnavailable) {
				t.Errorf("%s %s: %d bytes, %v", image, path, len(got), err)
			}
		}
	}
}

func TestUnallocated(t *testing.T) {
	m := testimage.Editable(t, "sample")
	m.SetAllocated([]patch.Run{{Cluster: 0, Count: len(m.Bytes) / 4096}}, true)
	m.SetAllocated([]patch.Run{{Cluster: 7, Count: 1}, {Cluster: 15, Count: 30}, {Cluster: 260, Count: 4}}, false)
	var got []Extent
	for extent, err := range openBytes(t, m.Bytes).Unallocated() {
		if got = append(got, extent); err != nil {
			t.Error(err)
		}
	}
	// The last cluster holds the backup boot sector, and is no part of the volume.
	if want := []Extent{{7 * 4096, 4096}, {15 * 4096, 30 * 4096}, {260 * 4096, 3 * 4096}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAHoleIsNotAStepOfZero(t *testing.T) {
	// Two clusters at 0, a hole of three, one with a step of 0, and one at 5, then 5 - 2.
	pairs := []byte{0x11, 2, 0, 0x01, 3, 0x11, 1, 0, 0x11, 1, 5, 0x11, 1, 0xFE, 0}
	got := joinRuns([]*attribute{{value: pairs, lastVCN: 7, allocated: 8, size: 8}}, 1, 100, nil)
	if want := []run{{0, 2, 0}, {2, 3, placeHole}, {5, 1, 0}, {6, 1, 5}, {7, 1, 3}}; !slices.Equal(got.runs, want) || got.lost != nil {
		t.Errorf("got %v, %v; want %v", got.runs, got.lost, want)
	}
}

// BenchmarkRecordHeader shows why fields that every record has are read directly.
func BenchmarkRecordHeader(b *testing.B) {
	record := testimage.Editable(b, "sample").Record(RootRecord)
	b.Run("direct", func(b *testing.B) {
		for b.Loop() {
			_, _ = parseRecord(record, true)
		}
	})
	b.Run("go-ntfs", func(b *testing.B) {
		for b.Loop() {
			e := parser.MFT_ENTRY{Reader: buffer(record), Profile: profile}
			_, _, _, _ = e.Magic(), e.Fixup_offset(), e.Fixup_count(), e.Sequence_value()
			_, _, _, _ = e.Flags(), e.Attribute_offset(), e.Mft_entry_size(), e.Base_record_reference()
		}
	})
}
