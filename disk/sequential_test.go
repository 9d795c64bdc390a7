package disk

import (
	"bytes"
	"path/filepath"
	"sync"
	"testing"

	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
)

// A watchedFile counts its reads, and those that are far from the one before.
type watchedFile struct {
	*bytes.Reader
	mu           sync.Mutex
	head         int64
	reads, seeks int
}

func (w *watchedFile) ReadAt(p []byte, off int64) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.reads++; max(off-w.head, w.head-off) > 128<<10 {
		w.seeks++
	}
	w.head = off + int64(len(p))
	return w.Reader.ReadAt(p, off)
}

func TestLargeReadsReachTheFileAsLargeReads(t *testing.T) {
	const size, window = 8 * mib, 2*mib + 512
	data := bytes.ReplaceAll(sample(1, size), []byte{0}, []byte{1})
	l := containertest.Layer{Data: data}
	for name, f := range map[string]*containertest.File{
		"E01":         containertest.E01(data, containertest.E01Options{})[0],
		"VHD":         containertest.VHD(l, 2*mib),
		"VHDX":        containertest.VHDX(l, 512),
		"VMDK":        containertest.SparseVMDK(l, false),
		"VMDK stream": containertest.SparseVMDK(l, true),
	} {
		file := &watchedFile{Reader: bytes.NewReader(f.Data)}
		im, err := open(new(media.Pool).NewFile(filepath.Join(t.TempDir(), "image"), file), Options{}, nil)
		check(t, err)
		file.reads, file.seeks = 0, 0
		got := make([]byte, size)
		for off := 0; off < size; off += window {
			_, err := im.ReadAt(got[off:min(off+window, size)], int64(off))
			check(t, err)
		}
		if !bytes.Equal(got, data) || file.reads > 24 || file.seeks > 7 {
			t.Errorf("%s: %d reads and %d seeks for 4 windows, or wrong bytes", name, file.reads, file.seeks)
		}
	}
}

func TestLargeReadsOfWhatQEMUWrites(t *testing.T) {
	dir, data := t.TempDir(), bytes.ReplaceAll(sample(1, 8*mib), []byte{0}, []byte{1})
	write(t, dir, "source", data)
	for _, format := range []string{"qcow2", "qcow2 -c", "qcow2 -o extended_l2=on", "vmdk -o subformat=streamOptimized"} {
		run(t, dir, "qemu-img convert -f raw -O "+format+" source out")
		file := &watchedFile{Reader: bytes.NewReader(readFile(t, dir, "out"))}
		im, err := open(new(media.Pool).NewFile(filepath.Join(dir, "out"), file), Options{}, nil)
		check(t, err)
		file.reads = 0
		got := make([]byte, len(data))
		if _, err := im.ReadAt(got, 0); err != nil || !bytes.Equal(got, data) || file.reads > 8 {
			t.Errorf("%s: %d reads, or wrong bytes: %v", format, file.reads, err)
		}
	}
}

func TestDamageInALargeRead(t *testing.T) {
	const chunkSize = 32768
	data := sample(1, 2*mib)
	f := containertest.E01(data, containertest.E01Options{})[0]
	for _, mark := range []string{"chunk 20", "chunk 21", "chunk 50"} {
		flip(f, mark, 20)
	}
	im, got := openBytes(t, f.Data), make([]byte, len(data))
	if n, err := im.ReadAt(got, 0); n != 20*chunkSize || !bytes.Equal(got[:n], data[:n]) {
		t.Errorf("got %d bytes: %v", n, err)
	}
	wantContent(t, im, data, gap{20 * chunkSize, 22 * chunkSize, "E01 chunk 2"}, gap{50 * chunkSize, 51 * chunkSize, "E01 chunk 50"})
}
