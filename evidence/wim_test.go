package evidence

import (
	"bytes"
	"errors"
	"io/fs"
	"path/filepath"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
	"github.com/ntfsz/ntfsz/ntfs"
)

func TestAWIMOnAnotherPartition(t *testing.T) {
	system := testimage.Editable(t, "sources")
	system.Stored("xpress.wim", "", 0)[24]++ // another GUID at the same path
	partition := func(data []byte) containertest.Partition { return containertest.Partition{Data: data, Type: 7} }
	for recovery, want := range map[string]error{"sources": nil, "sample": ntfs.ErrUnavailable} {
		path := filepath.Join(t.TempDir(), "disk.img")
		disk := containertest.MBR(512, partition(system.Bytes), partition(make([]byte, 4096)), partition(testimage.Bytes(t, recovery)))
		testimage.Write(t, path, bytes.NewReader(disk.Data))
		e, err := Open(path, Options{Partition: 1})
		if err != nil {
			t.Fatal(err)
		}
		got, err := fs.ReadFile(e.Volume(), "wim/xpress-text")
		if !errors.Is(err, want) || err == nil && !bytes.Equal(got, content.Text(300_000)) {
			t.Errorf("beside %s: %d bytes and %v, want %v", recovery, len(got), err, want)
		}
		e.Close()
	}
}
