package ntfs

import (
	"bytes"
	"errors"
	"io/fs"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestRebuildRefusesImpossibleRemains(t *testing.T) {
	sound := Remains{Size: 1 << 20, ClusterSize: 4096, RecordSize: 1024}
	for _, change := range []func(*Remains){
		func(r *Remains) { r.Size = 0 },
		func(r *Remains) { r.ClusterSize = 3000 },
		func(r *Remains) { r.RecordSize = 0 },
		func(r *Remains) { r.MFT = -1 },
		func(r *Remains) { r.Records = []RecordRun{{8, 8, 0}, {12, 8, 0}} },
		func(r *Remains) { r.Records = []RecordRun{{0, 1 << 63, 0}} },
		func(r *Remains) { r.Records = []RecordRun{{0, 8, -512}} },
		func(r *Remains) { r.Folders = []LostFolder{{Record: 1 << 40}} },
	} {
		r := sound
		change(&r)
		if _, err := Rebuild(bytes.NewReader(nil), 0, r); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%+v: got %v", r, err)
		}
	}
}

// The volume is given its own records again, as a former one's.
func TestFormerRecordsAreFreedAndRenumbered(t *testing.T) {
	m := testimage.Editable(t, "deleted")
	size, runs := int64(len(m.Bytes)), m.Record(0).Attribute(patch.Data, "").Runs()
	former := Remains{Size: size, ClusterSize: int64(m.ClusterSize), RecordSize: int64(m.RecordSize), Records: []RecordRun{
		{0, uint64(runs[0].Count * m.ClusterSize / m.RecordSize), int64(m.RecordOffset(0))},
	}}
	v, err := Rebuild(bytes.NewReader(m.Bytes), size, Remains{Size: size}, former)
	if err != nil {
		t.Fatal(err)
	}
	own, err := v.File(uint64(m.Find("resident.txt")))
	if err != nil {
		t.Fatal(err)
	}
	f, err := v.File(own.Record + 1000)
	if err != nil {
		t.Fatal(err)
	}
	if !f.Deleted || f.Size != own.Size || f.Names()[0].Parent != own.Names()[0].Parent+1000 {
		t.Errorf("got %+v in %+v", f.Metadata, f.Names())
	}
	if _, err := v.File(recordBitmap + 1000); err == nil {
		t.Error("a former system file opens")
	}
}
