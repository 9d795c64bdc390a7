package fusefs_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/fusefs"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
	"github.com/ntfsz/ntfsz/ntfs"
)

type mounted struct {
	*fusefs.Server
	dir    string
	volume *ntfs.Volume
	mu     sync.Mutex
	log    []string
}

func mount(t *testing.T, image []byte, opts fusefs.Options) *mounted {
	t.Helper()
	return mountDisk(t, bytes.NewReader(image), int64(len(image)), opts)
}

func mountDisk(t *testing.T, disk io.ReaderAt, size int64, opts fusefs.Options) *mounted {
	t.Helper()
	m := &mounted{dir: t.TempDir()}
	var err error
	if m.volume, err = ntfs.Open(disk, size); err != nil {
		t.Fatal(err)
	}
	opts.Log = func(err error) {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.log = append(m.log, err.Error())
	}
	if m.Server, err = fusefs.Mount(m.volume, m.dir, opts); err != nil {
		testenv.Missing(t, testenv.NeedFUSE, err.Error())
	}
	t.Cleanup(func() {
		if err := m.Unmount(); err != nil {
			t.Error(err)
		}
		<-m.Done()
		if strings.Contains(m.logged(), "panic") {
			t.Error(m.logged())
		}
	})
	return m
}

func (m *mounted) path(name string) string { return filepath.Join(m.dir, name) }

func (m *mounted) logged() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return strings.Join(m.log, "\n")
}

func (m *mounted) stat(t *testing.T, name string) (st unix.Stat_t) {
	t.Helper()
	if err := unix.Lstat(m.path(name), &st); err != nil {
		t.Fatal(name, err)
	}
	return st
}

func (m *mounted) open(t *testing.T, name string) *os.File {
	t.Helper()
	f, err := os.Open(m.path(name))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}

func TestEveryFileHasItsSum(t *testing.T) {
	for _, image := range testimage.Sound {
		t.Run(image, func(t *testing.T) {
			m, sums := mount(t, testimage.Bytes(t, image), fusefs.Options{}), testimage.Sums(t, image)
			testimage.CheckSums(t, sums, testimage.In(m.dir))
			err := fs.WalkDir(os.DirFS(m.dir), ".", func(path string, _ fs.DirEntry, err error) error {
				if delete(sums, path); strings.HasPrefix(path, "$") {
					t.Errorf("%s is listed", path)
				}
				return err
			})
			maps.DeleteFunc(sums, func(path, _ string) bool { return strings.Contains(path, ":") })
			// Two crafted files have data past their initialised size.
			if len(sums) > 0 || err != nil || strings.Count(m.logged(), "/") != map[string]int{"crafted": 2}[image] {
				t.Errorf("not listed: %q; %v; log: %s", slices.Collect(maps.Keys(sums)), err, m.logged())
			}
		})
	}
}

func TestManyReaders(t *testing.T) {
	m, sums := mount(t, testimage.Bytes(t, "features"), fusefs.Options{}), testimage.Sums(t, "features")
	want := content.Text(1_200_003)
	var readers sync.WaitGroup
	for seed := range uint64(16) {
		readers.Go(func() {
			// O_DIRECT sends every read to the server.
			f, err := os.OpenFile(m.path("lznt1/text-1200003"), os.O_RDONLY|unix.O_DIRECT, 0)
			if err != nil {
				t.Error(err)
				return
			}
			defer f.Close()
			random, got := rand.New(rand.NewPCG(seed, 0)), make([]byte, 10_000)
			for range 30 {
				off := random.IntN(len(want) - len(got))
				if _, err := f.ReadAt(got, int64(off)); err != nil || !bytes.Equal(got, want[off:][:len(got)]) {
					t.Errorf("wrong bytes at %d: %v", off, err)
				}
			}
			testimage.CheckSums(t, sums, testimage.In(m.dir))
			if entries, err := os.ReadDir(m.path("folder")); len(entries) != 200 {
				t.Errorf("%d entries: %v", len(entries), err)
			}
		})
	}
	readers.Wait()
}

func TestWritesAreRefused(t *testing.T) {
	m := mount(t, testimage.Bytes(t, "features"), fusefs.Options{})
	file := m.path("plain")
	for what, err := range map[string]error{
		"write": os.WriteFile(file, nil, 0o666), "create": os.WriteFile(m.path("new"), nil, 0o666), "mkdir": os.Mkdir(m.path("new"), 0o777),
		"remove": unix.Unlink(file), "rename": os.Rename(file, m.path("new")), "chmod": os.Chmod(file, 0o777), "truncate": os.Truncate(file, 0),
		"link": os.Link(file, m.path("new")), "xattr": unix.Setxattr(file, "user.x", nil, 0),
	} {
		if !errors.Is(err, unix.EROFS) {
			t.Errorf("%s: %v", what, err)
		}
	}
}

func TestAttributes(t *testing.T) {
	image := testimage.Editable(t, "features")
	m := mount(t, image.Bytes, fusefs.Options{})
	a, b := m.stat(t, "hard-link"), m.stat(t, "lznt1/text-65537")
	if record := uint64(image.Find("text-65537")); a.Ino != record || b.Ino != record || a.Nlink != 2 || m.stat(t, ".").Ino != ntfs.RootRecord {
		t.Errorf("inodes %d and %d with %d links, want %d", a.Ino, b.Ino, a.Nlink, record)
	}
	if file, stream := m.stat(t, "lznt1/text-100"), m.stat(t, "lznt1/text-100:notes"); file.Ino == stream.Ino || stream.Size != 90_000 || file.Blocks != 1 {
		t.Errorf("a resident file is %+v, and its stream %+v", file, stream)
	}
	for name, want := range map[string]int64{"sparse": 8192, "lznt1/zeros": 0, "plain": 73728, "lznt1/text-4096": 4096} {
		if got := m.stat(t, name).Blocks * 512; got != want {
			t.Errorf("%s takes %d bytes, want %d", name, got, want)
		}
	}
	var st unix.Statx_t
	if err := unix.Statx(unix.AT_FDCWD, m.path("times"), 0, unix.STATX_ALL, &st); err != nil ||
		st.Mtime != (unix.StatxTimestamp{Sec: 1_000_000_000, Nsec: 123456700}) || st.Atime.Sec != 910692730085 ||
		st.Mask&unix.STATX_BTIME != 0 && st.Btime != (unix.StatxTimestamp{Sec: -11644473600, Nsec: 100}) {
		t.Errorf("times: %+v, %v", st, err)
	}
	var fsStat unix.Statfs_t
	free := uint64(0)
	for cluster := range 1535 {
		free += uint64(^image.Stored("$Bitmap", "", 0)[cluster/8] >> (cluster % 8) & 1)
	}
	if err := unix.Statfs(m.dir, &fsStat); err != nil || fsStat.Bsize != 4096 || fsStat.Blocks != 1535 || fsStat.Bfree != free {
		t.Errorf("statfs: %+v, %v; want %d free", fsStat, err, free)
	}
	for _, absent := range []string{"absent", "plain:absent", "plain:", "absent:x"} {
		if _, err := os.Stat(m.path(absent)); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: %v", absent, err)
		}
	}
	if m.stat(t, "$MFT").Ino == 0 || m.stat(t, "LZX/Program.exe:WofCompressedData").Size == 0 {
		t.Error("$MFT has inode 0, or a WOF file's own stream is empty")
	}
}

func TestExtendedAttributes(t *testing.T) {
	m := mount(t, testimage.Bytes(t, "features"), fusefs.Options{})
	buffer := make([]byte, 1024)
	for _, c := range [][3]string{
		{"lzx/program.exe", "algorithm", "lzx"}, {"lznt1/text-100:notes", "algorithm", "lznt1"}, {"lznt1/text-100", "streams", "notes"},
		{"plain", "owner", "S-1-5-32-544"}, // ntfs-3g gives root's files to Administrators
		{"times", "created", "1601-01-01T00:00:00.0000001Z"}, {"plain", "record", strconv.Itoa(testimage.Editable(t, "features").Find("plain"))},
	} {
		size, _ := unix.Getxattr(m.path(c[0]), "user.ntfsz."+c[1], nil)
		if n, err := unix.Getxattr(m.path(c[0]), "user.ntfsz."+c[1], buffer); err != nil || n != size || string(buffer[:n]) != c[2] {
			t.Errorf("%q: got %q, %v", c, buffer[:max(n, 0)], err)
		}
	}
	if n, err := unix.Listxattr(m.path("lzx/program.exe"), buffer); err != nil ||
		string(buffer[:n]) != "user.ntfsz.algorithm\x00user.ntfsz.record\x00user.ntfsz.created\x00user.ntfsz.owner\x00" {
		t.Errorf("got %q, %v", buffer[:max(n, 0)], err)
	}
}

// rsync -X fails on an attribute that is listed and cannot be read.
func TestEveryListedAttributeCanBeRead(t *testing.T) {
	m, buffer := mount(t, testimage.Bytes(t, "features"), fusefs.Options{}), make([]byte, 1024)
	for _, path := range []string{".", "empty", "plain", "lznt1/text-100:notes", "links/junction", "links/relative"} {
		n, err := unix.Llistxattr(m.path(path), buffer)
		for name := range strings.SplitSeq(string(buffer[:max(n, 0)]), "\x00") {
			if name != "" && err == nil {
				_, err = unix.Lgetxattr(m.path(path), name, buffer)
			}
		}
		if err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestSeekHole(t *testing.T) {
	f := mount(t, testimage.Bytes(t, "features"), fusefs.Options{}).open(t, "lznt1/long-hole")
	const size = 65536 + 1<<20 + 5000
	for _, c := range [][3]int64{
		{0, unix.SEEK_DATA, 0}, {0, unix.SEEK_HOLE, 65536}, {70_000, unix.SEEK_HOLE, 70_000},
		{70_000, unix.SEEK_DATA, size - 5000}, {size - 1, unix.SEEK_HOLE, size},
	} {
		if got, err := f.Seek(c[0], int(c[1])); got != c[2] {
			t.Errorf("%v: got %d, %v", c, got, err)
		}
	}
	if _, err := f.Seek(size, unix.SEEK_DATA); !errors.Is(err, unix.ENXIO) {
		t.Errorf("at the end: %v", err)
	}
}

func TestLinksStayInside(t *testing.T) {
	m := mount(t, testimage.Bytes(t, "features"), fusefs.Options{})
	for link, file := range map[string]string{"junction/text-1": "lznt1/text-1", "relative": "plain", "absolute": "lzx/program.exe"} {
		got, err := os.Stat(m.path("links/" + link))
		if want, _ := os.Stat(m.path(file)); err != nil || !os.SameFile(got, want) {
			t.Errorf("%s does not lead to %s: %v", link, file, err)
		}
	}
	if target, err := os.Readlink(m.path("links/share")); target != "../$Elsewhere/file" || m.stat(t, "links/share").Size != int64(len(target)) {
		t.Errorf("got %q, %v", target, err)
	}
}

func TestDamageCostsItsOwnRange(t *testing.T) {
	image := testimage.Editable(t, "sample")
	image.Stored("server.log", "", 65536)[2] = 1 // a match before the chunk's start
	salvaged := content.Text(300_000)
	clear(salvaged[65536:][:4096])
	for _, salvage := range []bool{false, true} {
		m := mount(t, image.Bytes, fusefs.Options{Salvage: salvage})
		f, got := m.open(t, "Logs/server.log"), make([]byte, 4096)
		for off := 0; off < len(salvaged)-4096; off += 4096 {
			_, err := f.ReadAt(got, int64(off))
			if wantEIO := off == 65536 && !salvage; errors.Is(err, unix.EIO) != wantEIO || !wantEIO && !bytes.Equal(got, salvaged[off:][:4096]) {
				t.Errorf("salvage %v, offset %d: %v", salvage, off, err)
			}
		}
		if log := m.logged(); !strings.HasPrefix(log, "/Logs/server.log: 4096 bytes at offset 65536: corrupt LZNT1") || strings.Contains(log, "\n") {
			t.Errorf("log: %s", log)
		}
	}
}

func TestBadRecordsLeaveTheMountUp(t *testing.T) {
	image := testimage.Editable(t, "sample")
	image.Edit(image.Find("notes.txt"), func(r patch.Record) { r.Attribute(patch.Data, "")[0] = 0x81 })
	for _, name := range []string{"shell.dll", "Logs"} {
		copy(image.Bytes[image.RecordOffset(image.Find(name)):], "BAAD")
	}
	m, sums := mount(t, image.Bytes, fusefs.Options{}), testimage.Sums(t, "sample")
	for _, path := range []string{"Windows/shell.dll", "Users/ann/notes.txt"} {
		entries, _ := os.ReadDir(m.path(filepath.Dir(path)))
		listed := slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() == filepath.Base(path) })
		if _, err := os.ReadFile(m.path(path)); !errors.Is(err, unix.EIO) || !listed || !strings.Contains(m.logged(), path) {
			t.Errorf("%s: listed %v, %v; log: %s", path, listed, err, m.logged())
		}
		delete(sums, path)
	}
	testimage.CheckSums(t, sums, testimage.In(m.dir))
}

func TestUnmountWhileBusy(t *testing.T) {
	m := mount(t, testimage.Bytes(t, "sample"), fusefs.Options{})
	if _, err := fusefs.Mount(m.volume, m.dir, fusefs.Options{}); err == nil || !strings.Contains(err.Error(), "already") {
		t.Errorf("mounting twice: %v", err)
	}
	f, got := m.open(t, "Logs/server.log"), make([]byte, 100)
	if err := m.Unmount(); err != nil || !strings.Contains(m.logged(), "busy") {
		t.Fatalf("%v; log: %s", err, m.logged())
	}
	if entries, err := os.ReadDir(m.dir); len(entries) > 0 || err != nil {
		t.Errorf("the folder is not free: %v, %v", entries, err)
	}
	if _, err := f.Read(got); err != nil || !bytes.Equal(got, content.Text(100)) {
		t.Errorf("an open file stopped working: %v", err)
	}
}

func TestDamageNeverTakesAMountDown(t *testing.T) {
	for seed := range uint64(40) {
		image := testimage.Corrupted(t, seed)
		if _, err := ntfs.Open(bytes.NewReader(image), int64(len(image))); err != nil {
			continue
		}
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			m, seen := mount(t, image, fusefs.Options{Salvage: seed%2 == 0, Deleted: true, Streams: seed%3 == 0}), 0
			err := filepath.WalkDir(m.dir, func(path string, _ fs.DirEntry, _ error) error {
				if seen++; seen > 1000 {
					return errors.New("the tree loops")
				}
				_, _ = unix.Llistxattr(path, nil)
				if target, err := os.Readlink(path); err == nil && !strings.HasPrefix(filepath.Join(filepath.Dir(path), target), m.dir) {
					t.Errorf("%s leads out, to %s", path, target)
				}
				if f, err := os.Open(path); err == nil {
					_, _ = f.Read(make([]byte, 1<<20))
					_, _ = f.Seek(0, unix.SEEK_HOLE)
					return f.Close()
				}
				return nil
			})
			if err = errors.Join(err, unix.Statfs(m.dir, new(unix.Statfs_t))); err != nil {
				t.Error(err)
			}
		})
	}
}
