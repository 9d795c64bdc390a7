package forensics

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

func TestALinksOwnDataIsWritten(t *testing.T) {
	m := testimage.Editable(t, "features")
	v := openImage(t, "features")
	entries, _ := v.Entries(uint64(m.Find("links")))
	var link ntfs.Entry
	for _, link = range entries {
		if link.Name != "junction" {
			break
		}
	}
	m.SetData(int(link.Record), patch.Layout{Runs: m.Runs("plain", patch.Data, ""), Size: 5000, Initialised: 5000})
	x := extract(t, openBytes(t, m.Bytes), ExtractOptions{Selection: Selection{Patterns: []string{"links"}}})
	r := x.row(t, "/links/"+link.Name+"::$DATA")
	if r.Type != manifest.Stream || r.Status != StatusOK || !bytes.Equal(readFile(t, x.dir, r.Output), m.Stored("plain", "", 0)[:5000]) ||
		x.row(t, "/links/"+link.Name).Type != manifest.Link {
		t.Errorf("got %+v", r)
	}
}

func TestAFolderWithATornRecordIsNamed(t *testing.T) {
	m := testimage.Editable(t, "sample")
	m.Bytes[m.RecordOffset(m.Find("Logs"))+1022]++
	if r := extract(t, openBytes(t, m.Bytes), ExtractOptions{}).row(t, "/Logs"); r.Status != StatusDamaged || !strings.Contains(r.Damage[0].Cause, "torn") {
		t.Errorf("got %+v", r)
	}
}

func TestALeadingHoleCanBeLeftOut(t *testing.T) {
	m := testimage.Editable(t, "sample")
	runs := m.Runs("photo.jpg", patch.Data, "")
	want := bytes.Clone(m.Stored("photo.jpg", "", 0)[:5000])
	m.SetData(m.Find("photo.jpg"), patch.Layout{
		Runs: append([]patch.Run{{Cluster: patch.Hole, Count: 1 << 21}}, runs...), Size: 8<<30 + 5000, Initialised: 8<<30 + 5000, Flags: patch.Sparse,
	})
	x := extract(t, openBytes(t, m.Bytes), ExtractOptions{SkipLeadingHole: true})
	if r := x.row(t, "/Users/ann/photo.jpg"); r.Form != "skip-leading-hole" || r.LeadingHole != 8<<30 || r.Size != 8<<30+5000 ||
		r.OutputSize != 5000 || r.SHA256 != testimage.Sum(want) || x.row(t, "/Logs/server.log").Form != "" {
		t.Errorf("got %+v", r)
	}
}

func TestRowsHaveOwnersAndOrigins(t *testing.T) {
	x := extract(t, openImage(t, "recycled"), ExtractOptions{})
	// ntfs-3g gives a new file to Administrators.
	r := x.row(t, "/$Recycle.Bin/S-1-5-21-1-2-3-1001/$RBBBBBB/2024/plan.txt")
	if r.Owner != "S-1-5-32-544" || !strings.HasPrefix(r.RecycledFrom, `C:\`) || !strings.HasSuffix(r.RecycledFrom, `\2024\plan.txt`) ||
		!strings.HasPrefix(r.RecycledAt, "20") || x.row(t, "/pagefile.sys").RecycledAt != "" {
		t.Errorf("got %+v", r)
	}
}

func TestErrTellsOfWhatIsNotWhole(t *testing.T) {
	v := openImage(t, "elsewhere")
	s, _ := v.OpenStream("encrypted")
	result, err := Copy(t.Context(), io.Discard, s)
	if lost := result.Err(); err != nil || !errors.Is(lost, ErrIncomplete) || !errors.Is(lost, ntfs.ErrEncrypted) || errors.Is(lost, ntfs.ErrUnavailable) ||
		!strings.HasPrefix(lost.Error(), "encrypted: 9000 bytes at offset 0: ") {
		t.Errorf("got %v and %v", err, lost)
	}
	const want = "3 of 7 files not read whole: 1 damaged, 2 unavailable"
	if lost := (Totals{OK: 4, Damaged: 1, Unavailable: 2}).Err(); lost.Error() != want || !errors.Is(lost, ErrIncomplete) || !errors.Is(lost, ntfs.ErrUnavailable) {
		t.Errorf("got %v", lost)
	}
	if err := errors.Join(Totals{OK: 1}.Err(), Result{Status: StatusOK, Oddities: []Oddity{{}}}.Err()); err != nil {
		t.Errorf("got %v", err)
	}
}
