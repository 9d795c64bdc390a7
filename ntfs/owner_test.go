package ntfs

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// corpusTable returns the rows of a file of tab-separated values, less its heading.
func corpusTable(t *testing.T, name string) (rows [][]string) {
	t.Helper()
	text, err := os.ReadFile(testenv.Corpus(t, "windows/"+name))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		rows = append(rows, strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
	}
	return rows[1:]
}

func descriptorOwnedBy(parts ...uint32) []byte {
	b := append([]byte{1, 0, 0, 0x80, 20, 19: 0}, 1, byte(len(parts)), 0, 0, 0, 0, 0, 5)
	for _, part := range parts {
		b = le.AppendUint32(b, part)
	}
	return b
}

func setSecurityID(r patch.Record, id uint32) {
	value := append(slices.Clone(r.Attribute(patch.StandardInformation, "").Value()[:48]), make([]byte, 24)...)
	le.PutUint32(value[0x34:], id)
	r.Remove(patch.StandardInformation)
	r.Add(patch.Resident(patch.StandardInformation, "", value))
}

func secureEntry(id uint32, off int, descriptor []byte) []byte {
	entry := le.AppendUint32(le.AppendUint32(nil, descriptorHash(descriptor)), id)
	return append(le.AppendUint32(le.AppendUint64(entry, uint64(off)), uint32(20+len(descriptor))), descriptor...)
}

func TestOwners(t *testing.T) {
	const user = "S-1-5-21-1-2-3-1001"
	descriptor := descriptorOwnedBy(21, 1, 2, 3, 1001)
	for name, c := range map[string]struct {
		id      uint32
		own     []byte
		spoiled []int // the blocks of $SDS in which the owner is changed
		want    SID
		fails   bool
	}{
		"in $Secure":           {id: 300, want: user},
		"a high id":            {id: 70_000, want: user},
		"in $Secure's copy":    {id: 300, spoiled: []int{0}, want: user},
		"spoiled twice":        {id: 300, spoiled: []int{0, 1}, fails: true},
		"its own":              {own: descriptor, want: user},
		"its own, cut short":   {own: descriptor[:30], fails: true},
		"no descriptor at all": {},
	} {
		m := testimage.Editable(t, "sample")
		for block := range 2 {
			entry := secureEntry(c.id, 0, descriptor)
			if slices.Contains(c.spoiled, block) {
				entry[len(entry)-1]++
			}
			copy(m.Stored("$Secure", "$SDS", block*secureBlockSize), entry)
		}
		m.Edit(m.Find("notes.txt"), func(r patch.Record) {
			r.Remove(patch.SecurityDescriptor)
			if setSecurityID(r, c.id); c.own != nil {
				r.Add(patch.Resident(patch.SecurityDescriptor, "", c.own))
			}
		})
		v := openBytes(t, m.Bytes)
		if got, err := v.Owner(catalogPaths(v, (*Catalog).Entries)["Users/ann/notes.txt"].Metadata); got != c.want || errors.Is(err, ErrCorrupt) != c.fails {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestOwnersWhoseKeysCollide(t *testing.T) {
	f := File{vol: openImage(t, "sample")}
	collided := 0
	for rid := range uint32(40_000) {
		f.attributes = []attribute{{kind: typeSecurityDescriptor, resident: true, value: descriptorOwnedBy(21, rid)}}
		if key := f.ownerKey(); key == ownerInRecord {
			collided++
		} else if got, _ := f.vol.Owner(Metadata{owner: key}); got != SID(fmt.Sprint("S-1-5-21-", rid)) {
			t.Fatalf("%d: got %s", rid, got)
		}
	}
	if collided == 0 {
		t.Error("there are fewer keys than owners, yet none collided")
	}
}

func TestOwnersCostNoReadForEachFile(t *testing.T) {
	image := testimage.Bytes(t, "features")
	r := &countingReader{ReaderAt: bytes.NewReader(image)}
	v, err := Open(r, int64(len(image)))
	if err != nil {
		t.Fatal(err)
	}
	all := catalogPaths(v, (*Catalog).Entries)
	r.bytes.Store(0)
	for path, e := range all {
		// That is how ntfs-3g writes root's files.
		if got, err := v.Owner(e.Metadata); got != "S-1-5-32-544" {
			t.Fatalf("%s: got %q, %v", path, got, err)
		}
	}
	if n := r.bytes.Load(); n > 4096 { // two descriptors are not resident
		t.Errorf("read %d bytes", n)
	}
}

func TestOwnersThatWindowsWrote(t *testing.T) {
	v := openBytes(t, corpusBytes(t, "volumes/lznt1.img"))
	rows := corpusTable(t, "secure/lznt1-img-expected.tsv")
	owners, err := v.secureOwners()
	for _, row := range rows {
		if id, _ := strconv.Atoi(row[0]); owners[uint32(id)] != SID(row[3]) || err != nil || len(owners) != len(rows) {
			t.Errorf("id %d: got %q of %d, %v; want %s", id, owners[uint32(id)], len(owners), err, row[3])
		}
	}
	if got, err := v.Owner(v.rootEntry().Metadata); got != "S-1-5-18" {
		t.Errorf("the root's own descriptor: got %q, %v", got, err)
	}
}

func TestSIDs(t *testing.T) {
	for sid, want := range map[SID]string{
		"S-1-5-18": "SYSTEM", "S-1-5-21-1-2-3-500": "Administrator", "S-1-5-21-1-2-3-1500": "", "S-1-5-21-500": "", "": "",
	} {
		if got := sid.Name(); got != want {
			t.Errorf("%s: got %q", sid, got)
		}
	}
	if got := formatSID([]byte{1, 1, 0, 1, 2, 3, 4, 5, 6, 0, 0, 0}); got != "S-1-0x000102030405-6" {
		t.Errorf("a large authority: got %s", got)
	}
}

func FuzzSecure(f *testing.F) {
	f.Add(secureEntry(256, 0, descriptorOwnedBy(32, 544)))
	f.Fuzz(func(t *testing.T, b []byte) {
		table := secureTable{owners: map[uint32]SID{}, shared: map[string]SID{}}
		table.addBlock(b, 0)
		if sid, err := ownerIn(b[min(len(b), secureEntryHeader):]); sid != nil && (err != nil || !strings.HasPrefix(string(formatSID(sid)), "S-1-")) {
			t.Errorf("got %x, %v", sid, err)
		}
	})
}
