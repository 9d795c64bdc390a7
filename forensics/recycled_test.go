package forensics

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

func TestOriginsInOldBins(t *testing.T) {
	purgeAs := func(name string) func(*patch.Image) {
		return func(m *patch.Image) {
			record := m.Find("Dc7.doc")
			m.Bytes[m.Offset(m.Runs("$MFT", patch.Bitmap, ""), record/8)] &^= 1 << (record % 8)
			m.Edit(record, func(r patch.Record) {
				r.Free()
				copy(r.Attribute(patch.FileName, "").Value()[0x42:], patch.Units(name))
			})
		}
	}
	for name, c := range map[string]struct {
		change     func(*patch.Image)
		file, want string
	}{
		"below the root": {func(m *patch.Image) {
			m.Edit(m.Find("$Recycle.Bin"), func(r patch.Record) {
				binary.LittleEndian.PutUint64(r.Attribute(patch.FileName, "").Value(), m.Reference(m.Find("Other")))
			})
		}, "$RAAAAAA.txt", `C:\Users\ann\Bücher.txt`},
		// The image's entry has no first letter, which marks it as gone.
		"purged":              {purgeAs("Dc7.doc"), "Dc7.doc", `C:\Old\letter.doc`},
		"of an earlier INFO2": {purgeAs("Dc7.xls"), "Dc7.xls", ""},
	} {
		m := testimage.Editable(t, "recycled")
		c.change(m)
		v, err := ntfs.Open(bytes.NewReader(m.Bytes), int64(len(m.Bytes)))
		if err != nil {
			t.Fatal(err)
		}
		v.Catalog()
		f, err := v.File(uint64(m.Find(c.file)))
		if err != nil {
			t.Fatal(err)
		}
		var got string
		if origin := RecycledFrom(v, f, f.Path(), nil); origin != nil {
			got = origin.From
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
