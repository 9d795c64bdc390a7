package forensics

import (
	"encoding/binary"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

func tableRows(t *testing.T, v *ntfs.Volume, opts TableOptions) (rows []TableRow) {
	t.Helper()
	if err := Table(t.Context(), v, opts, func(r *TableRow) error { rows = append(rows, *r); return nil }); err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestTableRows(t *testing.T) {
	const k = 1024
	for path, want := range map[string]TableRow{
		"/one-run-many-units":    {Algorithm: ntfs.LZNT1, Space: Space{256 * k, 132 * k, 0, 64 * k, 60 * k}, Fragments: 1, CompressedBlocks: 1, StoredBlocks: 2, HoleBlocks: 1},
		"/unit-in-two-fragments": {Algorithm: ntfs.LZNT1, Space: Space{64 * k, 8 * k, 0, 0, 56 * k}, Fragments: 2, CompressedBlocks: 1},
		"/sparse-not-compressed": {Space: Space{64 * k, 12 * k, 0, 52 * k, 0}, Fragments: 1, StoredBlocks: 1, HoleBlocks: 1},
	} {
		got := tableRows(t, openImage(t, "crafted"), TableOptions{Selection: Selection{Patterns: []string{path}}})
		want.Path, want.Record, want.Links, want.Status, want.BlocksKnown = path, got[0].Record, 1, StatusOK, true
		if len(got) != 1 || got[0] != want {
			t.Errorf("got %+v\nwant %+v", got, want)
		}
	}
	for _, r := range tableRows(t, openImage(t, "elsewhere"), TableOptions{All: true}) {
		if r.Path == "/deduplicated" && (r.Saved != 0 || r.Status != StatusUnavailable) {
			t.Errorf("content that is elsewhere counts as saved: %+v", r)
		}
	}
}

func TestBlockRowsAddUp(t *testing.T) {
	for _, image := range testimage.Sound {
		v := openImage(t, image)
		for _, r := range tableRows(t, v, TableOptions{Selection: Selection{Streams: true, System: true}, All: true}) {
			s, err := v.OpenStream(r.Path)
			if err != nil {
				t.Fatal(err)
			}
			for _, chunks := range []bool{false, true} {
				var size, stored, compressed, holes int64
				for b := range Blocks(s, chunks) {
					size, stored = size+b.Size, stored+b.Stored
					switch b.Kind {
					case ntfs.BlockCompressed:
						compressed++
					case ntfs.BlockHole:
						holes++
					}
				}
				if size != r.Size || stored != r.Stored || holes != r.HoleBlocks || !chunks && compressed != r.CompressedBlocks ||
					r.Size != r.Stored+r.InRecord+r.Saved+r.Holes {
					t.Errorf("%s %+v: its blocks have %d bytes in %d", image, r, size, stored)
				}
			}
		}
	}
}

func TestChunkRows(t *testing.T) {
	m := testimage.Editable(t, "crafted")
	runs := m.Runs("unit-in-two-fragments", patch.Data, "")
	first, second := int64(runs[0].Cluster*4096), int64(runs[1].Cluster*4096)
	s, _ := openImage(t, "crafted").OpenStream("unit-in-two-fragments")
	var rows []BlockRow
	for r := range Blocks(s, true) {
		rows = append(rows, r)
	}
	// One stored chunk of 4098 bytes, then 15 of 6.
	for i, want := range map[int]BlockRow{
		0:  {0, 4096, ntfs.BlockStored, 4098, 0, first, 2, nil},
		1:  {4096, 4096, ntfs.BlockCompressed, 6, 0, second + 2, 1, nil},
		15: {61440, 4096, ntfs.BlockCompressed, 4010, 4004, second + 86, 1, nil},
	} {
		if len(rows) != 16 || rows[i] != want {
			t.Errorf("row %d of %d is %+v, want %+v", i, len(rows), rows[i], want)
		}
	}
}

func TestSummaryAddsUp(t *testing.T) {
	m := testimage.Editable(t, "features")
	clear(m.Bytes[m.RecordOffset(m.Find("plain")):][:1024])
	summary := Summary{Depth: 1}
	for _, r := range tableRows(t, openBytes(t, m.Bytes), TableOptions{MinSize: 4097}) {
		summary.Add(&r)
	}
	files, parts := map[string]int64{}, map[string]Space{}
	for _, r := range summary.Rows() {
		files[r.Folder+" "+r.Group] = r.Files
		sum := parts[r.Folder]
		if r.Group == "total" && sum != r.Space {
			t.Errorf("%s: the groups add up to %+v, the total is %+v", r.Folder, sum, r.Space)
		}
		sum.add(r.Space)
		parts[r.Folder] = sum
	}
	// 245 files, as the image's program writes them: the hard link counts once, at the root.
	for key, want := range map[string]int64{"/ total": 245, "/ unreadable": 1, "/ lznt1": 9, "/lznt1 lznt1": 8, "/lzx lzx": 4, "/lzx skipped": 2, "/folder skipped": 200} {
		if files[key] != want {
			t.Errorf("%s: %d files, want %d", key, files[key], want)
		}
	}
}

func TestASharedChunkCountsOnce(t *testing.T) {
	m := testimage.Editable(t, "sources")
	// The first map lists the four chunks of two files, with the size of each one's body.
	var chunks int64
	for i := range 4 {
		chunks += 88 + int64(binary.LittleEndian.Uint32(m.Stored("00010000.00000001.ccc", "", 0x5000+112+64*i+56)))
	}
	pointer := m.Record(m.Find("lzx-mixed")).Attribute(patch.ReparsePoint, "").Value()[8:]
	for stored, twins := range map[int64][]string{
		chunks: {"dedup/codecs", "dedup/copy"}, int64(binary.LittleEndian.Uint64(pointer[72:])): {"wim/lzx-mixed", "wim/lzx-twin"},
	} {
		var summary Summary
		rows := tableRows(t, openImage(t, "sources"), TableOptions{Selection: Selection{Patterns: twins}})
		for i, r := range rows {
			if summary.Add(&r); r.Stored != stored || r.Shared != int64(i)*stored || r.Saved != r.Size-stored || r.Fragments != 1 || !r.BlocksKnown {
				t.Errorf("got %+v, want %d stored", r, stored)
			}
		}
		size := 2 * rows[0].Size
		want := SummaryRow{"/", rows[0].Algorithm.String(), 2, Space{Size: size, Stored: stored, Saved: size - stored}, stored}
		if got := summary.Rows()[0]; got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
