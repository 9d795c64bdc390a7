package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/adler32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/losses"
)

const exhibitPath = "testdata/image/volume.E01"

// exhibitVolume is the NTFS volume in exhibitPath.
var exhibitVolume = sync.OnceValue(func() []byte {
	image, err := disk.Open(exhibitPath, disk.Options{})
	if err != nil {
		panic(err)
	}
	defer image.Close()
	data, err := io.ReadAll(io.NewSectionReader(image, 0, image.Size()))
	if err != nil {
		panic(err)
	}
	return data
})

// exhibitFile returns a file of the volume, as rebuild.sh writes it.
func exhibitFile(word string) (data []byte) {
	for n := range 512 {
		data = fmt.Appendf(data, "%-511s\n", fmt.Sprint(word, " ", n))
	}
	return data
}

// exhibitOffset returns where plain.txt starts on the volume.
func exhibitOffset() int { return bytes.Index(exhibitVolume(), exhibitFile("plain")) }

func signed(off int, magic string, size int) []byte {
	b := make([]byte, size)
	copy(b[off:], magic)
	return b
}

// exhibits make the files that a script asks for with `exhibit NAME`.
var exhibits = map[string]func(volume []byte) map[string][]byte{
	"expected": func([]byte) map[string][]byte {
		return map[string][]byte{"plain.txt": exhibitFile("plain"), "lznt1.txt": exhibitFile("packed")}
	},
	"containers": func(volume []byte) map[string][]byte {
		l := containertest.Layer{Data: volume, ID: 1}
		return map[string][]byte{
			"raw": volume, "fixed": containertest.FixedVHD(volume, 1).Data, "vhd": containertest.VHD(l, 1<<19).Data, "vhdx": containertest.VHDX(l, 512).Data,
			"vmdk": containertest.SparseVMDK(l, true).Data, "qcow2": containertest.QCOW2(l, containertest.QCOW2Options{}).Data,
			"split.001": volume[:1500000], "split.002": volume[1500000:],
		}
	},
	"snapshot": func(volume []byte) map[string][]byte {
		old, first := bytes.Clone(volume), exhibitOffset()/512
		clear(old[first*512:][:512])
		child := containertest.Layer{Data: volume, Held: func(s int) bool { return s == first }, ID: 2, Parent: `D:\VMs\base.vhdx`, ParentID: 1}
		return map[string][]byte{
			"child.avhdx":     containertest.VHDX(child, 512).Data,
			"store/base.vhdx": containertest.VHDX(containertest.Layer{Data: old, ID: 1}, 512).Data,
			"other.vhdx":      containertest.VHDX(containertest.Layer{Data: old, ID: 3}, 512).Data,
		}
	},
	"disks": func(volume []byte) map[string][]byte {
		p := func(data []byte, kind byte, name string) containertest.Partition {
			return containertest.Partition{Data: data, Type: kind, GUID: containertest.BasicData, Name: name}
		}
		fat, locked := p(signed(82, "FAT32   ", 8192), 0x0c, "boot"), p(signed(3, "-FVE-FS-", 8192), 7, "\x1b[2Jsystem")
		padded, wiped := append(bytes.Clone(volume), make([]byte, 65536)...), bytes.Clone(volume)
		clear(wiped[:512])
		two, noTable := containertest.MBR(512, p(volume, 7, ""), p(padded, 7, "")), containertest.GPT(512, p(volume, 7, ""))
		clear(noTable.Data[512:1024])
		clear(noTable.Data[len(noTable.Data)-512:])
		short, bare := containertest.MBR(512, p(volume, 7, "")), func(start int, volumes ...[]byte) []byte {
			return slices.Concat(make([]byte, start), slices.Concat(volumes...), make([]byte, 65536))
		}
		binary.LittleEndian.PutUint32(short.Data[446+12:], uint32(len(volume)/512/4))
		return map[string][]byte{
			"short": short.Data, "pair": bare(1<<20, volume, volume), "backup-only": bare(777*512, wiped), "odd-pair": bare(777*512, wiped, volume, make([]byte, 3<<20)),
			"unplaced": bare(777*512, volume[:len(volume)-512]), "laptop": containertest.GPT(512, fat, locked, p(volume, 7, "recovery")).Data, "locked": containertest.GPT(512, fat, locked).Data,
			"two": two.Data, "cut": two.Data[:two.Marks["partition 1"]], "dynamic": containertest.MBR(512, p(volume, 0x42, "")).Data, "no-table": noTable.Data,
			"wiped": wiped, "wiped-padded": containertest.MBR(512, p(append(wiped, make([]byte, 65536)...), 7, "")).Data,
		}
	},
	"lost": func(volume []byte) map[string][]byte {
		return map[string][]byte{
			"headless": losses.Of(volume).LoseBootSectors().LoseHead().OnDisk(777 * 512), "bootless": losses.Of(volume).LoseBootSectors().Bytes,
			"pair":  slices.Concat(losses.Of(volume).LoseBootSectors().OnDisk(777*512), losses.Of(volume).LoseHead().Bytes),
			"notes": []byte("my notes\n"), "zeros": make([]byte, 1<<20),
		}
	},
	"foreign": func([]byte) map[string][]byte {
		return map[string][]byte{
			"bitlocker": signed(3, "-FVE-FS-", 4096), "fat": signed(54, "FAT16   ", 4096), "exfat": signed(3, "EXFAT   ", 4096),
			"refs": signed(3, "ReFS", 4096), "ext4": signed(1080, "\x53\xef", 4096), "zeros": make([]byte, 4096), "empty": nil,
			"ex01": signed(0, "EVF2\r\n\x81", 4096), "l01": signed(0, "LVF\t\r\n\xff", 4096), "aff4": signed(0, "PK\x03\x04aff4://", 4096),
			"zip": signed(0, "PK\x03\x04", 4096), "gzip": signed(0, "\x1f\x8b\x08", 4096),
		}
	},
	"e01": func(volume []byte) map[string][]byte {
		build := func(o containertest.E01Options) *containertest.File { return containertest.E01(volume, o)[0] }
		bad, altered, unhashed := build(containertest.E01Options{}), build(containertest.E01Options{}), build(containertest.E01Options{})
		bad.Data[bad.Marks["chunk 2"]]++
		chunk := altered.Data[altered.Marks["chunk 2"]:]
		chunk[0]++
		binary.LittleEndian.PutUint32(chunk[32768:], adler32.Checksum(chunk[:32768]))
		unhashed.Data[unhashed.Marks["hash"]]++
		unhashed.Data[unhashed.Marks["digest"]]++
		files := map[string][]byte{
			"bad.E01": bad.Data, "altered.E01": altered.Data, "unhashed.E01": unhashed.Data,
			"notes.E01": build(containertest.E01Options{Notes: "=1+1\x1b[2J", Unread: [][2]uint32{{4000, 2}}}).Data,
		}
		for i, segment := range containertest.E01(volume, containertest.E01Options{ChunksPerTable: 16, TablesPerSegment: 1}) {
			files[fmt.Sprintf("set.E%02d", i+1)] = segment.Data
		}
		return files
	},
}

func TestImageScripts(t *testing.T) {
	exhibit, err := filepath.Abs(exhibitPath)
	if err != nil {
		t.Fatal(err)
	}
	commands := scriptCommands(t)
	commands["exhibit"] = func(ts *testscript.TestScript, _ bool, args []string) {
		for name, data := range exhibits[args[0]](exhibitVolume()) {
			path := ts.MkAbs(name)
			ts.Check(errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, data, 0o644)))
		}
	}
	testscript.Run(t, testscript.Params{
		Dir:   "testdata/image",
		Setup: func(env *testscript.Env) error { env.Setenv("E01", exhibit); return nil },
		Cmds:  commands,
	})
}

func TestContainerDamageReachesTheManifest(t *testing.T) {
	const chunkSize = 32768
	start := exhibitOffset()
	chunk := start/chunkSize + 2
	inFile := int64(chunk*chunkSize - start)
	packed := bytes.Index(exhibitVolume(), []byte("packed 0"))
	unread := func(offset, sectors int) []*containertest.File {
		return containertest.E01(exhibitVolume(), containertest.E01Options{Unread: [][2]uint32{{uint32(offset / 512), uint32(sectors)}}})
	}
	badChunk := containertest.E01(exhibitVolume(), containertest.E01Options{})
	badChunk[0].Data[badChunk[0].Marks[fmt.Sprint("chunk ", chunk)]+20] ^= 1
	lostSegment := containertest.E01(exhibitVolume(), containertest.E01Options{ChunksPerTable: 1, TablesPerSegment: 1})
	lostSegment[chunk] = nil

	for _, c := range []struct {
		name           string
		segments       []*containertest.File
		path           string
		offset, length int64
		cause          string
	}{
		{"bad chunk", badChunk, "/plain.txt", inFile, chunkSize, fmt.Sprint("E01 chunk ", chunk)},
		{"missing segment", lostSegment, "/plain.txt", inFile, chunkSize, fmt.Sprintf(`"x.E%02d" is missing`, chunk+1)},
		{"acquisition error", unread(start+5120, 3), "/plain.txt", 5120, 1536, "the acquisition could not read"},
		// Without its first chunk header, none of a compression unit can be found.
		{"acquisition error in LZNT1", unread(packed, 1), "/packed/lznt1.txt", 0, 65536, "the acquisition could not read"},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			for i, segment := range c.segments {
				if segment != nil {
					if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("x.E%02d", i+1)), segment.Data, 0o644); err != nil {
						t.Fatal(err)
					}
				}
			}
			var stderr strings.Builder
			out := filepath.Join(dir, "out")
			a := &app{stdout: io.Discard, stderr: &stderr, args: []string{"extract", filepath.Join(dir, "x.E01"), "-o", out}}
			if status := a.run(); status != exitIncomplete || !strings.Contains(stderr.String(), c.path) {
				t.Fatalf("exit status %d:\n%s", status, &stderr)
			}
			manifest, err := os.ReadFile(filepath.Join(out, "manifest.jsonl"))
			if err != nil {
				t.Fatal(err)
			}

			files := map[string][]byte{"/plain.txt": exhibitFile("plain"), "/packed/lznt1.txt": exhibitFile("packed")}
			clear(files[c.path][c.offset:][:c.length])
			for line := range bytes.Lines(manifest) {
				var row struct {
					Path, Output, Status string
					Damage               []struct {
						Offset, Length int64
						Cause          string
					}
				}
				if err := json.Unmarshal(line, &row); err != nil {
					t.Fatal(err)
				}
				if row.Path != c.path && row.Status != "ok" || row.Path == c.path && (row.Status != "damaged" || len(row.Damage) != 1 ||
					row.Damage[0].Offset != c.offset || row.Damage[0].Length != c.length || !strings.Contains(row.Damage[0].Cause, c.cause)) {
					t.Errorf("want only %d bytes at %d of %s, for %q; got %s", c.length, c.offset, c.path, c.cause, line)
				}
				if want, ok := files[row.Path]; ok {
					if got, err := os.ReadFile(filepath.Join(out, row.Output)); err != nil || !slices.Equal(got, want) {
						t.Errorf("%s has the wrong content: %v", row.Path, err)
					}
					delete(files, row.Path)
				}
			}
			if len(files) > 0 {
				t.Errorf("the manifest lacks %d files", len(files))
			}
		})
	}
}
