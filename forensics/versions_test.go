package forensics

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

func openShadowed(t *testing.T, image *shadowtest.Image) (*evidence.Evidence, []*evidence.Snapshot) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "shadowed.img")
	testimage.Write(t, path, bytes.NewReader(image.Bytes))
	e, err := evidence.Open(path, evidence.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	snapshots, err := e.Snapshots()
	if err != nil {
		t.Fatal(err)
	}
	return e, snapshots
}

func extractAll(t *testing.T, image *shadowtest.Image, opts ExtractOptions) extracted {
	t.Helper()
	e, snapshots := openShadowed(t, image)
	opts.Snapshots = snapshots
	x := extracted{dir: t.TempDir()}
	var err error
	if x.totals, err = Extract(t.Context(), e.Volume(), x.dir, opts); err != nil {
		t.Fatal(err)
	}
	x.rows = checkRows(t, x.dir)
	return x
}

func TestExtractWritesEachVersionOnce(t *testing.T) {
	sample := shadowtest.NewSample(t, false)
	x := extractAll(t, sample.Image(), ExtractOptions{Selection: withStreams})
	want := []string{"1/files/" + shadowtest.Photo, "1/files/Windows/shell.dll", "2/files/" + shadowtest.Photo}
	if got := filesUnder(t, filepath.Join(x.dir, snapshotsTree)); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if _, err := os.Stat(filepath.Join(x.dir, "snapshots/1/files/Logs")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a folder with nothing new: %v", err)
	}
	for _, r := range x.rows {
		path, holder := r.Path[1:], r.Snapshot
		if r.SameAs != nil {
			holder = *r.SameAs
		}
		tree := strings.TrimPrefix(fmt.Sprintf("snapshots/%d/files/", holder), "snapshots/0/")
		if !strings.HasPrefix(r.Output, tree) || testimage.Sum(readFile(t, x.dir, r.Output)) != sample.Sums[r.Snapshot][path] {
			t.Errorf("%s of snapshot %d is not what %s holds", path, r.Snapshot, r.Output)
		}
		delete(sample.Sums[r.Snapshot], path)
	}
	if left := fmt.Sprint(sample.Sums); left != "[map[] map[] map[] map[]]" || x.totals.OK != 9+3 || x.totals.Repeats != 3*9-3 {
		t.Errorf("totals of %+v, and no rows for %s", x.totals, left)
	}
}

// However the live volume was changed, each row of the snapshot leads to what
// extracting the volume gave before.
func TestARepeatIsNeverOtherContent(t *testing.T) {
	for seed, name := range []string{"features", "crafted", "deleted", "sources"} {
		before := testimage.Bytes(t, name)
		vol, random := openBytes(t, before), rand.New(rand.NewPCG(uint64(seed), 0))
		after := slices.Clone(before)
		for record := uint64(24); record < vol.Info().Records; record++ {
			if f, err := vol.File(record); err == nil && f.Type == ntfs.TypeFile && f.Stored > 0 && f.Algorithm <= ntfs.LZX && random.IntN(3) == 0 {
				fragments := f.Content().Fragments()
				e := fragments[random.IntN(len(fragments))]
				after[e.Offset+random.Int64N(e.Length)] ^= 0x55
			}
		}
		v := shadowtest.New(before)
		v.Snap()
		v.Become(after)
		for _, opts := range []ExtractOptions{{}, {Raw: true}, {PastInitialised: true, SkipLeadingHole: true}} {
			opts.Selection, opts.Hashes = Selection{Streams: true, Deleted: true}, []Hash{SHA256}
			x := extractAll(t, v.Image(), opts)
			got := slices.DeleteFunc(x.rows, func(r fullRow) bool { return r.Snapshot == 0 })
			want := extract(t, vol, opts).rows
			if len(got) != len(want) || x.totals.Repeats == 0 {
				t.Fatalf("%s: %d rows with %d repeats, want %d", name, len(got), x.totals.Repeats, len(want))
			}
			for i, r := range got {
				if w := want[i]; r.Path != w.Path || r.SHA256 != w.SHA256 || r.Status != w.Status || r.Form != w.Form || !slices.Equal(r.Damage, w.Damage) {
					t.Errorf("%s, raw %v: got %+v, want %+v", name, opts.Raw, r.Row, w.Row)
				}
			}
		}
	}
}

func TestHardLinksInSnapshots(t *testing.T) {
	m := testimage.Editable(t, "features")
	v := shadowtest.New(m.Bytes)
	v.Snap()
	v.Snap()
	m.Stored("hard-link", "", 0)[3] ^= 1
	v.Become(m.Bytes)
	v.Snap()
	var got []string
	for _, r := range extractAll(t, v.Image(), ExtractOptions{Selection: Selection{Patterns: []string{"hard-link", "lznt1/text-65537"}}}).rows {
		got = append(got, fmt.Sprint(r.Snapshot, " ", r.Output, " ", r.SameAs != nil))
	}
	want := []string{
		"0 files/hard-link false", "0 files/lznt1/text-65537 false",
		"1 snapshots/1/files/hard-link false", "1 snapshots/1/files/lznt1/text-65537 false",
		"2 snapshots/1/files/hard-link true", "2 snapshots/1/files/lznt1/text-65537 true",
		"3 files/hard-link true", "3 files/lznt1/text-65537 true",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// The clusters of a file that never changed are spoilt once the live volume is
// done, which goes unseen only if they are not read again.
func TestAnUnchangedFileIsNotRead(t *testing.T) {
	sample := shadowtest.NewSample(t, false)
	e, snapshots := openShadowed(t, sample.Image())
	m := patch.Open(sample.States[0])
	rows := 0
	_, err := HashFiles(t.Context(), e.Volume(), HashOptions{Selection: Selection{Patterns: []string{shadowtest.Log}}, Snapshots: snapshots}, func(f *HashedFile) error {
		if rows++; f.SHA256 != sample.Sums[0][shadowtest.Log] || f.Repeats != (rows > 1) {
			t.Errorf("got %+v", f)
		}
		image, err := os.OpenFile(e.Path(), os.O_WRONLY, 0)
		if err == nil {
			defer image.Close()
			_, err = image.WriteAt([]byte("spoilt"), int64(m.Offset(m.Runs("server.log", patch.Data, ""), 10)))
		}
		return err
	})
	if err != nil || rows != 4 {
		t.Errorf("%d rows, %v", rows, err)
	}
}

func TestResumingAllSnapshots(t *testing.T) {
	sample := shadowtest.NewSample(t, true)
	opts := ExtractOptions{Selection: withStreams, Hashes: []Hash{SHA256}}
	whole := extractAll(t, sample.Image(), opts)
	e, snapshots := openShadowed(t, sample.Image())
	opts.Snapshots, opts.Resume = snapshots, true
	text := readFile(t, whole.dir, manifest.Name)
	lines := slices.Collect(bytes.Lines(text))
	// cutShort leaves some rows and their files, whose times show whether they are written again.
	cutShort := func(rows int) string {
		dir := t.TempDir()
		err := errors.Join(os.CopyFS(dir, os.DirFS(whole.dir)), os.WriteFile(filepath.Join(dir, manifest.Name), bytes.Join(lines[:rows], nil), 0o666))
		for _, r := range whole.rows[rows:] {
			if r.SameAs == nil && r.Output != "" {
				err = errors.Join(err, os.Remove(filepath.Join(dir, r.Output)))
			}
		}
		if err != nil {
			t.Fatal(err)
		}
		return dir
	}
	for rows := 0; rows <= len(lines); rows += 3 {
		dir := cutShort(rows)
		totals, err := Extract(t.Context(), e.Volume(), dir, opts)
		if err != nil || totals != whole.totals || !bytes.Equal(readFile(t, dir, manifest.Name), text) || !slices.Equal(filesUnder(t, dir), filesUnder(t, whole.dir)) {
			t.Errorf("resuming after %d rows gave %+v, %v; want %+v, and the same manifest and files", rows, totals, err, whole.totals)
		}
		for i, r := range checkRows(t, dir) {
			if info, err := os.Stat(filepath.Join(dir, r.Output)); err == nil && r.SameAs == nil && r.Output != "" {
				if written := strings.HasPrefix(r.StandardInformation.Modified, info.ModTime().UTC().Format("2006-01-02T15:04:05")); written != (i >= rows) {
					t.Errorf("after %d rows, %s is written: %v", rows, r.Output, written)
				}
			}
		}
	}

	// A run that is cut short again, in the first snapshot, keeps the rows of later ones.
	dir := cutShort(len(lines))
	ctx, cancel := context.WithCancel(t.Context())
	again := opts
	again.Report = func(Result) { cancel() }
	if _, err := Extract(ctx, e.Volume(), dir, again); !errors.Is(err, context.Canceled) || len(checkRows(t, dir)) != len(lines) {
		t.Errorf("%v, and %d of %d rows", err, len(checkRows(t, dir)), len(lines))
	}

	for _, others := range [][]*evidence.Snapshot{nil, snapshots[1:]} {
		opts.Snapshots = others
		if _, err := Extract(t.Context(), e.Volume(), dir, opts); err == nil || !strings.Contains(err.Error(), "the snapshots differ") {
			t.Errorf("with %d snapshots: %v", len(others), err)
		}
	}
}
