package manifest

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
)

func TestAFullDiskKeepsEveryLineThatFits(t *testing.T) {
	dir := t.TempDir()
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size=64k"); err != nil {
		testenv.Missing(t, testenv.NeedRoot, "cannot mount a small tmpfs: "+err.Error())
	}
	t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
	f, err := os.Create(filepath.Join(dir, Name))
	if err != nil {
		t.Fatal(err)
	}
	w, line := NewWriter(f, 0), []byte("123456789\n")
	defer w.Close()
	_, err = w.Add(bytes.Repeat(line, 10_000))
	if got, _ := os.ReadFile(f.Name()); !errors.Is(err, unix.ENOSPC) || !bytes.Equal(got, bytes.Repeat(line, 64<<10/len(line))) {
		t.Errorf("%d bytes are left, after %v", len(got), err)
	}
}
