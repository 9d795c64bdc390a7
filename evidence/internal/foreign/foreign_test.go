package foreign

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/ntfs"
)

// built returns 16 KiB that start with the given fields.
func built(fields map[int]string) []byte {
	b := make([]byte, 16<<10)
	for at, value := range fields {
		copy(b[at:], value)
	}
	return b
}

// examples have sectors and clusters of 512 bytes, or blocks of 1 KiB.
var examples = map[string]struct {
	head []byte
	size int64
	want [][2]int64 // from and to, in sectors
}{
	"FAT12, with clusters 3, 4 and 7": {
		built(map[int]string{11: "\x00\x02\x01\x01\x00\x02\x10\x00\x64\x00\xf8\x01", 54: "FAT12   ", 512: "\xf8\xff\xff\x00\x40\x00\xff\x0f\x00\x00\xf0\xff"}),
		100 * 512, [][2]int64{{0, 4}, {5, 7}, {9, 10}},
	},
	"FAT16, with cluster 4": {
		built(map[int]string{11: "\x00\x02\x01\x01\x00\x01\x10\x00\x00\x14\xf8\x14", 54: "FAT16   ", 512 + 8: "\xff\xff"}),
		5120 * 512, [][2]int64{{0, 22}, {24, 25}},
	},
	"FAT32, with cluster 5 in the table that is active": {
		built(map[int]string{11: "\x00\x02\x01\x02\x00\x02", 32: "\x64\x00\x00\x00\x01\x00\x00\x00\x81", 82: "FAT32   ",
			1024 + 12: "\x04", 1536 + 16: "\x00\x00\x00\xf0\xff\xff\xff\x0f"}),
		100 * 512, [][2]int64{{0, 4}, {7, 8}},
	},
	"exFAT, with its bitmap in clusters 3 and 5": {
		built(map[int]string{3: "EXFAT   ", 72: "\x00\x14", 80: "\x01", 88: "\x08", 92: "\xf8\x13", 96: "\x02", 108: "\x09",
			512 + 12: "\x05", 4096 + 32: "\x81", 4096 + 52: "\x03", 4608: "\x0b", 5632: "\x02"}),
		5120 * 512, [][2]int64{{0, 10}, {11, 12}, {8 + 4097, 8 + 4098}},
	},
	"ext4, with block 17 and a second group that was never used": {
		built(map[int]string{1028: "\x00\x02", 1044: "\x01", 1056: "\x00\x01", 1064: "\x08", 1080: "\x53\xef", 1124: "\x11",
			2048: "\x03\x00\x00\x00\x04\x00\x00\x00\x05", 2080: "\x06\x00\x00\x00\x07\x00\x00\x00\x08", 2098: "\x02", 3072 + 2: "\x01", 6144: "\xff\xff"}),
		512 << 10, [][2]int64{{0, 18}, {34, 36}, {514, 518}, {896, 1024}},
	},
}

func sectorsOf(used []ntfs.Extent, size int64) []bool {
	sectors := make([]bool, size/512)
	for _, e := range used {
		for at := e.Offset; at < e.Offset+e.Length; at += 512 {
			sectors[at/512] = true
		}
	}
	return sectors
}

func TestBuiltFileSystems(t *testing.T) {
	for name, c := range examples {
		var want []ntfs.Extent
		for _, w := range c.want {
			want = append(want, ntfs.Extent{Offset: w[0] * 512, Length: (w[1] - w[0]) * 512})
		}
		r := bytes.NewReader(c.head)
		if got := InUse(r, c.size); !slices.Equal(sectorsOf(got, c.size), sectorsOf(want, c.size)) || Size(r, c.size) != c.size {
			t.Errorf("%s: %v of %d bytes, want %v of %d", name, got, Size(r, c.size), want, c.size)
		}
	}
}

// Every sector that a format changes is in use, and most of the others are not.
func TestWhatFormatsWrite(t *testing.T) {
	const size = 34 << 20
	old, files := bytes.Repeat([]byte{0xFF}, size), t.TempDir()
	if err := os.WriteFile(filepath.Join(files, "file"), bytes.Repeat([]byte("x"), 3<<20), 0o666); err != nil {
		t.Fatal(err)
	}
	const mke2fs = "mke2fs -qF -E nodiscard -d . -t "
	for _, line := range []string{
		"mkfs.vfat -F12", "mkfs.vfat -F16", "mkfs.vfat -F32 -s1", "mkfs.exfat", "mkfs.exfat -c512",
		mke2fs + "ext2", mke2fs + "ext3 -b4096 -g1024", mke2fs + "ext4 -g1024", mke2fs + "ext4 -O ^flex_bg,sparse_super2",
		mke2fs + "ext4 -g512 -O meta_bg,^resize_inode", mke2fs + "ext4 -O bigalloc -C4096",
	} {
		t.Run(line, func(t *testing.T) {
			words, path := strings.Fields(line), filepath.Join(t.TempDir(), "volume")
			format := exec.CommandContext(t.Context(), testenv.Tool(t, words[0]), append(words[1:], path)...)
			if format.Dir = files; os.WriteFile(path, old, 0o666) != nil {
				t.Fatal("cannot write the volume")
			}
			if out, err := format.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
			b, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			spared := 0
			for i, used := range sectorsOf(InUse(bytes.NewReader(b), size), size) {
				if used {
					continue
				}
				if spared += 512; !bytes.Equal(b[i*512:][:512], old[:512]) {
					t.Fatalf("sector %d was written to, and is not in use", i)
				}
			}
			if spared < size/2 {
				t.Errorf("only %d bytes are not in use", spared)
			}
		})
	}
}

func FuzzInUse(f *testing.F) {
	for _, c := range examples {
		f.Add(c.head[:8<<10])
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		const size = 4 << 20
		for _, e := range InUse(bytes.NewReader(b), size) {
			if e.Offset < 0 || e.Length <= 0 || e.Length > size-e.Offset {
				t.Fatalf("%d bytes at %d", e.Length, e.Offset)
			}
		}
	})
}
