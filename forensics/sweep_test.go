package forensics

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A spinning counts what a disk's head would do. Its buffer holds the last
// megabyte, and passing over a megabyte takes about as long as a seek.
type spinning struct {
	io.ReaderAt
	bad ntfs.Extent

	mu   sync.Mutex
	head int64
	motion
}

type motion struct {
	seeks, returns int // returns are the seeks backwards
	bytes          int64
	faults         int
}

func (d *spinning) ReadAt(p []byte, off int64) (int, error) {
	const near = 1 << 20
	end := off + int64(len(p))
	d.mu.Lock()
	if off < d.head-near {
		d.returns++
	}
	if off < d.head-near || off > d.head+near {
		d.seeks, d.head = d.seeks+1, off
	}
	d.head, d.bytes = max(d.head, end), d.bytes+int64(len(p))
	failed := off < d.bad.Offset+d.bad.Length && d.bad.Offset < end
	if failed {
		d.faults++
	}
	d.mu.Unlock()
	if failed {
		return 0, errors.New("bad sector")
	}
	return d.ReaderAt.ReadAt(p, off)
}

// spin opens a volume, and counts from then on.
func spin(t *testing.T, g *patch.Grown) (*ntfs.Volume, *spinning) {
	t.Helper()
	d := &spinning{ReaderAt: g}
	v := openReader(t, d, int(g.Size))
	d.motion = motion{}
	return v, d
}

func scattered(t *testing.T, image string, size int64) *patch.Grown {
	t.Helper()
	g := testimage.Editable(t, image).Grow(size)
	g.Scatter(1)
	return g
}

func placesOf(t *testing.T, v *ntfs.Volume, keyword string) (hits []Hit) {
	t.Helper()
	err := Search(t.Context(), v, SearchOptions{Selection: withStreams, Keywords: []string{keyword}}, func(h *Hit) error {
		hits = append(hits, Hit{Path: h.Path, Offset: h.Offset})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return hits
}

func TestASweepHardlySeeks(t *testing.T) {
	g, sums := scattered(t, "features", 48<<20), testimage.Sums(t, "features")
	v, d := spin(t, g)
	testimage.CheckSums(t, sums, func(path string) ([]byte, error) {
		s, err := v.OpenStream(path)
		if err != nil {
			return nil, err
		}
		return io.ReadAll(io.NewSectionReader(s, 0, s.Size()))
	})
	if d.seeks < 300 {
		t.Fatalf("reading by path took only %d seeks, so the volume is not scattered", d.seeks)
	}
	for name, run := range map[string]func(*testing.T, *ntfs.Volume){
		"extract": func(t *testing.T, v *ntfs.Volume) {
			x := extract(t, v, resumable)
			for path, sum := range sums {
				if r := x.row(t, "/"+path); r.SHA256 != sum {
					t.Errorf("got %+v", r)
				}
			}
		},
		"tar": func(t *testing.T, v *ntfs.Volume) {
			if totals, err := ExtractArchive(t.Context(), v, io.Discard, Tar, resumable); err != nil || totals.OK < int64(len(sums)) {
				t.Errorf("got %+v, %v", totals, err)
			}
		},
		"verify": func(t *testing.T, v *ntfs.Volume) {
			totals, err := Verify(t.Context(), v, VerifyOptions{Selection: Selection{Streams: true, Deleted: true}})
			if err != nil || totals.Err() != nil || totals.OK < int64(len(sums)) {
				t.Errorf("got %+v, %v", totals, err)
			}
		},
		"search": func(t *testing.T, v *ntfs.Volume) {
			if got, want := placesOf(t, v, "offset 0000"), placesOf(t, openImage(t, "features"), "offset 0000"); len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("%d hits, and %d before the files were moved", len(got), len(want))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			v, d := spin(t, g)
			if run(t, v); d.seeks > 40 || d.bytes > g.Size {
				t.Errorf("got %+v", d.motion)
			}
			t.Logf("%+v", d.motion)
		})
	}
}

func TestASmallSelectionReadsLittle(t *testing.T) {
	for _, pattern := range []string{"lznt1/text-65537", "lzx/one-*"} {
		v, d := spin(t, scattered(t, "features", 1<<30))
		if x := extract(t, v, ExtractOptions{Selection: Selection{Patterns: []string{pattern}}}); x.totals.OK == 0 || d.bytes > 2<<20 {
			t.Errorf("%s: %+v, for %+v", pattern, d.motion, x.totals)
		}
	}
}

func TestTwoNamesOfAFileShareOneRead(t *testing.T) {
	const size = 12<<20 - 100
	g := testimage.Editable(t, "features").Grow(64 << 20)
	e, _, _ := openImage(t, "features").Lookup("hard-link")
	g.SetData(int(e.Record), patch.Layout{Runs: []patch.Run{{Cluster: 40 << 8, Count: 12 << 8}}, Size: size, Initialised: size})
	v, d := spin(t, g)
	totals, err := Verify(t.Context(), v, VerifyOptions{Selection: Selection{Patterns: []string{"hard-link", "lznt1/text-65537"}}})
	if err != nil || totals != (Totals{OK: 2, Bytes: 2 * size}) || d.bytes > 13<<20 {
		t.Errorf("got %+v, %v, with %+v", totals, err, d.motion)
	}
}

// withLargeFiles gives three files 60 MiB: one run, and two in fragments that
// are shuffled among each other. It returns their sums.
func withLargeFiles(t *testing.T) (*patch.Grown, map[string]string) {
	t.Helper()
	const fragment, count, start = 128, 40, 1024 // clusters of 4 KiB
	g := testimage.Editable(t, "sample").Grow(72 << 20)
	layouts := map[string][]patch.Run{"server.log": {{Cluster: start + 2*count*fragment, Count: count * fragment}}}
	for i, place := range rand.New(rand.NewPCG(1, 1)).Perm(2 * count) {
		name := []string{"photo.jpg", "notes.txt"}[i%2]
		layouts[name] = append(layouts[name], patch.Run{Cluster: start + place*fragment, Count: fragment})
	}
	sums := map[string]string{}
	for name, runs := range layouts {
		const size = count * fragment * 4096
		g.SetData(g.Find(name), patch.Layout{Runs: runs, Size: size, Initialised: size})
		var content []byte
		for _, r := range runs {
			for at := r.Cluster * 4096; at < (r.Cluster+r.Count)*4096; at += 8 {
				content = binary.LittleEndian.AppendUint64(content, uint64(at))
			}
		}
		sum := sha256.Sum256(content)
		sums[map[bool]string{true: "Logs/", false: "Users/ann/"}[name == "server.log"]+name] = hex.EncodeToString(sum[:])
	}
	return g, sums
}

func TestLargeFragmentedFiles(t *testing.T) {
	g, sums := withLargeFiles(t)
	opts := ExtractOptions{Hashes: []Hash{SHA256}}
	v, d := spin(t, g)
	extract(t, v, opts).checkSums(t, liveTree, sums)
	if d.returns > 2 || d.bytes > 64<<20 {
		t.Errorf("a folder takes one pass, but got %+v", d.motion)
	}
	v, d = spin(t, g)
	if placesOf(t, v, "absent"); d.returns > 2 || d.bytes > 64<<20 {
		t.Errorf("a search takes one pass, but got %+v", d.motion)
	}
	// A stream that is wanted in order takes a pass for each budget of fragments held.
	v, d = spin(t, g)
	var archive bytes.Buffer
	if _, err := ExtractArchive(t.Context(), v, &archive, Tar, opts); err != nil || d.returns > 8 {
		t.Errorf("got %+v, %v", d.motion, err)
	}
	members := readTar(t, &archive)
	testimage.CheckSums(t, sums, func(path string) ([]byte, error) { return members["files/"+path], nil })
}

func TestDamageComesInTheStreamsOrder(t *testing.T) {
	g, _ := withLargeFiles(t)
	v, d := spin(t, g)
	// These sectors end one fragment and start another, of a file that is in several places.
	d.bad = ntfs.Extent{Offset: 20<<20 - 1024, Length: 2048}
	x := extract(t, v, ExtractOptions{})
	if x.totals.Damaged == 0 || d.faults > 12 {
		t.Errorf("got %+v, and %d reads of 4 bad sectors", x.totals, d.faults)
	}
	d.bad = ntfs.Extent{Offset: 10 << 20, Length: 8 << 20}
	v = openReader(t, knownFaults{d}, int(g.Size))
	for _, r := range extract(t, v, ExtractOptions{Selection: Selection{Patterns: []string{"Users"}}}).rows {
		s, _ := v.OpenStream(r.Path)
		sum := sha256.New()
		want, err := Copy(t.Context(), sum, s)
		if got := resultOf(&r.Row).Damage; err != nil || len(got) < 2 || !reflect.DeepEqual(got, want.Damage) || r.SHA256 != hex.EncodeToString(sum.Sum(nil)) {
			t.Errorf("%s: got %v\nreading in order gives %v, %v", r.Path, got, want.Damage, err)
		}
	}
}

// knownFaults gives the range of a fault, as containers and rescue maps do.
type knownFaults struct{ *spinning }

type knownFault int64

func (knownFault) Error() string       { return "not rescued" }
func (f knownFault) Unreadable() int64 { return int64(f) }

func (d knownFaults) ReadAt(p []byte, off int64) (int, error) {
	end := d.bad.Offset + d.bad.Length
	if off >= end || off+int64(len(p)) <= d.bad.Offset {
		return d.ReaderAt.ReadAt(p, off)
	}
	n, _ := d.ReaderAt.ReadAt(p[:max(d.bad.Offset-off, 0)], off)
	return n, knownFault(end - off - int64(n))
}
