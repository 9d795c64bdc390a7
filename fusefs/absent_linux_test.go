package fusefs_test

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/fusefs"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

// partlyRecalled makes cloud-local a placeholder of 1 MiB that has its first 8 KiB.
func partlyRecalled(t *testing.T) []byte {
	const size, offline = 1 << 20, 0x1000
	image := testimage.Editable(t, "elsewhere")
	record, first := image.Find("cloud-local"), image.Runs("cloud-local", patch.Data, "")[0].Cluster
	image.SetData(record, patch.Layout{
		Runs: []patch.Run{{Cluster: first, Count: 2}, {Cluster: patch.Hole, Count: 254}}, Size: size, Initialised: size, Flags: patch.Sparse,
	})
	image.Edit(record, func(r patch.Record) { r.AddFileAttributes(offline) })
	return image.Bytes
}

func TestAbsentContentIsNeverZeros(t *testing.T) {
	m := mount(t, partlyRecalled(t), fusefs.Options{Salvage: true})
	for _, name := range []string{"wimboot", "cloud-placeholder", "encrypted", "cloud-local"} {
		if _, err := os.ReadFile(m.path(name)); !errors.Is(err, unix.EIO) || !strings.Contains(m.logged(), "/"+name) {
			t.Errorf("%s: %v; log: %s", name, err, m.logged())
		}
		st := m.stat(t, name)
		if hole, err := m.open(t, name).Seek(0, unix.SEEK_HOLE); hole != st.Size || st.Blocks*512 < st.Size {
			t.Errorf("%s has a hole at %d and %d blocks, so it would be copied as zeros (%v)", name, hole, st.Blocks, err)
		}
	}
	local := make([]byte, 8192)
	if _, err := m.open(t, "cloud-local").ReadAt(local, 0); err != nil || !bytes.Equal(local, content.Text(9000)[:8192]) {
		t.Errorf("the local part is wrong: %v", err)
	}
}

func TestSparseTarMissesNothing(t *testing.T) {
	tar, out := testenv.Tool(t, "tar"), t.TempDir()
	archive := filepath.Join(out, "archive")
	m := mount(t, partlyRecalled(t), fusefs.Options{})
	for _, name := range []string{"cloud-placeholder", "cloud-local"} {
		if exec.Command(tar, "-C", m.dir, "-Scf", archive, name).Run() == nil {
			t.Errorf("tar -S archived %s", name)
		}
	}
	// Deduplicated and WIMBoot files have content, and no clusters.
	m, sums := mount(t, testimage.Bytes(t, "sources"), fusefs.Options{}), testimage.Sums(t, "sources")
	args := []string{"-C", m.dir, "-Scf", archive}
	for path := range sums {
		args = append(args, path)
	}
	if err := errors.Join(exec.Command(tar, args...).Run(), exec.Command(tar, "-C", out, "-xf", archive).Run()); err != nil {
		t.Fatal(err, m.logged())
	}
	testimage.CheckSums(t, sums, testimage.In(out))
}

func TestPastInitialised(t *testing.T) {
	image := testimage.Editable(t, "sample")
	image.Edit(image.Find("server.log"), func(r patch.Record) { clear(r.Attribute(patch.Data, "")[patch.InitialisedAt:][:8]) })
	for past, want := range map[bool][]byte{false: make([]byte, 300_000), true: content.Text(300_000)} {
		m := mount(t, image.Bytes, fusefs.Options{PastInitialised: past})
		hole, _ := m.open(t, "Logs/server.log").Seek(0, unix.SEEK_HOLE)
		if noted := strings.Contains(m.logged(), "/Logs/server.log: note: the 300000 bytes"); noted == past || (hole == 0) == past {
			t.Errorf("past %v: a hole at %d; log: %s", past, hole, m.logged())
		}
		if got, err := os.ReadFile(m.path("Logs/server.log")); err != nil || !bytes.Equal(got, want) {
			t.Errorf("past %v: wrong content: %v", past, err)
		}
	}
}

func TestAFileThatItsIndexLacks(t *testing.T) {
	image := testimage.Editable(t, "sample")
	// The record moves to the root, whose index knows nothing of it.
	image.Edit(image.Find("notes.txt"), func(r patch.Record) {
		copy(r.Attribute(patch.FileName, "").Value(), "\x05\x00\x00\x00\x00\x00\x05\x00")
	})
	m := mount(t, image.Bytes, fusefs.Options{})
	testimage.CheckSums(t, map[string]string{"notes.txt": testimage.Sums(t, "sample")["Users/ann/notes.txt"]}, testimage.In(m.dir))
	if !m.lists(t, ".", "notes.txt") || !strings.Contains(m.logged(), "notes.txt") {
		t.Errorf("it is not listed, or not logged: %s", m.logged())
	}
}

func TestAFileWhoseFolderIsGone(t *testing.T) {
	image := testimage.Editable(t, "sample")
	image.Edit(image.Find("notes.txt"), func(r patch.Record) { r.Attribute(patch.FileName, "").Value()[1] = 9 })
	m := mount(t, image.Bytes, fusefs.Options{})
	if !m.lists(t, ".", "$OrphanFiles") || !m.lists(t, "$OrphanFiles", "notes.txt") {
		t.Error("it is not listed")
	}
	testimage.CheckSums(t, map[string]string{"$OrphanFiles/notes.txt": testimage.Sums(t, "sample")["Users/ann/notes.txt"]}, testimage.In(m.dir))
}
