package disk

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
)

func writeSplit(t *testing.T, data []byte, size int, name func(i int) string) (paths []string) {
	dir := t.TempDir()
	for part := range slices.Chunk(data, size) {
		paths = append(paths, write(t, dir, name(len(paths)), part))
	}
	return paths
}

func fromOne(i int) string { return fmt.Sprintf("disk.%03d", i+1) }

func TestSplitNames(t *testing.T) {
	data := sample(1, 700*100-7)
	letters := func(i int) string { return string([]byte{'a' + byte(i/26%26), 'a' + byte(i%26)}) }
	for name, c := range map[string]struct {
		size int
		name func(int) string
	}{
		"from 001": {10000, fromOne},
		"from 000": {10000, func(i int) string { return fmt.Sprintf("disk.dd.%03d", i) }},
		"past 99":  {600, func(i int) string { return fmt.Sprintf("disk.%02d", i+1) }},
		"letters":  {2000, func(i int) string { return "disk." + letters(i) }},
		"no dot":   {2000, func(i int) string { return "data" + letters(i) }},
		"GNU's 9000": {600, func(i int) string {
			if i >= 90 {
				i += 9000 - 90
			}
			return fmt.Sprintf("disk.%02d", i)
		}},
		"GNU's zaaa": {100, func(i int) string {
			if i >= 650 {
				return "xza" + letters(i-650)
			}
			return "x" + letters(i)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			paths := writeSplit(t, data, c.size, c.name)
			im := mustOpen(t, paths[0])
			wantWarnings(t, im)
			wantContent(t, im, data)
			if im.Format() != "split raw" {
				t.Errorf("format %q", im.Format())
			}
			for _, later := range []string{paths[1], paths[len(paths)-1]} {
				wantRefused(t, later, fmt.Sprintf("open the first, %q", c.name(0)))
			}
		})
	}
}

func TestNamesThatOnlyLookSplit(t *testing.T) {
	dir, data := t.TempDir(), sample(1, 4096)
	names := []string{"disk.aa", "disk.dd", "disk.ai", "backup.2024", "backup.2025", "alone.001", "lost.002"}
	for _, name := range names {
		write(t, dir, name, data)
	}
	for _, name := range names {
		wantContent(t, mustOpen(t, filepath.Join(dir, name)), data)
	}
}

func TestSplitWithSegmentsLost(t *testing.T) {
	const size = 8192
	data := volume(8*size-512, 512)
	paths := writeSplit(t, data, size, fromOne)
	check(t, os.Remove(paths[1]))
	check(t, os.Truncate(paths[3], 100))
	im := mustOpen(t, paths[0])
	wantWarnings(t, im, `"disk.002" of the split image is missing`, `"disk.004" of the split image is cut short`)
	wantContent(t, im, data, gap{size, 2 * size, "disk.002"}, gap{3*size + 100, 4 * size, "disk.004"})

	// Only the boot sector tells that there was more. It does not count the backup.
	paths = writeSplit(t, data, size, fromOne)
	check(t, os.Remove(paths[7]))
	im = mustOpen(t, paths[0])
	wantWarnings(t, im, `"disk.008" is missing`)
	wantContent(t, im, data[:len(data)-512], gap{7 * size, len(data) - 512, "disk.008"})
}

func TestUnevenSplit(t *testing.T) {
	dir, data := t.TempDir(), sample(1, 10000)
	for i, part := range [][]byte{data[:1000], data[1000:4000], data[4000:]} {
		write(t, dir, fromOne(i), part)
	}
	im := mustOpen(t, filepath.Join(dir, fromOne(0)))
	wantWarnings(t, im, "differ in size")
	wantContent(t, im, data)
}

func TestSplitContainer(t *testing.T) {
	data := sample(1, 65536)
	paths := writeSplit(t, containertest.VHD(containertest.Layer{Data: data}, 4096).Data, 10000, fromOne)
	wantContent(t, mustOpen(t, paths[0]), data)
}

// /dev/sdaa and /dev/sdab are two disks.
func TestDevicesAreNotSegments(t *testing.T) {
	dir := t.TempDir()
	if runtime.GOOS != "linux" || os.Symlink(os.DevNull, filepath.Join(dir, "sdaa")) != nil {
		t.Skip("cannot make a link to a device")
	}
	write(t, dir, "sdab", sample(1, 512))
	wantRefused(t, filepath.Join(dir, "sdaa"), "empty")
}
