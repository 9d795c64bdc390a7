package disk

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/ntfsz/ntfsz/disk/internal/mapfile"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
)

const sampleMap = `# Mapfile. Created by GNU ddrescue version 1.27
# Command line: ddrescue -d /dev/sdb /media/disk.img rescue.map
# current_pos  current_status  current_pass
0x00002000     ?               1
#      pos        size  status
0x00000000  0x00001000  +
0x00001000  0x00000200  -
4608 01000 /   # decimal and octal
0x00001400  0x00000C00  +
0x00003000  0x00001000  *
0x00004000  0x00002000  +
0x00006000  0x00002000  ?
`

var sampleMapGaps = []gap{{0x1000, 0x1200, "bad"}, {0x1200, 0x1400, "not scraped"}, {0x2000, 0x3000, "does not list"}, {0x3000, 0x4000, "not trimmed"}, {0x6000, 0x8000, "not tried"}}

func openWithMap(t *testing.T, image []byte, text string) (*Image, error) {
	dir := t.TempDir()
	im, err := Open(write(t, dir, "disk.img", image), Options{Map: write(t, dir, "rescue.map", []byte(text))})
	if err == nil {
		t.Cleanup(func() { im.Close() })
	}
	return im, err
}

func TestOnlyFinishedBlocksAreRead(t *testing.T) {
	data := sample(1, 0x8000)
	wide, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+sampleMap)))
	for _, text := range []string{
		sampleMap, "\ufeff" + sampleMap, string(wide), strings.ReplaceAll(sampleMap, "\n", "\r\n"), strings.ReplaceAll(sampleMap, "\n", "\r"),
		strings.Replace(sampleMap, "?               1", "+", 1), strings.Replace(sampleMap, "0x00002000     ?", "#", 1),
	} {
		im, err := openWithMap(t, data, text)
		check(t, err)
		wantWarnings(t, im, "17408 of the image's 32768 bytes were not rescued")
		wantContent(t, im, data, sampleMapGaps...)
	}
	// ddrescue never wrote the end of the first. The second was converted afterwards.
	for _, image := range [][]byte{data[:0x6000], containertest.VHD(containertest.Layer{Data: data}, 8192).Data} {
		im, err := openWithMap(t, image, sampleMap)
		check(t, err)
		wantContent(t, im, data, sampleMapGaps...)
		if _, damage, _ := im.Verify(t.Context(), nil); len(damage) != len(sampleMapGaps) || len(im.Warnings()) != 1 {
			t.Errorf("Verify finds %v; warnings: %q", damage, im.Warnings())
		}
	}
}

func TestAMapOfTheContainersOwnFile(t *testing.T) {
	data := sample(1, 0x8000)
	f := containertest.VHD(containertest.Layer{Data: data}, 8192)
	bad := f.Marks["block 2"] + 512
	im, err := openWithMap(t, f.Data, fmt.Sprintf("0 +\n0 %d +\n%d 512 -\n%d %d +\n", bad, bad, bad+512, len(f.Data)-bad-512))
	check(t, err)
	wantContent(t, im, data, gap{2*8192 + 512, 2*8192 + 1024, "bad"})
}

func TestTheMapLiesUnderThePartitionTable(t *testing.T) {
	f := containertest.GPT(512, threePartitions(512)...)
	im, err := openWithMap(t, f.Data, fmt.Sprintf("0 +\n0 512 +\n512 512 -\n1024 %d +\n", len(f.Data)-1024))
	check(t, err)
	wantWarnings(t, im, "using the backup")
}

func TestMapsThatDoNotFit(t *testing.T) {
	data := sample(1, 0x8000)
	for text, warning := range map[string]string{
		"0 +\n0 0x4000 +\n":  "before the image does",
		"0 +\n0 0x10000 +\n": "another's mapfile",
		"# Command line: ddrescue -i1MiB -o0 /dev/sdb disk.img m\n0 +\n0 0x8000 +\n": "ddrescuelog --shift",
		"0 +\n0 0x7000 +\n0x7000 0x7FFFFFFFFFFF8FFF ?\n":                             "4096 of the image's 32768",
	} {
		im, err := openWithMap(t, data, text)
		check(t, err)
		wantWarnings(t, im, warning)
	}
	for text, message := range map[string]string{
		"": "no blocks", "0 + 1\n": "no blocks", "0 +\n0 512 +\n0x100 512 -\n": "line 3: the block at 0x100 starts before",
		"0 +\n0 512 x\n": "line 2: expected", "0 +\n0 -512 +\n": "line 2", "0 +\n0 512\n": "line 2", "0 +\n1 0x7FFFFFFFFFFFFFFF +": "line 2",
		strings.Repeat("x", 1<<17): "line 1: expected",
	} {
		_, err := openWithMap(t, data, text)
		wantError(t, err, message)
	}
}

func TestAnUnusedMapGetsAWarning(t *testing.T) {
	const bare, shorter = "0 + 1\n0 0x8000 -\n", "0 + 1\n0 0x4000 -\n"
	for _, c := range []struct {
		name, text string
		noticed    bool
	}{
		{"disk.map", shorter, true}, {"disk.img.mapfile", shorter, true}, {"rescue.log", strings.Replace(sampleMap, "2000  ?", "9000  ?", 1), true},
		{"mapfile", bare, true}, {"sdb.map", bare, true},
		{"sdb.map", shorter, false}, {"other.map", bare, false}, {"disk.log", "acquired on Monday\n", false},
	} {
		dir := t.TempDir()
		write(t, dir, "other.img", nil)
		write(t, dir, c.name, []byte(c.text))
		if got := mustOpen(t, write(t, dir, "disk.img", sample(1, 0x8000))).Warnings(); (len(got) == 1 && strings.Contains(got[0], c.name)) != c.noticed {
			t.Errorf("%s: %q", c.name, got)
		}
	}
}

func TestTheMapThatDdrescueWrites(t *testing.T) {
	dir, data := t.TempDir(), sample(1, 0x8000)
	write(t, dir, "source", data)
	write(t, dir, "faults", []byte("0 +\n0 0x1200 +\n0x1200 0x400 -\n0x1600 0x6a00 +\n"))
	run(t, dir, "ddrescue -q --test-mode=faults source disk.img rescue.map")
	check(t, os.Remove(filepath.Join(dir, "faults")))
	wantWarnings(t, mustOpen(t, filepath.Join(dir, "disk.img")), `"rescue.map" lies beside`)
	im, err := openWithMap(t, readFile(t, dir, "disk.img"), string(readFile(t, dir, "rescue.map")))
	check(t, err)
	wantContent(t, im, data, gap{0x1200, 0x1600, "bad"})
}

func FuzzMapfile(f *testing.F) {
	f.Add([]byte(sampleMap))
	dir, data, buf := f.TempDir(), sample(1, 0x8000), make([]byte, 20000)
	f.Fuzz(func(t *testing.T, text []byte) {
		if m, err := mapfile.Parse(bytes.NewReader(text)); err == nil {
			im, err := open(memoryFile(dir, piece{0, data}), Options{}, m)
			check(t, err)
			probe(t, im, buf)
		}
	})
}
