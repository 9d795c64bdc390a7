package evidence

import (
	"io"
	"sync"

	"github.com/ntfsz/ntfsz/evidence/internal/rescue"
	"github.com/ntfsz/ntfsz/ntfs"
)

// rescuer returns what opens a snapshot that has lost its boot sectors, or nil
// if no scan was asked for. The snapshot is swept at most once, and only if the
// live volume's geometry does not open it.
func (e *Evidence) rescuer(s *Snapshot) func() *ntfs.Volume {
	if !e.opts.scans() {
		return nil
	}
	scanned := sync.OnceValue(func() *rescue.Volume { return volumeAtStart(s.view(), s.Size) })
	return func() *ntfs.Volume {
		if live := e.rescue.chosen; live != nil {
			if v, err := live.OpenEarlier(s.view(), s.Size); err == nil {
				return v
			}
		}
		if found := scanned(); found != nil {
			if v, err := found.Open(s.view(), s.Size); err == nil {
				return v
			}
		}
		return nil
	}
}

// volumeAtStart scans r, and returns nil if no volume starts where it does.
func volumeAtStart(r io.ReaderAt, size int64) *rescue.Volume {
	finds := &rescue.Finds{Size: size}
	finds.Sweep(r, func() {})
	if volumes := rescue.Resolve(r, finds, rescue.Hints{Listed: []int64{0}}).Volumes; len(volumes) > 0 && volumes[0].Offset == 0 {
		return volumes[0]
	}
	return nil
}
