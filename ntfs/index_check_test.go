package ntfs

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

// editIndex changes the entries of the index of /Logs: server.log, trace.etl and the end.
func editIndex(m *patch.Image, change func(entries [][]byte) [][]byte) {
	m.Edit(m.Find("Logs"), func(r patch.Record) {
		root := slices.Clone(r.Attribute(patch.IndexRoot, indexName).Value())
		var entries [][]byte
		for rest := root[32:]; len(rest) > 0; rest = rest[le.Uint16(rest[8:]):] {
			entries = append(entries, rest[:le.Uint16(rest[8:])])
		}
		root = slices.Concat(root[:32], slices.Concat(change(entries)...))
		le.PutUint32(root[20:], uint32(len(root)-16))
		r.Remove(patch.IndexRoot)
		r.Add(patch.Resident(patch.IndexRoot, indexName, root))
	})
}

func markDirty(m *patch.Image) {
	m.Edit(recordVolume, func(r patch.Record) { r.Attribute(patch.VolumeInformation, "").Value()[10] |= 1 })
}

func TestAFileThatItsIndexMissesIsFound(t *testing.T) {
	for name, c := range map[string]struct {
		change func([][]byte) [][]byte
		fault  string
	}{
		"absent":                 {func(e [][]byte) [][]byte { return e[1:] }, `lacks 1 that their records place here: "server.log"`},
		"out of order":           {func(e [][]byte) [][]byte { return [][]byte{e[1], e[0], e[2]} }, `"trace.etl" comes before "server.log"`},
		"an old name":            {func(e [][]byte) [][]byte { e[0][16+0x42] = 'a'; return e }, `; and it lists 1 more than their records place here: "aerver.log"`},
		"an old record":          {func(e [][]byte) [][]byte { e[0][0] = 30; return e }, `lacks 1`},
		"an old sequence number": {func(e [][]byte) [][]byte { e[0][6] += 5; return e }, `lacks 1`},
	} {
		t.Run(name, func(t *testing.T) {
			m := testimage.Editable(t, "sample")
			editIndex(m, c.change)
			folder, record := uint64(m.Find("Logs")), uint64(m.Find("server.log"))
			if err := openBytes(t, m.Bytes).Catalog().CheckIndex(folder); !errors.Is(err, ErrCorrupt) || !strings.Contains(err.Error(), c.fault) {
				t.Errorf("CheckIndex: %v", err)
			}
			if got, err := fs.ReadFile(openBytes(t, m.Bytes), "logs/SERVER.LOG"); !bytes.Equal(got, content.Text(300_000)) {
				t.Errorf("by its path: %v", err)
			}
			markDirty(m)
			v := openBytes(t, m.Bytes)
			if v.hasCatalog.Load() {
				t.Error("Open made a pass over the $MFT")
			}
			if e, err := v.Find(folder, "server.log"); e.Record != record || e.Err != nil {
				t.Errorf("Find: %+v, %v", e, err)
			}
			entries, err := openBytes(t, m.Bytes).Entries(folder)
			if i := slices.Index(namesOf(entries), "server.log"); i < 0 || entries[i].Record != record || entries[i].Err != nil || err == nil {
				t.Errorf("Entries: %q, %v", namesOf(entries), err)
			}
		})
	}
}

func TestACleanVolumeIsSparedThePass(t *testing.T) {
	v := openImage(t, "features")
	_, missErr := v.Find(RootRecord, "absent")
	_, listErr := v.Entries(RootRecord)
	_, _, hitErr := v.Lookup("LZX/PROGRAM.EXE")
	if !errors.Is(missErr, fs.ErrNotExist) || listErr != nil || hitErr != nil || v.hasCatalog.Load() {
		t.Errorf("%v, %v, %v; the catalog is built: %v", missErr, listErr, hitErr, v.hasCatalog.Load())
	}
}

func TestSoundIndexesPassTheCheck(t *testing.T) {
	for _, image := range append(slices.Clone(testimage.Sound), "deleted") {
		c := openImage(t, image).Catalog()
		for record, f := range c.folders {
			if err := c.CheckIndex(record); err != nil && !f.Deleted {
				t.Errorf("%s: %s: %v", image, f.name, err)
			}
		}
	}
}

func TestAnUnreadableRootCostsNoPass(t *testing.T) {
	m := testimage.Editable(t, "sample")
	clear(m.Bytes[m.RecordOffset(RootRecord):][:1024])
	v := openBytes(t, m.Bytes)
	if info := v.Info(); !info.StateUnknown || len(info.Warnings) != 1 || v.hasCatalog.Load() {
		t.Errorf("got %+v; the catalog is built: %v", info, v.hasCatalog.Load())
	}
}
