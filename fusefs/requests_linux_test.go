package fusefs_test

import (
	"bytes"
	"os"
	"sync"
	"testing"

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
