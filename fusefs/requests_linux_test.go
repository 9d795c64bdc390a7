package fusefs_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/fusefs"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// A stuckDisk does not return from a read of one byte until it is freed.
type stuckDisk struct {
	*bytes.Reader
	at    int64
	stuck func()
	freed chan struct{}
}

func (d *stuckDisk) ReadAt(p []byte, off int64) (int, error) {
	if off <= d.at && d.at < off+int64(len(p)) {
		d.stuck()
		<-d.freed
	}
	return d.Reader.ReadAt(p, off)
}

func TestASlowAnswerHoldsUpNoOther(t *testing.T) {
	image, stuck := testimage.Editable(t, "features"), make(chan struct{})
	d := &stuckDisk{
		bytes.NewReader(image.Bytes), int64(image.Offset(image.Runs("text-4096", patch.Data, ""), 0)),
		sync.OnceFunc(func() { close(stuck) }), make(chan struct{}),
	}
	m, sums := mountDisk(t, d, d.Size(), fusefs.Options{}), testimage.Sums(t, "features")
	var slow sync.WaitGroup
	slow.Go(func() {
		if _, err := os.ReadFile(m.path("lznt1/text-4096")); err != nil {
			t.Error(err)
		}
	})
	<-stuck
	testimage.CheckSums(t, map[string]string{"plain": sums["plain"]}, testimage.In(m.dir))
	close(d.freed)
	slow.Wait()
}

func TestTheNextFileIsReadAhead(t *testing.T) {
	image, reached := testimage.Editable(t, "features"), make(chan struct{})
	d := &stuckDisk{
		bytes.NewReader(image.Bytes), int64(image.Offset(image.Runs("text-4096", patch.Data, ""), 0)),
		sync.OnceFunc(func() { close(reached) }), reached,
	}
	m := mountDisk(t, d, d.Size(), fusefs.Options{})
	entries, err := os.ReadDir(m.path("lznt1"))
	for i := 0; err == nil && entries[i].Name() != "text-4096"; i++ {
		_, err = os.ReadFile(m.path("lznt1/" + entries[i].Name()))
	}
	if err != nil {
		t.Fatal(err)
	}
	<-reached
}

func TestReadingInOrderHidesNoDamage(t *testing.T) {
	const damaged = "lznt1/text-65537"
	image, sums := testimage.Editable(t, "features"), testimage.Sums(t, "features")
	image.Stored("text-65537", "", 0)[2] = 1 // a match before the chunk's start
	m := mount(t, image.Bytes, fusefs.Options{})
	err := fs.WalkDir(os.DirFS(m.dir), ".", func(path string, e fs.DirEntry, err error) error {
		if err != nil || !e.Type().IsRegular() || path == "hard-link" {
			return err
		}
		if path == damaged && m.logged() != "" {
			t.Errorf("logged before it was read: %s", m.logged())
		}
		got, err := os.ReadFile(m.path(path))
		if want, known := sums[path]; errors.Is(err, unix.EIO) != (path == damaged) || err == nil && known && testimage.Sum(got) != want {
			t.Errorf("%s: wrong content, or %v", path, err)
		}
		return nil
	})
	if err != nil || !strings.Contains(m.logged(), "corrupt LZNT1") {
		t.Errorf("%v; log: %s", err, m.logged())
	}
}
