package fusefs_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/fusefs"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func (m *mounted) lists(t *testing.T, folder, name string) bool {
	t.Helper()
	entries, err := os.ReadDir(m.path(folder))
	if err != nil {
		t.Fatal(err)
	}
	return slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() == name })
}

// kernelPath is what getcwd would give a process in f.
func kernelPath(f *os.File) string {
	path, _ := os.Readlink(fmt.Sprint("/proc/self/fd/", f.Fd()))
	return path
}

func TestAnotherSpellingMovesNoFolder(t *testing.T) {
	m := mount(t, testimage.Bytes(t, "sample"), fusefs.Options{})
	paths := []string{"Users/ann", "USERS/ann", "users/ann", "users/ANN", "Users/Ann"}
	var held []*os.File
	for _, path := range paths {
		held = append(held, m.open(t, path))
		if m.stat(t, path).Ino != m.stat(t, paths[0]).Ino || m.stat(t, path+"/notes.txt").Size == 0 || !m.lists(t, path+"/..", "ann") {
			t.Errorf("%s is another folder", path)
		}
	}
	for i, f := range held {
		if got := kernelPath(f); got != m.path(paths[i]) {
			t.Errorf("%s has become %s", paths[i], got)
		}
	}
}

func TestStreamNames(t *testing.T) {
	m := mount(t, testimage.Bytes(t, "features"), fusefs.Options{})
	for name, same := range map[string]string{
		"plain::$DATA": "plain", "PLAIN::$data": "plain", "lznt1/text-100:notes:$DATA": "lznt1/text-100:notes", "empty/:on-a-folder": "empty:on-a-folder",
	} {
		if m.stat(t, name) != m.stat(t, same) {
			t.Errorf("%s is not %s", name, same)
		}
	}
	testimage.CheckSums(t, map[string]string{"plain::$DATA": testimage.Sums(t, "features")["plain"]}, testimage.In(m.dir))
	for _, name := range []string{"empty::$DATA", "plain::", "plain::$BITMAP", "links/junction::$DATA", ":"} {
		if _, err := os.Lstat(m.path(name)); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestStreamsAndSystemFilesCanBeListed(t *testing.T) {
	for _, on := range []bool{false, true} {
		m := mount(t, testimage.Bytes(t, "features"), fusefs.Options{Streams: on, System: on})
		for _, path := range []string{"lznt1/text-100:notes", "empty:on-a-folder", "$MFT", "$Secure:$SDS"} {
			if m.lists(t, filepath.Dir(path), filepath.Base(path)) != on {
				t.Errorf("listing of %s: want %v", path, on)
			}
		}
		const stream = "lznt1/text-100:notes"
		testimage.CheckSums(t, map[string]string{stream: testimage.Sums(t, "features")[stream]}, testimage.In(m.dir))
	}
}

func TestALinksOwnData(t *testing.T) {
	image := testimage.Editable(t, "features")
	runs := image.Runs("plain", patch.Data, "")
	image.SetData(image.Find("relative"), patch.Layout{Runs: runs, Size: 5000, Initialised: 5000})
	m := mount(t, image.Bytes, fusefs.Options{Streams: true})
	_, err := os.Readlink(m.path("links/relative"))
	if err != nil || !strings.Contains(m.logged(), "/links/relative: note: this link also holds 5000 bytes") || !m.lists(t, "links", "relative::$DATA") {
		t.Errorf("%v; log: %s", err, m.logged())
	}
	if got, err := os.ReadFile(m.path("links/relative::$DATA")); err != nil || string(got) != string(image.Stored("plain", "", 0)[:5000]) {
		t.Errorf("wrong content: %v", err)
	}
}

func TestDeletedFiles(t *testing.T) {
	image, sums := testimage.Bytes(t, "deleted"), testimage.Sums(t, "deleted")
	if _, err := os.Stat(mount(t, image, fusefs.Options{}).path("$Deleted")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("without the option: %v", err)
	}
	m := mount(t, image, fusefs.Options{Deleted: true})
	testimage.CheckSums(t, sums, testimage.In(m.path("$Deleted")))
	inodes := map[uint64]string{}
	err := fs.WalkDir(os.DirFS(m.dir), ".", func(path string, _ fs.DirEntry, err error) error {
		ino := m.stat(t, path).Ino
		if inodes[ino] != "" {
			t.Errorf("%s has the inode of %s", path, inodes[ino])
		}
		if inodes[ino] = path; strings.HasPrefix(path, "$Deleted/") {
			delete(sums, strings.TrimPrefix(path, "$Deleted/"))
		}
		return err
	})
	if err != nil || len(sums) > 0 || m.lists(t, ".", "tool.exe") || m.stat(t, "$deleted/OLD/inner").Size != 0 {
		t.Errorf("%v; not listed: %v", err, sums)
	}
}

func TestOverwrittenFilesGiveEIO(t *testing.T) {
	image := testimage.Editable(t, "deleted")
	image.SetAllocated(image.Runs("letter.txt", patch.Data, ""), true)
	m := mount(t, image.Bytes, fusefs.Options{Deleted: true})
	if _, err := os.ReadFile(m.path("$Deleted/c/letter.txt")); !errors.Is(err, unix.EIO) || !strings.Contains(m.logged(), "overwritten") {
		t.Errorf("%v; log: %s", err, m.logged())
	}
}

// A second mount's kernel has none of the first's cache.
func TestHandlesOutliveTheKernelsCache(t *testing.T) {
	testenv.Root(t)
	for image, paths := range map[string][]string{
		"sample":   {"Users/ann", "Users/ann/notes.txt", "users/ANN/notes.txt", "$MFT"},
		"features": {"lznt1/text-100:notes"},
		"deleted":  {"$Deleted", "$Deleted/old/inner", "$Deleted/c", "$Deleted/c/letter.txt"},
	} {
		first := mount(t, testimage.Bytes(t, image), fusefs.Options{Deleted: true})
		second := mount(t, testimage.Bytes(t, image), fusefs.Options{Deleted: true})
		for _, path := range paths {
			handle, _, err := unix.NameToHandleAt(unix.AT_FDCWD, first.path(path), 0)
			if err != nil {
				t.Fatal(path, err)
			}
			fd, err := unix.OpenByHandleAt(int(second.open(t, ".").Fd()), handle, unix.O_RDONLY)
			if err != nil {
				t.Errorf("%s: %v", path, err)
				continue
			}
			f := os.NewFile(uintptr(fd), path)
			got, _ := io.ReadAll(f)
			want, isFolder := os.ReadFile(first.path(path))
			if string(got) != string(want) || isFolder != nil && kernelPath(f) != second.path(path) {
				t.Errorf("%s opens %s, or other content", path, kernelPath(f))
			}
			f.Close()
		}
	}
}

func TestHandlesOfOtherFilesAreStale(t *testing.T) {
	testenv.Root(t)
	image := testimage.Editable(t, "features")
	first := mount(t, testimage.Bytes(t, "features"), fusefs.Options{})
	image.Edit(image.Find("plain"), func(r patch.Record) { r[patch.SequenceAt]++ })
	second := mount(t, image.Bytes, fusefs.Options{})
	second.stat(t, "links/share") // which takes the first place in its table
	for _, path := range []string{"plain", "links/junction", "links/relative"} {
		handle, _, err := unix.NameToHandleAt(unix.AT_FDCWD, first.path(path), 0)
		if err == nil {
			_, err = unix.OpenByHandleAt(int(second.open(t, ".").Fd()), handle, unix.O_PATH)
		}
		if !errors.Is(err, unix.ESTALE) {
			t.Errorf("%s: %v", path, err)
		}
	}
}
