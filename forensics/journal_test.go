package forensics

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	jt "github.com/ntfsz/ntfsz/internal/testkit/journaltest"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

type journalListing struct {
	rows   []JournalRow
	damage []Damage
}

func (l *journalListing) options() JournalOptions {
	return JournalOptions{Report: func(r Result) { l.damage = append(l.damage, r.Damage...) }}
}

func (l *journalListing) add(r *JournalRow) error {
	l.rows = append(l.rows, *r)
	return nil
}

// paths returns those of the rows with that name.
func (l *journalListing) paths(name string) (paths []string) {
	for _, r := range l.rows {
		if r.Name == name {
			paths = append(paths, r.Path)
		}
	}
	return paths
}

func listBareJournal(t *testing.T, r io.ReaderAt, size int, mft *ntfs.Volume) (l journalListing) {
	t.Helper()
	if err := BareJournal(t.Context(), r, int64(size), mft, l.options(), l.add); err != nil {
		t.Fatal(err)
	}
	for _, r := range l.rows {
		if r.PathKnown == strings.Contains(r.Path, "<unknown") {
			t.Errorf("%s: known is %v", r.Path, r.PathKnown)
		}
	}
	return l
}

func listJournalBytes(t *testing.T, journal []byte, mft *ntfs.Volume) journalListing {
	t.Helper()
	return listBareJournal(t, bytes.NewReader(journal), len(journal), mft)
}

func touch(parent uint64) jt.Event {
	return jt.Event{File: jt.Ref(900, 1), Parent: parent, Name: "f", Reasons: jt.Overwrite}
}

func folderEvent(folder, parent uint64, name string, reasons uint32) jt.Event {
	return jt.Event{File: folder, Parent: parent, Name: name, Reasons: reasons, Folder: true}
}

func TestJournalPathsAreThoseOfTheMoment(t *testing.T) {
	m := testimage.Editable(t, "sample")
	// Logs was deleted and its record is free. The record of Windows has been reused.
	m.Edit(m.Find("Logs"), patch.Record.Free)
	m.Edit(m.Find("Windows"), func(r patch.Record) { r[patch.SequenceAt] = 3 })
	ref := func(name string, sequence int) uint64 { return jt.Ref(m.Find(name), sequence) }
	users, ann, secret := ref("Users", 1), ref("ann", 1), ref("Windows", 2)
	var j jt.Journal
	var want []string
	expect := func(parent uint64, path string) {
		j.Add(touch(parent))
		want = append(want, path)
	}
	expect(ann, "/Home/guest/f")
	expect(secret, "/Home/guest/secret/f")
	j.Add(folderEvent(ann, users, "guest", jt.OldName), folderEvent(ann, jt.Root, "ann", jt.NewName))
	expect(secret, "/ann/secret/f")
	j.Add(folderEvent(ann, jt.Root, "ann", jt.OldName), folderEvent(ann, users, "ann", jt.NewName))
	expect(secret, "/Home/ann/secret/f")
	j.Add(folderEvent(users, jt.Root, "Home", jt.OldName), folderEvent(users, jt.Root, "Users", jt.NewName))
	expect(secret, "/Users/ann/secret/f")
	j.Add(folderEvent(secret, ann, "secret", jt.Delete|jt.Close))
	expect(ref("Windows", 3), "/Windows/f")
	expect(ref("Windows", 1), fmt.Sprintf("<unknown %d-1>/f", m.Find("Windows")))
	expect(ref("Logs", 1), "/Logs/f")
	expect(ref("notes.txt", 1), fmt.Sprintf("<unknown %d-1>/f", m.Find("notes.txt")))
	j.Add(folderEvent(jt.Ref(700, 1), jt.Ref(701, 1), "a/b", jt.Create))
	expect(jt.Ref(700, 1), "<unknown 701-1>/a%2Fb#700/f")
	j.Add(folderEvent(jt.Ref(702, 1), jt.Ref(702, 1), "loop", jt.Create))
	expect(jt.Ref(702, 1), "<unknown 702-1>/f")

	v, err := ntfs.Open(bytes.NewReader(m.Bytes), int64(len(m.Bytes)))
	if err != nil {
		t.Fatal(err)
	}
	if l := listJournalBytes(t, j.Bytes, v); !slices.Equal(l.paths("f"), want) || l.damage != nil {
		t.Errorf("got  %q\nwant %q\ndamage %v", l.paths("f"), want, l.damage)
	}
}

func TestARenameLostInDamage(t *testing.T) {
	a, b := jt.Ref(70, 1), jt.Ref(71, 1)
	var j jt.Journal
	j.Add(folderEvent(a, jt.Root, "old", jt.Create), touch(a), touch(b))
	from := j.Add(folderEvent(a, jt.Root, "old", jt.OldName), folderEvent(a, jt.Root, "new", jt.NewName), folderEvent(b, jt.Root, "was", jt.OldName))
	to := j.Add(folderEvent(b, jt.Root, "is", jt.NewName), touch(a), touch(b), folderEvent(a, jt.Root, "new", jt.Delete))
	clear(j.Bytes[from:to])
	l := listJournalBytes(t, j.Bytes, nil)
	if want := []string{"/old/f", "<unknown 71-1>/f", "/new/f", "/is/f"}; !slices.Equal(l.paths("f"), want) {
		t.Errorf("got %q, want %q", l.paths("f"), want)
	}
}

func TestJournalVersions(t *testing.T) {
	file, ranges := jt.Ref(900, 7), [][2]uint64{{0, 4096}, {1 << 40, 1}}
	j := jt.Journal{First: 1 << 33}
	j.Add(jt.Event{File: file, Parent: jt.Root, Version: 4, Reasons: jt.Overwrite, Written: ranges},
		jt.Event{File: jt.Ref(901, 1), Parent: jt.Root, Version: 4, Written: ranges[:1]},
		jt.Event{File: file, Parent: jt.Root, Version: 3, Name: "é.txt", Reasons: jt.Overwrite | jt.Close | 1<<27})
	want := []JournalRow{
		{USN: 1 << 33, Version: 4, Reasons: 1, Record: 900, Sequence: 7, Path: "/é.txt", PathKnown: true, Written: []ntfs.Extent{{Length: 4096}, {Offset: 1 << 40, Length: 1}}},
		{USN: 1<<33 + 96, Offset: 96, Version: 4, Record: 901, Sequence: 1, Path: "/<unknown 901-1>", Written: []ntfs.Extent{{Length: 4096}}},
		{USN: 1<<33 + 176, Offset: 176, Version: 3, Reasons: 0x88000001, Record: 900, Sequence: 7, Path: "/é.txt", PathKnown: true,
			Time: jt.FirstTime + 20_000_000, Name: "é.txt", Attributes: 0x20},
	}
	for i := range want {
		want[i].ParentRecord, want[i].ParentSequence = 5, 5
	}
	if got := listJournalBytes(t, j.Bytes, nil).rows; fmt.Sprintf("%+v", got) != fmt.Sprintf("%+v", want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
	if got := want[2].Reasons.String(); got != "DATA_OVERWRITE 0x8000000 CLOSE" {
		t.Errorf("reasons: %s", got)
	}
}

// badRange fails any read that touches [from, to).
type badRange struct {
	io.ReaderAt
	from, to int64
}

func (r badRange) ReadAt(p []byte, off int64) (int, error) {
	if off < r.to && off+int64(len(p)) > r.from {
		return 0, errors.New("bad sector")
	}
	return r.ReaderAt.ReadAt(p, off)
}

func TestAJournalGoesOnPastDamage(t *testing.T) {
	// Records of 80 bytes: 51 to a page, and several buffers in all.
	const count, size = 51 * 150, 80
	at := func(record int64) int64 { return record/51*4096 + record%51*size }
	var sound jt.Journal
	for range count {
		sound.Add(jt.Event{File: jt.Ref(900, 1), Parent: jt.Root, Name: "0123456789"})
	}
	for name, c := range map[string]struct {
		harm      func(b []byte) []byte
		bad       int64 // a sector
		lostFirst int64
		lost      int64
		from, to  int64
		words     string
	}{
		"nothing":            {harm: func(b []byte) []byte { return b }},
		"leading zeros":      {harm: func(b []byte) []byte { return append(make([]byte, 600_008), b...) }},
		"a length":           {func(b []byte) []byte { b[at(60)] = 88; return b }, 0, 60, 1, at(60), at(61), "no record"},
		"a page of zeros":    {func(b []byte) []byte { clear(b[4096:8192]); return b }, 0, 51, 51, 4080, 8192, "zeros"},
		"a page's last ones": {func(b []byte) []byte { clear(b[at(49):4096]); return b }, 0, 49, 2, at(49), 4096, "zeros"},
		"a page cut out":     {func(b []byte) []byte { return slices.Delete(b, 4096, 8192) }, 0, 51, 51, 4080, 4096, "USN 8192, expected 4096"},
		"a cut record":       {func(b []byte) []byte { return b[:len(b)-13] }, 0, count - 1, 1, at(count - 1), at(count-1) + 67, "no record"},
		"a bad sector":       {func(b []byte) []byte { return b }, 512, 6, 7, at(6), at(13), "bad sector"},
	} {
		b := c.harm(slices.Clone(sound.Bytes))
		l := listBareJournal(t, badRange{bytes.NewReader(b), c.bad, 2 * c.bad}, len(b), nil)
		var got, want []int64
		for _, r := range l.rows {
			got = append(got, r.USN)
		}
		for i := range int64(count) {
			if i < c.lostFirst || i >= c.lostFirst+c.lost {
				want = append(want, at(i))
			}
		}
		if !slices.Equal(got, want) || len(l.damage) != int(min(c.lost, 1)) {
			t.Errorf("%s: %d rows, want %d; damage %v", name, len(got), len(want), l.damage)
		} else if c.lost > 0 && (l.damage[0].Offset != c.from || l.damage[0].Length != c.to-c.from || !strings.Contains(l.damage[0].Cause, c.words)) {
			t.Errorf("%s: got %v, want %d to %d: %s", name, l.damage, c.from, c.to, c.words)
		}
	}
}

// The hole is 1 TiB, so reading it would never end.
func TestTheJournalOfAVolume(t *testing.T) {
	var l journalListing
	if err := Journal(t.Context(), openImage(t, "journal"), l.options(), l.add); err != nil {
		t.Fatal(err)
	}
	want := slices.Concat(slices.Repeat([]string{"/Users/guest/notes.txt"}, 100), slices.Repeat([]string{"/Users/ann/notes.txt"}, 100))
	if !slices.Equal(l.paths("notes.txt"), want) || l.rows[0].USN != 1<<40 || l.rows[0].Offset != 1<<40 || l.damage != nil {
		t.Errorf("paths %q, damage %v", slices.Compact(l.paths("notes.txt")), l.damage)
	}
	if err := Journal(t.Context(), openImage(t, "sample"), l.options(), l.add); !errors.Is(err, ErrNoJournal) {
		t.Errorf("with no journal: %v", err)
	}
}

func TestTheHoleOfASparseCopyIsSkipped(t *testing.T) {
	if seekData == 0 {
		t.Skip("this system has no SEEK_DATA")
	}
	j := jt.Journal{First: 1 << 30}
	j.Add(touch(jt.Root))
	f, err := os.Create(filepath.Join(t.TempDir(), "J"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if _, err := f.WriteAt(j.Bytes, 1<<30); err != nil {
		t.Fatal(err)
	}
	if data, _ := f.Seek(0, seekData); data == 0 {
		t.Skip("this file system does not show holes")
	}
	size := 1<<30 + len(j.Bytes)
	if got := newFileJournal(f, int64(size)).SkipHole(0); got < 1<<30-1<<21 {
		t.Errorf("the hole ends at %d", got)
	}
	if l := listBareJournal(t, f, size, nil); len(l.rows) != 1 || l.rows[0].Offset != 1<<30 {
		t.Errorf("got %+v", l)
	}
}

func TestFindJournal(t *testing.T) {
	var j jt.Journal
	j.Add(touch(jt.Root), touch(jt.Root))
	for name, c := range map[string]struct {
		bytes        []byte
		sure, likely bool
	}{
		"whole": {j.Bytes, true, true}, "after zeros": {append(make([]byte, 1<<20-8), j.Bytes...), true, true},
		"cut at the start": {j.Bytes[8:], false, true}, "zeros": {make([]byte, 1<<19), false, false},
		"a volume": {testimage.Bytes(t, "sample"), false, false}, "empty": {nil, false, false},
	} {
		if sure, likely := FindJournal(bytes.NewReader(c.bytes), int64(len(c.bytes))); sure != c.sure || likely != c.likely {
			t.Errorf("%s: sure %v, likely %v", name, sure, likely)
		}
	}
}

func FuzzJournal(f *testing.F) {
	var j jt.Journal
	j.Add(folderEvent(jt.Ref(70, 1), jt.Root, "a", jt.OldName), touch(jt.Ref(70, 1)), jt.Event{Version: 4, Written: [][2]uint64{{1, 2}}},
		jt.Event{Version: 3, Name: "b", File: jt.Ref(70, 1), Parent: jt.Ref(71, 1), Folder: true, Reasons: jt.NewName})
	f.Add(j.Bytes)
	f.Fuzz(func(t *testing.T, journal []byte) {
		var l journalListing
		if err := BareJournal(t.Context(), bytes.NewReader(journal), int64(len(journal)), nil, l.options(), l.add); err != nil {
			t.Fatal(err)
		}
		end := int64(0)
		for _, r := range l.rows {
			if r.Offset < end || r.PathKnown && r.Path[0] != '/' {
				t.Fatalf("after byte %d comes %+v", end, r)
			}
			end = r.Offset + 64
		}
		for _, d := range l.damage {
			if d.Offset < 0 || d.Length < 0 || d.Offset+d.Length > int64(len(journal)) {
				t.Fatalf("damage %+v in %d bytes", d, len(journal))
			}
		}
		if len(l.rows)+len(l.damage) == 0 && len(bytes.Trim(journal, "\x00")) > 0 {
			t.Fatal("bytes were passed over in silence")
		}
	})
}

// The model moves folders about, and knows each one's path at every step.
func TestJournalPathsFollowRandomMoves(t *testing.T) {
	const count = 30
	random := rand.New(rand.NewPCG(1, 2))
	places := map[uint64]jt.Event{}
	var pathOf func(uint64) string
	pathOf = func(folder uint64) string {
		if folder == jt.Root {
			return ""
		}
		return pathOf(places[folder].Parent) + "/" + places[folder].Name
	}
	anyOf := func(n int) uint64 {
		if i := random.IntN(n + 1); i < n {
			return jt.Ref(100+i, 1)
		}
		return jt.Root
	}
	for i := range count {
		places[jt.Ref(100+i, 1)] = folderEvent(jt.Ref(100+i, 1), anyOf(i), fmt.Sprint("d", i), jt.OldName)
	}
	var j jt.Journal
	var want []string
	for step := range 3000 {
		folder, to := anyOf(count), anyOf(count)
		if step%5 > 0 || folder == jt.Root || strings.HasPrefix(pathOf(to)+"/", pathOf(folder)+"/") {
			j.Add(touch(folder))
			want = append(want, pathOf(folder)+"/f")
			continue
		}
		j.Add(places[folder], folderEvent(folder, to, fmt.Sprint("é", step), jt.NewName))
		places[folder] = folderEvent(folder, to, fmt.Sprint("é", step), jt.OldName)
	}
	for i := range count {
		j.Add(places[jt.Ref(100+i, 1)])
	}
	if l := listJournalBytes(t, j.Bytes, nil); !slices.Equal(l.paths("f"), want) {
		t.Error("the paths differ from the model's")
	}
}
