package disk

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
)

// run runs an independent program in dir. The command is split at spaces.
func run(t *testing.T, dir, command string, more ...string) []byte {
	t.Helper()
	args := append(strings.Fields(command), more...)
	cmd := exec.Command(testenv.Tool(t, args[0]), args[1:]...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return out
}

func readFile(t *testing.T, dir, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	check(t, err)
	return data
}

func TestEveryVariantThatToolsWrite(t *testing.T) {
	const acquire, convert = "ewfacquire -u -q -t out ", "qemu-img convert -f raw "
	variants := map[string]string{ // the command before the source, and the file to open
		acquire + "-c best -S 1MiB -d sha1": "out.E01", acquire + "-c empty-block -S 1MiB": "out.E01",
		acquire + "-c fast -b 16": "out.E01", acquire + "-c fast -b 32768": "out.E01", acquire + "-c fast -P 4096": "out.E01",
		acquire + "-m removable -M logical": "out.E01", acquire + "-m optical -P 2048": "out.E01",
		"split -b 300000": "xaa", "split -n 7 -d -a 3": "out.000", "split -b 1M --numeric-suffixes=1 -a 3": "out.001",
	}
	for format, ext := range map[string]string{
		"ewf": "e01", "smart": "s01", "ftk": "E01", "encase1": "E01", "encase2": "E01", "encase3": "E01", "encase4": "E01",
		"encase5": "E01", "encase6": "E01", "encase7": "E01", "linen5": "E01", "linen6": "E01", "linen7": "E01", "ewfx": "e01",
	} {
		variants[acquire+"-S 1MiB -c none -f "+format] = "out." + ext
		variants[acquire+"-c fast -d sha256 -f "+format] = "out." + ext
	}
	for _, options := range []string{
		"vpc -o subformat=dynamic", "vpc -o subformat=fixed", "vpc -o subformat=dynamic,force_size=on", "vpc -o subformat=fixed,force_size=on",
		"vhdx", "vhdx -o subformat=fixed,block_size=1M", "vhdx -o block_size=1M,block_state_zero=off,log_size=2M",
		"vmdk", "vmdk -o zeroed_grain=on", "vmdk -o subformat=monolithicFlat", "vmdk -o subformat=twoGbMaxExtentSparse",
		"vmdk -o subformat=twoGbMaxExtentFlat", "vmdk -o subformat=streamOptimized", "vmdk -o compat6=on,adapter_type=lsilogic",
		"qcow2", "qcow2 -c", "qcow2 -o compat=0.10", "qcow2 -c -o compat=0.10,cluster_size=512", "qcow2 -c -o cluster_size=2M",
		"qcow2 -c -o compression_type=zstd", "qcow2 -c -o compression_type=zstd,cluster_size=2M", "qcow2 -o extended_l2=on",
		"qcow2 -c -o extended_l2=on", "qcow2 -o preallocation=metadata,lazy_refcounts=on,refcount_bits=1",
		"qcow2 -o preallocation=full", "qcow2 -o data_file=data", "qcow2 -o data_file=data,data_file_raw=on",
	} {
		variants[convert+"-O "+options] = "out"
	}

	data := volume(3*mib+8192, 512)
	source := write(t, t.TempDir(), "source", data)
	for command, first := range variants {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			dir, args := t.TempDir(), []string{source}
			switch {
			case strings.HasPrefix(command, convert):
				args = append(args, first)
			case strings.HasPrefix(first, "out.0"):
				args = append(args, "out.")
				if help, _ := exec.Command("split", "--version").Output(); !bytes.Contains(help, []byte("GNU")) {
					testenv.Missing(t, testenv.NeedTools, "GNU split is not installed")
				}
			}
			run(t, dir, command, args...)
			im, want := mustOpen(t, filepath.Join(dir, first)), data
			if im.Format() == "VHD" && im.Size() > int64(len(data)) { // QEMU rounds up to a whole cylinder
				want = slices.Concat(data, make([]byte, im.Size()-int64(len(data))))
			}
			wantWarnings(t, im)
			wantContent(t, im, want)
			if im.Format() == "E01" {
				wantHashesMatch(t, im)
			}
		})
	}
}

func wantHashesMatch(t *testing.T, im *Image) {
	t.Helper()
	hashes, damage, err := im.Verify(t.Context(), nil)
	if err != nil || damage != nil || len(hashes) == 0 || slices.ContainsFunc(hashes, func(h Hash) bool { return h.Stored != h.Computed }) {
		t.Errorf("Verify: %v, %v, %v", hashes, damage, err)
	}
}

func TestSnapshotsThatQEMUWrites(t *testing.T) {
	for _, c := range []struct{ base, child string }{
		{"raw", "qcow2"}, {"qcow2", "qcow2 -o extended_l2=on"}, {"vhdx", "qcow2 -o compat=0.10"}, {"vmdk", "vmdk"},
		{"vmdk", "vmdk -o subformat=twoGbMaxExtentSparse,zeroed_grain=on"},
	} {
		t.Run(c.child+" on "+c.base, func(t *testing.T) {
			dir, want := t.TempDir(), sample(1, mib)
			write(t, dir, "source", want)
			run(t, dir, "qemu-img convert -O "+c.base+" source base")
			run(t, dir, "qemu-img create -b base -F "+c.base+" -f "+c.child+" child")
			run(t, dir, "qemu-io child", "-c", "write -P 7 5120 3072", "-c", "write -z 196608 65536")
			copy(want[5120:], bytes.Repeat([]byte{7}, 3072))
			clear(want[196608:][:65536])
			if strings.HasPrefix(c.child, "qcow2") {
				run(t, dir, "qemu-img snapshot -c earlier child")
				run(t, dir, "qemu-io child", "-c", "write -P 9 6144 512")
				copy(want[6144:], bytes.Repeat([]byte{9}, 512))
			}
			wantContent(t, mustOpen(t, filepath.Join(dir, "child")), want)
		})
	}
}

// Past 4 GiB a VHDX has entries for bitmaps in its table, and a split VMDK has several extents.
func TestLargeDisksThatQEMUWrites(t *testing.T) {
	offsets := []int64{0, 2<<30 - 512, 4<<30 - 512, 9 << 30}
	for _, format := range []string{"vhdx -o block_size=1M", "vpc", "vmdk -o subformat=twoGbMaxExtentSparse", "qcow2"} {
		dir := t.TempDir()
		run(t, dir, "qemu-img create -f "+format+" image 10G")
		for i, off := range offsets {
			run(t, dir, "qemu-io image", "-c", fmt.Sprintf("write -P %d %d 1024", i+1, off))
		}
		im, got := mustOpen(t, filepath.Join(dir, "image")), make([]byte, 2048)
		for i, off := range offsets {
			want := append(bytes.Repeat([]byte{byte(i + 1)}, 1024), make([]byte, 1024)...)
			if _, err := im.ReadAt(got, off); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s at %d: wrong bytes, or %v", format, off, err)
			}
		}
	}
}

// The files that the other tests build are worth only as much as other programs agree on them.
func TestOtherProgramsReadWhatTestsBuild(t *testing.T) {
	same := func(t *testing.T, got, want []byte) {
		t.Helper()
		if !bytes.Equal(got, want) {
			t.Errorf("the program reads other data: %d bytes for %d", len(got), len(want))
		}
	}
	for _, f := range layeredFormats {
		if f.name == "VHDX 4Kn" {
			continue // neither QEMU nor 7-Zip opens it
		}
		t.Run(f.name, func(t *testing.T) {
			dir := t.TempDir()
			base, middle, top := f.layers("")
			f.write(t, dir, "base", base)
			f.write(t, dir, "middle", middle)
			f.write(t, dir, "top", top)
			if f.format == "VHD" || f.format == "VHDX" { // QEMU has no differencing disks of these
				same(t, run(t, dir, "7zz e -so -t"+f.format+" top"), top.Data)
				return
			}
			run(t, dir, "qemu-img convert -O raw top out")
			same(t, readFile(t, dir, "out"), top.Data)
		})
	}
	t.Run("VHDX log", func(t *testing.T) {
		// QEMU replays from the start of a sequence, not its tail, and not around the ring.
		dir := t.TempDir()
		f, want := pendingLog(10)
		flip(f, "log 21474836481", 0)
		wantContent(t, mustOpen(t, write(t, dir, "ours", f.Data)), want)
		write(t, dir, "image", f.Data)
		run(t, dir, "qemu-img check -r all image")
		run(t, dir, "qemu-img convert -O raw image out")
		same(t, readFile(t, dir, "out"), want)
	})
	t.Run("E01", func(t *testing.T) {
		data, shape := sample(1, e01Size), e01Shape
		shape.Unread = [][2]uint32{{100, 3}}
		dir := filepath.Dir(writeE01(t, containertest.E01(data, shape)))
		run(t, dir, "ewfexport -u -q -f raw -t out case.E01")
		same(t, readFile(t, dir, "out.raw"), data)
		if info := run(t, dir, "ewfinfo case.E01"); !bytes.Contains(info, []byte("100 - 102")) {
			t.Errorf("ewfinfo does not list the sectors that were not read:\n%s", info)
		}
	})
}

func TestTablesThatFdiskWrites(t *testing.T) {
	for _, c := range []struct {
		label, script string
		numbers       []int
	}{
		{"dos", "2048,100,7\n4096,8192,5\n6144,200,7\n10240,300,83\n", []int{1, 5, 6}},
		{"gpt", "2048,100\n6144,200\n10240,300\n", []int{1, 2, 3}},
	} {
		path := write(t, t.TempDir(), "disk", make([]byte, 8*mib))
		cmd := exec.Command(testenv.Tool(t, "sfdisk"), "-q", "--no-tell-kernel", "--no-reread", "--label", c.label, path)
		cmd.Stdin = strings.NewReader(c.script)
		check(t, cmd.Run())
		got, err := mustOpen(t, path).Partitions()
		if err != nil || len(got) != 3 {
			t.Fatalf("%s: got %v, %v", c.label, got, err)
		}
		for i, p := range got {
			if p.Number != c.numbers[i] || p.Offset != int64(2048+4096*i)*512 || p.Size != int64(100+100*i)*512 {
				t.Errorf("%s: got %v", c.label, p)
			}
		}
	}
}

func TestFileSystemsThatMkfsWrites(t *testing.T) {
	for command, want := range map[string]Content{
		"mkfs.fat -F 12": FAT, "mkfs.fat -F 16 --mbr=y": FAT, "mkfs.fat -F 32": FAT, "mkfs.exfat": ExFAT, "mkfs.ext4 -q": Ext, "mkntfs -FQ": NTFS,
	} {
		t.Run(command, func(t *testing.T) {
			path := write(t, t.TempDir(), "volume", nil)
			check(t, os.Truncate(path, 40*mib))
			run(t, "", command, path)
			im := mustOpen(t, path)
			wantPartitions(t, im, "", nil)
			if got := Identify(im, im.Size()); got != want {
				t.Errorf("got %v", got)
			}
		})
	}
}

func TestBlockDevice(t *testing.T) {
	testenv.Root(t)
	data := containertest.GPT(4096, threePartitions(4096)...).Data
	out, err := exec.Command(testenv.Tool(t, "losetup"), "--find", "--show", "--read-only", "--sector-size", "4096",
		write(t, t.TempDir(), "disk", data)).Output()
	if err != nil {
		testenv.Missing(t, testenv.NeedRoot, "there is no loop device")
	}
	device := strings.TrimSpace(string(out))
	t.Cleanup(func() { run(t, "", "losetup --detach", device) })
	im := mustOpen(t, device)
	wantContent(t, im, data)
	if got, _ := im.Partitions(); len(got) != 3 {
		t.Errorf("got %v", got)
	}
}

func corpusContainer(t *testing.T, name string) string {
	path := testenv.Corpus(t, "windows/containers/"+name)
	plain, zipped := strings.CutSuffix(name, ".gz")
	if !zipped {
		return path
	}
	r, err := gzip.NewReader(bytes.NewReader(readFile(t, path, "")))
	check(t, err)
	data, err := io.ReadAll(r)
	check(t, err)
	return write(t, t.TempDir(), plain, data)
}

func TestCorpusContainers(t *testing.T) {
	for _, name := range []string{"lznt1.E01", "two-volumes.E01", "dynamic.vhd.gz", "dynamic.vhdx.gz", "shadow-copies.qcow2"} {
		t.Run(name, func(t *testing.T) {
			dir, path := t.TempDir(), corpusContainer(t, name)
			im := mustOpen(t, path)
			wantWarnings(t, im)
			if im.Format() == "E01" {
				run(t, dir, "ewfexport -u -q -f raw -t out", path)
				wantHashesMatch(t, im)
			} else {
				run(t, dir, "qemu-img convert -O raw", path, "out.raw")
			}
			raw, err := os.Open(filepath.Join(dir, "out.raw"))
			check(t, err)
			defer raw.Close()
			if info, err := raw.Stat(); err != nil || info.Size() != im.Size() {
				t.Fatalf("size %d differs: %v", im.Size(), err)
			}
			got, want := make([]byte, mib), make([]byte, mib)
			for off := int64(0); off < im.Size(); off += mib {
				n, err := im.ReadAt(got, off)
				if m, _ := raw.ReadAt(want, off); !bytes.Equal(got[:n], want[:m]) {
					t.Fatalf("differs in the MiB at %d: %v", off, err)
				}
			}
		})
	}

	im := mustOpen(t, corpusContainer(t, "differencing.avhdx.gz"))
	const parent = "Generation 1_49C4BAF3-4B25-4406-8C4B-D39E65C32385.avhdx"
	wantWarnings(t, im, parent)
	_, err := im.Partitions()
	wantError(t, err, parent)
}
