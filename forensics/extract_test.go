package forensics

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
	"github.com/ntfsz/ntfsz/ntfs"
)

func TestEveryFileHasItsSum(t *testing.T) {
	for _, image := range testimage.Sound {
		t.Run(image, func(t *testing.T) {
			x := extract(t, openImage(t, image), ExtractOptions{Selection: withStreams})
			for path, sum := range testimage.Sums(t, image) {
				if r := x.row(t, "/"+path); r.SHA256 != sum || r.Status != StatusOK {
					t.Errorf("%s: got %+v", path, r)
				}
			}
			if x.totals.Incomplete() != 0 || x.totals.OK != int64(len(x.rows)) {
				t.Errorf("totals %+v for %d rows", x.totals, len(x.rows))
			}
		})
	}
}

func TestTheManifestDoesNotDependOnJobs(t *testing.T) {
	v := openImage(t, "features")
	one, many := extract(t, v, ExtractOptions{Run: Run{Jobs: 1}}), extract(t, v, ExtractOptions{Run: Run{Jobs: 7}})
	if !bytes.Equal(readFile(t, one.dir, manifestName), readFile(t, many.dir, manifestName)) {
		t.Error("the manifests differ")
	}
}

func TestRowAndRecord(t *testing.T) {
	provenance := Provenance{Version: "1.2", Command: []string{"ntfsz", "extract"}, Image: ImageSource{Path: "x.E01", Offset: 512}}
	var done, total int64
	x := extract(t, openImage(t, "features"), ExtractOptions{
		Selection: Selection{Patterns: []string{"times", "lzx/one-byte"}}, Hashes: []Hash{MD5, SHA1, SHA256}, Provenance: provenance,
		Run: Run{Progress: func(d, t int64) { done, total = d, t }},
	})
	// The digests of "x", as coreutils prints them.
	if r := x.row(t, "/lzx/one-byte"); r.Algorithm != "lzx" || r.Digests != (digests{
		SHA256: "2d711642b726b04401627ca9fbac32f5c8530fb1903cc4db02258717921a4881", SHA1: "11f6ad8ec52a2984abaafd7c3b516503785c2072", MD5: "9dd4e461268c8034f5c8564e155c67a6"}) {
		t.Errorf("got %+v", r)
	}
	r := x.row(t, "/times")
	if si := r.StandardInformation; r.FormatVersion != 1 || r.Name != "times" || r.Output != "files/times" || r.Size != 30 || r.Sequence != 1 ||
		r.Record != uint64(testimage.Editable(t, "features").Find("times")) || r.FileName == nil ||
		si.Created != "1601-01-01T00:00:00.0000001Z" || si.Accessed != "30828-09-14T02:48:05.4775807Z" {
		t.Errorf("got %+v, %+v", r, si)
	}
	if info, err := os.Stat(filepath.Join(x.dir, r.Output)); err != nil || !info.ModTime().Equal(time.Unix(1e9, 123456700)) {
		t.Errorf("modified at %v, %v", info.ModTime(), err)
	}
	folder, _, _ := openImage(t, "features").Lookup("lzx")
	if info, err := os.Stat(filepath.Join(x.dir, "files/lzx")); err != nil || !info.ModTime().Equal(folder.Times.Modified.Time()) {
		t.Errorf("the folder was modified at %v, %v", info.ModTime(), err)
	}
	var record extraction
	if err := json.Unmarshal(readFile(t, x.dir, extractionName), &record); err != nil || !record.Complete ||
		!reflect.DeepEqual(record.Provenance, provenance) || record.Volume.Label != "features" || record.Totals != (Totals{OK: 2, Bytes: 31}) {
		t.Errorf("got %+v, %v", record, err)
	}
	if done != 31 || total != 31 {
		t.Errorf("progress ended at %d of %d", done, total)
	}
}

func TestExactNames(t *testing.T) {
	x := extract(t, openImage(t, "names"), ExtractOptions{Selection: withStreams})
	manifest := string(readFile(t, x.dir, manifestName))
	for _, want := range []string{
		`"name":"half\ud800pair","name_utf16":"680061006c00660000d87000610069007200"`,
		`"name":"../../x","original_path":"/dots/../../x"`, `"name":"line\u000abreak\u001b[31m"`, `"stream":"too-long-together"`,
	} {
		if !strings.Contains(manifest, want) {
			t.Errorf("the manifest lacks %s", want)
		}
	}
}

type windowsOutput struct{ output.Output }

func (windowsOutput) Mkdir(string, ntfs.Times) error { return nil }

func (windowsOutput) Abilities() output.Abilities {
	return output.Abilities{Host: names.Host{Windows: true, CaseBlind: true}}
}

func TestNamesOnWindows(t *testing.T) {
	s, _ := newSelector(openImage(t, "names"), withStreams)
	files, got := newTree(windowsOutput{}, "", liveTree), map[string]string{}
	for target := range s.targets() {
		if target.Type == ntfs.TypeFile {
			output, _ := files.place(&target)
			got[target.Path], _, _ = strings.Cut(output, "#")
			if strings.ContainsAny(output, `<>:"\|?*`) {
				t.Errorf("Windows cannot hold %q", output)
			}
		}
	}
	for path, want := range map[string]string{"/CON.txt": "files/%43ON.txt", "/=1+1": "files/=1+1", "/case/README": "files/case/README"} {
		if got[path] != want {
			t.Errorf("%s: got %q, want %q", path, got[path], want)
		}
	}
}

func TestLinks(t *testing.T) {
	x := extract(t, openImage(t, "features"), ExtractOptions{Selection: Selection{Patterns: []string{"links", "hard-link", "lznt1/text-65537"}}})
	if r := x.row(t, "/links/junction"); r.Type != manifest.Link || r.Target != `\??\C:\LZNT1` || r.Output != "" || r.Status != StatusOK || len(x.rows) != 7 {
		t.Errorf("got %+v among %d rows", r, len(x.rows))
	}
	a, _ := os.Stat(filepath.Join(x.dir, "files/hard-link"))
	b, _ := os.Stat(filepath.Join(x.dir, "files/lznt1/text-65537"))
	if r := x.row(t, "/lznt1/text-65537"); !os.SameFile(a, b) || r.HardLinkOf != "/hard-link" || r.SHA256 != testimage.Sum(content.Text(65537)) {
		t.Errorf("got %+v", r)
	}
}

func TestSalvage(t *testing.T) {
	m := testimage.Editable(t, "sample")
	m.Stored("server.log", "", 65536)[2] = 1
	clear(m.Bytes[m.Offset(m.Runs(".", patch.IndexAllocation, "$I30"), 0):][:4096])
	clear(m.Bytes[m.RecordOffset(m.Find("shell.dll")):][:1024])
	var reported []string
	report := Run{Report: func(r Result) { reported = append(reported, r.Path) }}
	x := extract(t, openBytes(t, m.Bytes), ExtractOptions{Selection: withStreams, Run: report})
	sums, salvaged := testimage.Sums(t, "sample"), content.Text(300_000)
	clear(salvaged[65536:][:4096])
	sums["Logs/server.log"] = testimage.Sum(salvaged)
	delete(sums, "Windows/shell.dll")
	x.checkSums(t, liveTree, sums)
	if r := x.row(t, "/Logs/server.log"); r.Status != StatusDamaged || len(r.Damage) != 1 || r.Damage[0].Offset != 65536 || r.Damage[0].Length != 4096 {
		t.Errorf("got %+v", r)
	}
	if r := x.row(t, "/Windows/shell.dll"); r.Status != StatusDamaged || r.Output != "" || !strings.Contains(r.Damage[0].Cause, "signature") {
		t.Errorf("got %+v", r)
	}
	want := []string{"/", "/Logs/server.log", "/Windows/shell.dll"}
	if !slices.Equal(reported, want) || x.totals.Damaged != 3 || !strings.Contains(x.row(t, "/").Damage[0].Cause, "index block") {
		t.Errorf("reported %q, totals %+v", reported, x.totals)
	}
	reported = nil
	totals, err := Verify(t.Context(), openBytes(t, m.Bytes), VerifyOptions{Run: report})
	if !slices.Equal(reported, want) || totals.Damaged != 3 || err != nil {
		t.Errorf("Verify reported %q, totals %+v, %v", reported, totals, err)
	}
}

func TestACorruptSizeDoesNotFillTheDisk(t *testing.T) {
	m := testimage.Editable(t, "sample")
	m.Edit(m.Find("photo.jpg"), func(r patch.Record) { binary.LittleEndian.PutUint64(r.Attribute(patch.Data, "")[patch.SizeAt:], 1<<55) })
	r := extract(t, openBytes(t, m.Bytes), ExtractOptions{}).row(t, "/Users/ann/photo.jpg")
	if r.Status != StatusDamaged || r.OutputSize != 12288 || r.Damage[0].Offset+r.Damage[0].Length != 1<<55 {
		t.Errorf("got %+v", r)
	}
}

func TestAbsentContentIsNotWritten(t *testing.T) {
	x := extract(t, openImage(t, "elsewhere"), ExtractOptions{})
	x.checkSums(t, liveTree, testimage.Sums(t, "elsewhere"))
	if r := x.row(t, "/encrypted"); x.totals != (Totals{OK: 2, Unavailable: 5, Encrypted: 1, Bytes: 18_000}) || r.Output != "" || r.SHA256 != "" {
		t.Errorf("totals %+v; %+v", x.totals, r)
	}
	var out bytes.Buffer
	s, _ := openImage(t, "elsewhere").OpenStream("wimboot")
	if result, err := Copy(t.Context(), &out, s); result.Status != StatusUnavailable || out.Len() > 0 || err != nil {
		t.Errorf("Copy wrote %d bytes: %+v, %v", out.Len(), result, err)
	}
}

func TestOtherForms(t *testing.T) {
	m := testimage.Editable(t, "crafted")
	x := extract(t, openImage(t, "crafted"), ExtractOptions{Raw: true, PastInitialised: true})
	for path, want := range map[string][2]string{
		"/slack": {"raw", testimage.Sum(m.Stored("slack", "", 0)[:4096])}, "/shadow-store": {"past-initialised", testimage.Sum(content.Text(10_000))},
		"/sparse-not-compressed": {"", testimage.Sums(t, "crafted")["sparse-not-compressed"]},
	} {
		if r := x.row(t, path); [2]string{r.Form, r.SHA256} != want {
			t.Errorf("got %+v", r)
		}
	}
	if r := extract(t, openImage(t, "elsewhere"), ExtractOptions{Raw: true}).row(t, "/encrypted"); r.Form != "raw" || r.OutputSize != 9216 {
		t.Errorf("got %+v", r)
	}
}

func TestDeletedFiles(t *testing.T) {
	m, deleted := testimage.Editable(t, "deleted"), ExtractOptions{Selection: Selection{Deleted: true}}
	x := extract(t, openBytes(t, m.Bytes), deleted)
	x.checkSums(t, deletedTree, testimage.Sums(t, "deleted"))
	x.checkSums(t, liveTree, map[string]string{"twin.txt": testimage.Sum(content.Text(8000))})
	if _, err := os.Stat(filepath.Join(x.dir, "files/$OrphanFiles")); x.totals.OK != 7 || err == nil {
		t.Errorf("totals %+v; the live orphans' folder: %v", x.totals, err)
	}

	// The second unit's first cluster is allocated again, and another deleted file claims the orphan's.
	m.SetAllocated([]patch.Run{{Cluster: m.Offset(m.Runs("letter.txt", patch.Data, ""), 65536) / 4096, Count: 1}}, true)
	m.SetData(m.Find("twin.txt"), patch.Layout{Runs: m.Runs("orphan.txt", patch.Data, ""), Size: 5000, Initialised: 5000})
	x = extract(t, openBytes(t, m.Bytes), deleted)
	r := x.row(t, "/c/letter.txt")
	if r.Status != StatusOverwritten || len(r.Damage) != 1 || r.Damage[0].Offset != 65536 || r.Damage[0].Length != 65536 ||
		!bytes.Equal(readFile(t, x.dir, r.Output)[:131072], append(content.Text(65536), make([]byte, 65536)...)) {
		t.Errorf("got %+v", r)
	}
	if r := x.row(t, "/$OrphanFiles/orphan.txt"); !slices.Equal(r.ContestedBy, []uint64{uint64(m.Find("twin.txt"))}) {
		t.Errorf("got %+v", r)
	}
}

func TestSlack(t *testing.T) {
	m := testimage.Editable(t, "crafted")
	x := extract(t, openBytes(t, m.Bytes), ExtractOptions{Slack: true})
	start := func(file string, at int) int64 { return int64(m.Offset(m.Runs(file, patch.Data, ""), at)) }
	want := map[string]manifest.SlackRange{
		"/slack":        {Kind: "unit", FileOffset: 0, VolumeOffset: start("slack", 96), Length: 4000},
		"/stale-tail":   {Kind: "unit", FileOffset: 0, VolumeOffset: start("stale-tail", 12), Length: 4084},
		"/initialised":  {Kind: "unit", FileOffset: 65536, VolumeOffset: start("initialised", 65536+12), Length: 4084},
		"/shadow-store": {Kind: "file", FileOffset: 10_000, VolumeOffset: start("shadow-store", 10_000), Length: 2288},
	}
	for _, r := range x.rows {
		if r.Type != manifest.Slack {
			continue
		}
		if w := want[r.Path]; !slices.Equal(r.Slack, []manifest.SlackRange{w}) || r.Output != "slack"+r.Path ||
			!bytes.Equal(readFile(t, x.dir, r.Output), m.Bytes[w.VolumeOffset:][:w.Length]) {
			t.Errorf("got %+v, want %+v", r, w)
		}
		delete(want, r.Path)
	}
	if len(want) > 0 {
		t.Errorf("no slack for %v", want)
	}
}

func TestAFolderInUseIsRefused(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "mine"), nil, 0o666); err != nil {
		t.Fatal(err)
	}
	v := openImage(t, "sample")
	_, fresh := Extract(t.Context(), v, dir, ExtractOptions{})
	_, resumed := Extract(t.Context(), v, dir, ExtractOptions{Resume: true})
	_, carved := Carve(t.Context(), AllClusters(v), dir, CarveOptions{})
	for _, err := range []error{fresh, resumed, carved} {
		if !errors.Is(err, ErrNotEmpty) || len(filesUnder(t, dir)) != 1 {
			t.Errorf("got %v", err)
		}
	}
}
