package evidence_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

func saveShadowed(t *testing.T, image []byte) string {
	path := filepath.Join(t.TempDir(), "shadowed.img")
	testimage.Write(t, path, bytes.NewReader(image))
	return path
}

func openSnapshot(t *testing.T, path string, opts evidence.Options) *evidence.Evidence {
	t.Helper()
	e, err := evidence.Open(path, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

func streamsOf(v *ntfs.Volume) func(string) ([]byte, error) {
	return func(path string) ([]byte, error) {
		s, err := v.OpenStream(path)
		if err != nil {
			return nil, err
		}
		return io.ReadAll(io.NewSectionReader(s, 0, s.Size()))
	}
}

// isState compares a snapshot's bytes with the volume's, but for the header that leads to it.
func isState(got, want []byte) bool {
	const from, to = shadowtest.HeaderAt, shadowtest.HeaderAt + shadowtest.HeaderSize
	return len(got) == len(want) && bytes.Equal(got[:from], want[:from]) && bytes.Equal(got[to:], want[to:])
}

func TestSnapshotsWhereverTheirStoresAre(t *testing.T) {
	sample := shadowtest.NewSample(t, false)
	volume, stores := sample.Split(testimage.Bytes(t, "sample"))
	onDisk := func(volumes ...[]byte) string {
		var partitions []containertest.Partition
		for _, v := range volumes {
			partitions = append(partitions, containertest.Partition{Data: v, Type: 7})
		}
		return saveShadowed(t, containertest.MBR(512, partitions...).Data)
	}
	other, key := saveShadowed(t, sample.States[0]), []string{saveShadowed(t, bitlockertest.BEK())}
	locked := func(m *shadowtest.Image) []byte { return bitlockertest.Encrypt(m.Bytes, bitlockertest.Options{}).Bytes }
	for name, c := range map[string]struct {
		path string
		opts evidence.Options
	}{
		"on the volume":   {saveShadowed(t, sample.Image().Bytes), evidence.Options{}},
		"on the disk":     {onDisk(stores.Bytes, volume.Bytes), evidence.Options{Partition: 5}},
		"locked":          {saveShadowed(t, locked(sample.Image())), evidence.Options{KeyFiles: key}},
		"both locked":     {onDisk(locked(stores), locked(volume)), evidence.Options{Partition: 5, KeyFiles: key}},
		"storage locked":  {saveShadowed(t, volume.Bytes), evidence.Options{Storage: []string{saveShadowed(t, locked(stores))}, KeyFiles: key}},
		"on a volume":     {saveShadowed(t, volume.Bytes), evidence.Options{Storage: []string{other, saveShadowed(t, stores.Bytes)}}},
		"on another disk": {onDisk(volume.Bytes), evidence.Options{Storage: []string{onDisk(sample.States[0], stores.Bytes)}}},
	} {
		for c.opts.Snapshot = 1; c.opts.Snapshot <= 3; c.opts.Snapshot++ {
			e, n := openSnapshot(t, c.path, c.opts), c.opts.Snapshot
			testimage.CheckSums(t, sample.Sums[n], streamsOf(e.Volume()))
			if got, err := io.ReadAll(e.Bytes()); err != nil || !isState(got, sample.States[n]) {
				t.Errorf("%s: snapshot %d's bytes differ: %v", name, n, err)
			}
			details := e.Provenance().Details
			if details["Snapshot"] != fmt.Sprint(n) || details["Snapshot ID"] != fmt.Sprintf("0000000%d-0000-0000-cdab-000000000000", n) ||
				details["Snapshot created"] != fmt.Sprintf("2024-01-0%dT00:00:00.0000000Z", n) || e.Snapshot().Machine != "TEST" {
				t.Errorf("%s: snapshot %d is described as %q", name, n, details)
			}
		}
	}
	for want, storage := range map[string][]string{"with --storage": nil, "not in what --storage names": {other}, "absent.img": {"absent.img"}} {
		if _, err := evidence.Open(saveShadowed(t, volume.Bytes), evidence.Options{Snapshot: 1, Storage: storage}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAScopedSnapshotVouchesOnlyForWhatItKept(t *testing.T) {
	m := testimage.Editable(t, "deleted")
	var marked []int
	var deleted []string
	live := openSnapshot(t, saveShadowed(t, m.Bytes), evidence.Options{}).Volume()
	for free, err := range live.Unallocated() {
		if err != nil {
			t.Fatal(err)
		}
		blocks := shadowtest.Blocks(int(free.Offset), int(free.Length))
		marked = append(marked, blocks[min(1, len(blocks)):max(len(blocks)-1, 1)]...)
	}
	v := shadowtest.New(m.Bytes)
	v.Snap(marked...)
	today := bytes.Clone(m.Bytes)
	for _, block := range marked {
		copy(today[block*shadowtest.BlockSize:], "written since")
	}
	v.Become(today)
	e := openSnapshot(t, saveShadowed(t, v.Image().Bytes), evidence.Options{Snapshot: 1})
	if got, err := io.ReadAll(e.Bytes()); err != nil || !isState(got, today) {
		t.Errorf("free space is not today's: %v", err)
	}
	for record := range e.Volume().Info().Records {
		f, err := e.Volume().File(record)
		if err != nil || !f.Deleted {
			continue
		}
		was, _ := live.File(record)
		want, _ := io.ReadAll(io.NewSectionReader(was.Content(), 0, f.Size))
		if got, err := io.ReadAll(io.NewSectionReader(f.Content(), 0, f.Size)); errors.Is(err, evidence.ErrNotPreserved) {
			deleted = append(deleted, f.Path())
		} else if !bytes.Equal(got, want) {
			t.Errorf("%s has today's bytes", f.Path())
		}
	}
	if deleted == nil {
		t.Error("no deleted file lay in the free space")
	}

	sample := shadowtest.NewSample(t, true)
	e = openSnapshot(t, saveShadowed(t, sample.Image().Bytes), evidence.Options{Snapshot: 1})
	if _, err := streamsOf(e.Volume())(shadowtest.Log); !errors.Is(err, evidence.ErrNotPreserved) || !errors.Is(err, ntfs.ErrUnavailable) {
		t.Errorf("a file that is left out: got %v", err)
	}
	log := patch.Open(sample.States[1])
	wantAt := (log.Offset(log.Runs("server.log", patch.Data, ""), 0)/shadowtest.BlockSize + 1) * shadowtest.BlockSize
	var lost interface{ Unreadable() int64 }
	if n, err := e.Bytes().ReadAt(make([]byte, e.Bytes().Size()), 0); n != wantAt || !errors.As(err, &lost) || lost.Unreadable() != shadowtest.BlockSize {
		t.Errorf("the volume's bytes stop at %d with %v, want one block at %d", n, err, wantAt)
	}
}

func TestLibvshadowReadsTheSameSnapshots(t *testing.T) {
	sample := shadowtest.NewSample(t, false)
	path, dir := saveShadowed(t, sample.Image().Bytes), t.TempDir()
	info, err := exec.CommandContext(t.Context(), testenv.Tool(t, "vshadowinfo"), path).Output()
	list, _ := openSnapshot(t, path, evidence.Options{}).Snapshots()
	if err != nil || len(list) != 3 {
		t.Fatalf("%d snapshots; vshadowinfo: %v", len(list), err)
	}
	for _, s := range list {
		for _, text := range []string{s.ID, s.CopyID, s.SetID, s.Created.Time().Format("Jan 02, 2006 15:04:05")} {
			if !bytes.Contains(info, []byte(": "+text)) {
				t.Errorf("vshadowinfo does not give %s:\n%s", text, info)
			}
		}
	}
	testenv.Root(t)
	if out, err := exec.CommandContext(t.Context(), testenv.Tool(t, "vshadowmount"), path, dir).CombinedOutput(); err != nil {
		testenv.Missing(t, testenv.NeedFUSE, fmt.Sprintf("vshadowmount: %v: %s", err, out))
	}
	defer func() {
		for try := 0; exec.Command("umount", dir).Run() != nil && try < 50; try++ {
			time.Sleep(100 * time.Millisecond)
		}
	}()
	for n := 1; n <= 3; n++ {
		if got, err := os.ReadFile(filepath.Join(dir, fmt.Sprint("vss", n))); err != nil || !isState(got, sample.States[n]) {
			t.Errorf("libvshadow reads snapshot %d otherwise: %d bytes, %v", n, len(got), err)
		}
	}
}
