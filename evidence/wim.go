package evidence

import (
	"sync"

	"github.com/ntfsz/ntfsz/ntfs"
)

// offerNeighbours lets WIMBoot files find their WIM on another partition. None
// is opened until a file needs it, and one that does not open is passed over:
// the file's error then says that no volume that could be opened has the WIM.
func (e *Evidence) offerNeighbours() {
	neighbours := sync.OnceValue(func() (opened []func() (*ntfs.Volume, error)) {
		partitions, _ := e.image.Partitions()
		for _, p := range partitions[:min(len(partitions), maxNeighbours)] {
			if p.Offset != e.partition.Offset {
				opened = append(opened, sync.OnceValues(e.beside(p).openAsNeighbour))
			}
		}
		return opened
	})
	e.volume.SetNeighbours(func(yield func(*ntfs.Volume) bool) {
		for _, open := range neighbours() {
			if v, err := open(); err == nil && !yield(v) {
				return
			}
		}
	})
}

// maxNeighbours is as many partitions as Windows allows.
const maxNeighbours = 128

// openAsNeighbour never asks for a password, since it runs in the middle of a read.
func (e *Evidence) openAsNeighbour() (*ntfs.Volume, error) {
	e.opts.Password = nil
	if err := e.unlock(); err != nil {
		return nil, err
	}
	return ntfs.Open(e.bytes, e.bytes.Size())
}
