package evidence

import (
	"errors"
	"fmt"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/ntfs"
)

type rescueState struct{}

// openNTFS opens the volume on the top layer, or says what is there instead.
func (e *Evidence) openNTFS() (*ntfs.Volume, error) {
	v, err := ntfs.Open(e.bytes, e.bytes.Size())
	if !errors.Is(err, ntfs.ErrNotNTFS) {
		return v, err
	}
	p := e.partition
	if p.Content = disk.Identify(e.bytes, e.bytes.Size()); p.Content.Advice() != "" {
		return nil, errors.New(e.unreadable(p))
	}
	return nil, fmt.Errorf("this looks like %s, but is too damaged to open: %w", p.Content, err)
}
