package evidence_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/losses"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

func scanned(t *testing.T, path string, opts evidence.Options) *evidence.Evidence {
	t.Helper()
	opts.Scan = true
	e, err := evidence.Open(path, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	testimage.CheckSums(t, testimage.Sums(t, "sample"), func(path string) ([]byte, error) { return fs.ReadFile(e.Volume(), path) })
	return e
}

func headlessSample(t *testing.T) *losses.Volume {
	return losses.Of(testimage.Bytes(t, "sample")).LoseHead()
}

func TestScanUnderBitLocker(t *testing.T) {
	locked := lockedSample(t).Bytes
	sound := losses.Of(testimage.Bytes(t, "sample"))
	clear(locked[16<<10:][:4<<10])
	clear(locked[bytes.LastIndex(sound.Bytes, sound.Copy(0, 1)):][:4<<10])
	disk := containertest.GPT(512, containertest.Partition{Data: locked, GUID: containertest.BasicData})
	e := scanned(t, saved(t, disk.Data), evidence.Options{Password: typing(bitlockertest.Password)})
	if found := e.Scan().Volumes; len(found) != 1 || !found[0].Rebuilt || found[0].Offset != e.Partition().Offset || e.Partition().Number != 1 {
		t.Errorf("found %+v in %+v", found, e.Partition())
	}
}

func TestScanUnderAnotherFileSystem(t *testing.T) {
	volume := headlessSample(t).LoseBootSectors().Bytes
	copy(volume[3:], "EXFAT   ")
	e := scanned(t, saved(t, volume), evidence.Options{})
	s, err := e.Volume().OpenStream("Users/ann/photo.jpg")
	if err != nil {
		t.Fatal(err)
	}
	_, found := s.Salvage(make([]byte, s.Size()), 0)
	if !e.Scan().Volumes[0].Replaced || !slices.ContainsFunc(found.Oddities, func(o ntfs.Oddity) bool { return o.Kind == ntfs.UncheckedClusters }) {
		t.Errorf("found %+v, and %+v", e.Scan().Volumes, found)
	}
}

func TestScanFileSparesTheSweep(t *testing.T) {
	path, file := saved(t, headlessSample(t).OnDisk(512)), filepath.Join(t.TempDir(), "scan")
	for _, sweeps := range []bool{true, false} {
		swept := false
		scanned(t, path, evidence.Options{ScanFile: file, Progress: func(int64, int64) { swept = true }})
		if swept != sweeps {
			t.Errorf("swept: %t, want %t", swept, sweeps)
		}
	}
	info, err := os.Stat(file)
	if err != nil || os.Chtimes(path, info.ModTime(), info.ModTime().AddDate(0, 0, 1)) != nil {
		t.Fatal("cannot date the image", err)
	}
	warnings := scanned(t, path, evidence.Options{ScanFile: file}).Warnings()
	if !slices.ContainsFunc(warnings, func(w evidence.Warning) bool { return strings.Contains(w.Text, "newer than its saved scan") }) {
		t.Errorf("warnings: %v", warnings)
	}
}
