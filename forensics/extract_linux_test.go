package forensics

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
)

func TestHolesStayHoles(t *testing.T) {
	x := extract(t, openImage(t, "huge"), ExtractOptions{Selection: Selection{Patterns: []string{"terabyte"}}})
	var st unix.Stat_t
	if err := unix.Stat(filepath.Join(x.dir, "files/terabyte"), &st); err != nil || st.Size != 1<<40 || st.Blocks*512 > 1<<20 {
		t.Errorf("%d bytes in %d blocks, %v", st.Size, st.Blocks, err)
	}
	if r := x.rows[0]; r.SHA256 != "" || !strings.Contains(r.HashSkipped, "limit of 4.0 GiB") || r.Status != StatusOK {
		t.Errorf("got %+v", r)
	}
}

func TestAFullDisk(t *testing.T) {
	for _, size := range []string{"8k", "64k", "400k", "2m"} {
		dir := t.TempDir()
		if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size="+size); err != nil {
			testenv.Missing(t, testenv.NeedRoot, "cannot mount a small tmpfs: "+err.Error())
		}
		t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
		if _, err := Extract(t.Context(), openImage(t, "features"), dir, resumable); !errors.Is(err, unix.ENOSPC) {
			t.Fatalf("%s: got %v", size, err)
		}
		checkCutShort(t, dir)
		if err := unix.Mount("tmpfs", dir, "tmpfs", unix.MS_REMOUNT, "size=64m"); err != nil {
			t.Fatal(err)
		}
		checkResumes(t, dir)
	}
}
