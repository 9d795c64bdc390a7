package rescue

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/losses"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

const oddStart = 777 * sector

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func lossesOf(t testing.TB, name string) *losses.Volume { return losses.Of(testimage.Bytes(t, name)) }

func sweep(disk []byte) *Finds {
	finds := &Finds{Size: int64(len(disk))}
	finds.Sweep(bytes.NewReader(disk), func() {})
	return finds
}

func scan(disk []byte) Result { return Resolve(bytes.NewReader(disk), sweep(disk), Hints{}) }

// A file is what came of reading one.
type file struct {
	sum                string
	err                error
	deleted, unchecked bool
}

// readAll returns the files of a volume, system files aside, by path.
func readAll(t testing.TB, disk []byte, found *Volume) (live, deleted map[string]file) {
	t.Helper()
	v, err := found.Open(bytes.NewReader(disk[found.Offset:]), found.Size)
	if err != nil {
		t.Fatal(err)
	}
	live, deleted = map[string]file{}, map[string]file{}
	seen := map[uint64]bool{}
	var walk func(folder uint64, at string)
	walk = func(folder uint64, at string) {
		for _, e := range slices.Concat(v.Catalog().Entries(folder), v.Catalog().Deleted(folder)) {
			switch name := path.Join(at, e.Name); {
			case e.IsSystem() || e.Type == ntfs.TypeLink || e.Size > 64<<20:
			case e.Type == ntfs.TypeFolder && !seen[e.Record]:
				seen[e.Record] = true
				walk(e.Record, name)
			case e.Type == ntfs.TypeFile && e.Deleted:
				deleted[name] = readFile(v, e)
			case e.Type == ntfs.TypeFile:
				live[name] = readFile(v, e)
			}
		}
	}
	walk(ntfs.RootRecord, "")
	return live, deleted
}

func readFile(v *ntfs.Volume, e ntfs.Entry) file {
	f, err := v.File(e.Record)
	if err = errors.Join(e.Err, err); err != nil {
		return file{err: err}
	}
	content := make([]byte, f.Size)
	_, found := f.Content().Salvage(content, 0)
	for _, damage := range found.Damage {
		err = errors.Join(err, damage)
	}
	unchecked := slices.ContainsFunc(found.Oddities, func(o ntfs.Oddity) bool { return o.Kind == ntfs.UncheckedClusters })
	return file{testimage.Sum(content), err, e.Deleted, unchecked}
}

// contentSums leaves out named streams, and what readAll does.
func contentSums(sums map[string]string) map[string]string {
	for name := range sums {
		if strings.Contains(name, ":") {
			delete(sums, name)
		}
	}
	return sums
}

func wantAll(t *testing.T, got map[string]file, sums map[string]string) {
	t.Helper()
	bad := 0
	for name, sum := range sums {
		if f := got[name]; f.sum != sum || f.err != nil {
			if bad++; bad <= 3 {
				t.Errorf("%s: sum %s, %v", name, f.sum, f.err)
			}
		}
	}
	if bad > 0 {
		t.Errorf("%d of %d files are not recovered", bad, len(sums))
	}
}

func only(t *testing.T, r Result, offset int64, generations int) *Volume {
	t.Helper()
	if len(r.Volumes) != 1 || r.Volumes[0].Offset != offset || len(r.Volumes[0].Generations) != generations {
		for _, v := range r.Volumes {
			t.Logf("at %d: %+v", v.Offset, v.Generations)
		}
		t.Fatalf("want one volume at %d, of %d generations", offset, generations)
	}
	return r.Volumes[0]
}

var everyLoss = map[string]func(*losses.Volume){
	"none":         func(*losses.Volume) {},
	"boot sectors": func(v *losses.Volume) { v.LoseBootSectors() },
	"mirror only":  func(v *losses.Volume) { v.LoseBootSectors().LoseRecords(0, 4) },
	"head":         func(v *losses.Volume) { v.LoseHead() },
	"both":         func(v *losses.Volume) { v.LoseBootSectors().LoseHead() },
	"system files": func(v *losses.Volume) { v.LoseBootSectors().LoseHead().LoseRecords(0, 16) },
}

func recoversAfterEveryLoss(t *testing.T, volume []byte, sums map[string]string) {
	for loss, apply := range everyLoss {
		t.Run(loss, func(t *testing.T) {
			v := losses.Of(volume)
			apply(v)
			start := oddStart
			if loss == "system files" && len(sums) < 8 {
				start = 0 // so few files leave nothing to place them by
			}
			disk := v.OnDisk(start)
			found := only(t, scan(disk), int64(start), 1)
			if g := found.Generations[0]; g.Guess && loss != "system files" || g.ClusterSize != int64(v.ClusterSize) {
				t.Errorf("found %+v", g)
			}
			live, _ := readAll(t, disk, found)
			wantAll(t, live, sums)
		})
	}
}

func TestLosses(t *testing.T) {
	for _, name := range []string{"sample", "features", "cluster-512", "cluster-2m", "sector-4k"} {
		t.Run(name, func(t *testing.T) {
			recoversAfterEveryLoss(t, testimage.Bytes(t, name), contentSums(testimage.Sums(t, name)))
		})
	}
}

func TestVolumesThatWindowsWrote(t *testing.T) {
	for _, name := range []string{"attribute-list", "lznt1", "streams", "links", "undelete"} {
		t.Run(name, func(t *testing.T) {
			volume, err := os.ReadFile(testimage.Unpack(t, testenv.Corpus(t, "windows/volumes/"+name+".img.gz")))
			if err != nil {
				t.Fatal(err)
			}
			recoversAfterEveryLoss(t, volume, contentSums(testimage.ReadSums(t, testenv.Corpus(t, "windows/volumes/"+name+".sha256"))))
		})
	}
}

// With clusters of 2 MiB, the mirror holds 2,048 records, as they were at the format.
func TestLargeMirrorIsNoFormerVolume(t *testing.T) {
	const start = 65536
	f, err := os.Open(testimage.Unpack(t, testenv.Corpus(t, "windows/volumes/cluster-2m.img.gz")))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	boot := read(f, start, sector)
	r := failing{failing{f, ntfs.Extent{Offset: start + int64(le.Uint64(boot[0x30:]))<<21, Length: 4096}}, ntfs.Extent{Offset: start + int64(le.Uint64(boot[0x38:]))<<21, Length: 4096}}
	finds := &Finds{Size: 1 << 30}
	finds.Sweep(r, func() {})
	only(t, Resolve(r, finds, Hints{}), start, 1)
}

func TestFormerFilesTakeNoOwnerFromTheLaterVolume(t *testing.T) {
	volume, err := os.ReadFile(testimage.Unpack(t, testenv.Corpus(t, "windows/volumes/links.img.gz")))
	if err != nil {
		t.Fatal(err)
	}
	disk := lossesOf(t, "sample").Over(volume, 0)
	found := only(t, scan(disk), 0, 2)
	v, err := found.Open(bytes.NewReader(disk), found.Size)
	if err != nil || len(v.Catalog().Deleted(ntfs.RootRecord)) == 0 {
		t.Fatal("no former files", err)
	}
	for _, e := range v.Catalog().Deleted(ntfs.RootRecord) {
		if owner, err := v.Owner(e.Metadata); e.Deleted && (owner != "" || err != nil) {
			t.Errorf("%s belongs to %q: %v", e.Name, owner, err)
		}
	}
}

func TestScatteredMFT(t *testing.T) {
	for _, size := range []int{4096, 32 << 10} {
		v := lossesOf(t, "features").Scatter(size, seeded()).LoseBootSectors()
		disk := v.OnDisk(oddStart)
		found := only(t, scan(disk), oddStart, 1)
		live, _ := readAll(t, disk, found)
		wantAll(t, live, contentSums(testimage.Sums(t, "features")))
		if g := found.Generations[0]; g.Fragments < v.Records()*v.RecordSize/size/2 {
			t.Errorf("found %+v", g)
		}
	}
}

func TestLostFolderKeepsItsName(t *testing.T) {
	folder := testimage.Editable(t, "sample").Find("ann")
	disk := lossesOf(t, "sample").LoseHead().LoseRecords(folder, folder+1).Bytes
	live, _ := readAll(t, disk, only(t, scan(disk), 0, 1))
	wantAll(t, live, contentSums(testimage.Sums(t, "sample")))
}

func TestCorruptParentMakesNoFolder(t *testing.T) {
	m := testimage.Editable(t, "sample")
	m.Edit(m.Find("photo.jpg"), func(r patch.Record) { r.Attribute(patch.FileName, "").Value()[2] = 0x30 })
	if g := only(t, scan(losses.Of(m.Bytes).LoseHead().Bytes), 0, 1).Generations[0]; g.LostFolders != 0 {
		t.Errorf("found %+v", g)
	}
}

func TestStraysStayOut(t *testing.T) {
	sound := testimage.Bytes(t, "features")
	want, wantDeleted := readAll(t, sound, only(t, scan(sound), 0, 1))
	for _, loss := range []string{"none", "both"} {
		// An earlier state of the volume's own records, in which its files were elsewhere.
		earlier := testimage.Editable(t, "features")
		for n := 64; n < 200; n++ {
			earlier.Edit(n, func(r patch.Record) {
				for _, a := range r.Attributes() {
					if a.Type() == patch.StandardInformation {
						a.Value()[16+4]--
					} else if a.Type() == patch.Data && a[8] == 0 {
						clear(a.Value())
					}
				}
			})
		}
		v, foreign, random := losses.Of(sound), lossesOf(t, "names"), seeded()
		for _, stray := range [][]byte{
			losses.Of(earlier.Bytes).Copy(0, v.Records()), losses.Of(earlier.Bytes).Copy(96, 128), v.Copy(64, 80),
			foreign.Copy(0, foreign.Records()), foreign.Copy(64, foreign.Records()), lossesOf(t, "sample").Copy(64, 76),
		} {
			v.Plant(stray, random)
		}
		everyLoss[loss](v)
		result := scan(v.Bytes)
		live, deleted := readAll(t, v.Bytes, only(t, result, 0, 1))
		if fmt.Sprint(live, deleted) != fmt.Sprint(want, wantDeleted) || result.Strays < int64(v.Records()) {
			t.Errorf("%s: %d live and %d deleted files, want %d and %d; %d strays", loss, len(live), len(deleted), len(want), len(wantDeleted), result.Strays)
		}
	}
}

// survivors checks files from under a later volume: each is right, or is overwritten.
func survivors(t *testing.T, got map[string]file, sums map[string]string) (right, overwritten int) {
	t.Helper()
	named := map[string][]string{} // for those whose folder is lost
	for name, sum := range sums {
		named[path.Base(name)] = append(named[path.Base(name)], sum)
	}
	for name, f := range got {
		wanted := []string{sums[name]}
		if strings.HasPrefix(name, "$OrphanFiles/") {
			wanted = named[path.Base(name)]
		}
		switch {
		case wanted == nil || wanted[0] == "":
		case f.err == nil && slices.Contains(wanted, f.sum):
			right++
		case errors.Is(f.err, ntfs.ErrOverwritten):
			overwritten++
		default:
			t.Errorf("%s: sum %s, %v", name, f.sum, f.err)
		}
	}
	return right, overwritten
}

func wantSurvivors(t *testing.T, got map[string]file, sums map[string]string, least int) {
	t.Helper()
	if right, overwritten := survivors(t, got, sums); right < least || overwritten == 0 {
		t.Errorf("of %d files, %d are right and %d overwritten; want at least %d and 1", len(sums), right, overwritten, least)
	}
}

func TestFormatted(t *testing.T) {
	for _, c := range []struct {
		old, later string
		least      int
	}{{"features", "cluster-512", 150}, {"sector-4k", "cluster-512", 10}} {
		t.Run(c.later+" over "+c.old, func(t *testing.T) {
			disk := lossesOf(t, c.later).Over(testimage.Bytes(t, c.old), 0)
			live, deleted := readAll(t, disk, only(t, scan(disk), 0, 2))
			wantAll(t, live, contentSums(testimage.Sums(t, c.later)))
			wantSurvivors(t, deleted, testimage.Sums(t, c.old), c.least)
		})
	}
}

func TestFormattedAndHeadLost(t *testing.T) {
	disk := losses.Of(lossesOf(t, "crafted").Over(testimage.Bytes(t, "features"), 0)).LoseBootSectors().LoseHead().Bytes
	live, deleted := readAll(t, disk, only(t, scan(disk), 0, 2))
	wantAll(t, live, contentSums(testimage.Sums(t, "crafted")))
	if right, _ := survivors(t, deleted, testimage.Sums(t, "features")); right < 150 {
		t.Errorf("%d old files are right", right)
	}
}

func TestPartitionedAgain(t *testing.T) {
	start := int64(testimage.Editable(t, "features").Runs("text-65537", patch.Data, "")[0].Cluster * 4096)
	disk := lossesOf(t, "sample").Over(lossesOf(t, "features").OnDisk(63*sector), int(start))
	result := Resolve(bytes.NewReader(disk), sweep(disk), Hints{Listed: []int64{start}})
	if len(result.Volumes) != 2 || !result.Volumes[0].Replaced || result.Volumes[1].Replaced {
		t.Fatalf("found %+v", result.Volumes)
	}
	old, _ := readAll(t, disk, result.Volumes[0])
	wantSurvivors(t, old, testimage.Sums(t, "features"), 100)
	later, _ := readAll(t, disk, result.Volumes[1])
	wantAll(t, later, contentSums(testimage.Sums(t, "sample")))
}

func TestGuessIsCalledOne(t *testing.T) {
	m := testimage.Editable(t, "sample")
	photo := m.Find("photo.jpg")
	m.Edit(photo, func(r patch.Record) { le.PutUint64(r.Attribute(patch.Data, "")[patch.InitialisedAt:], 4096) }) // nothing to tell its end by
	v := losses.Of(m.Bytes)
	disk := v.LoseBootSectors().LoseHead().LoseRecords(0, photo).LoseRecords(photo+1, v.Records()).Bytes
	found := only(t, scan(disk), 0, 1)
	live, _ := readAll(t, disk, found)
	if !found.Generations[0].Guess || !slices.ContainsFunc(slices.Collect(maps.Values(live)), func(f file) bool { return f.unchecked }) {
		t.Errorf("found %+v, with %+v", found.Generations, live)
	}
}

func TestClustersClaimedTwice(t *testing.T) {
	m := testimage.Editable(t, "sample")
	runs := m.Runs("photo.jpg", patch.Data, "")
	m.SetData(m.Find("server.log"), patch.Layout{Runs: runs, Size: 4096, Initialised: 4096})
	disk := losses.Of(m.Bytes).LoseHead().Bytes
	live, _ := readAll(t, disk, only(t, scan(disk), 0, 1))
	if f := live["Logs/server.log"]; !errors.Is(f.err, ntfs.ErrOverwritten) {
		t.Errorf("got %+v", f)
	}
}

type failing struct {
	io.ReaderAt
	bad ntfs.Extent
}

func (f failing) ReadAt(p []byte, off int64) (int, error) {
	if (extents{f.bad}).touches(between(off, off+int64(len(p)))) {
		return 0, errors.New("I/O error")
	}
	return f.ReaderAt.ReadAt(p, off)
}

func TestSweepGoesOnPastBadSectors(t *testing.T) {
	disk := testimage.Bytes(t, "sample")
	finds := &Finds{Size: int64(len(disk))}
	finds.Sweep(failing{bytes.NewReader(disk), between(8192, 9216)}, func() {})
	if want := countRecords(sweep(disk).spans); finds.Unreadable != 1024 || countRecords(finds.spans) != want {
		t.Errorf("%d bytes unreadable, and %d of %d records", finds.Unreadable, countRecords(finds.spans), want)
	}
}

func TestSweepResumesFromAnySave(t *testing.T) {
	disk := lossesOf(t, "features").OnDisk(oddStart)
	r, finds := bytes.NewReader(disk), &Finds{Size: int64(len(disk))}
	var saves [][]byte
	finds.Sweep(r, func() { saves = append(saves, saved(t, finds, disk)) })
	for _, save := range saves {
		resumed, err := Load(bytes.NewReader(save), r, r.Size(), "")
		if err != nil {
			t.Fatal(err)
		}
		if resumed.Sweep(r, func() {}); !bytes.Equal(saved(t, resumed, disk), saves[len(saves)-1]) {
			t.Fatal("a resumed sweep finds something else")
		}
	}
}

func saved(t testing.TB, finds *Finds, disk []byte) []byte {
	var b bytes.Buffer
	if err := finds.Save(&b, bytes.NewReader(disk)); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestLoadRefuses(t *testing.T) {
	disk := testimage.Bytes(t, "sample")
	good := saved(t, sweep(disk), disk)
	changed := func(b []byte, at int) []byte {
		b = slices.Clone(b)
		b[at]++
		return b
	}
	forged := sweep(disk)
	forged.spans[0].Count = 1 << 20
	for _, c := range []struct {
		saved, disk []byte
		want        string
	}{
		{[]byte("my notes"), disk, "not a saved scan"},
		{changed(good, len(savedMagic)), disk, "version 2"},
		{good[:len(good)-1], disk, "damaged"},
		{changed(good, len(good)-9), disk, "damaged"},
		{saved(t, forged, disk), disk, "damaged"},
		{good, changed(disk, 0x48), "another image"},
		{good, disk[:len(disk)-sector], "another image"},
	} {
		if _, err := Load(bytes.NewReader(c.saved), bytes.NewReader(c.disk), int64(len(c.disk)), ""); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
