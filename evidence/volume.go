package evidence

import (
	"errors"
	"fmt"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/ntfs"
)

// openNTFS opens the volume on the top layer, or says what is there instead.
func (e *Evidence) openNTFS() (*ntfs.Volume, error) {
	if e.opts.scans() && e.rescue.scan == nil {
		if err := e.scanLayers(); err != nil {
			return nil, err
		}
	}
	if found := e.rescue.chosen; found != nil {
		return found.Open(e.bytes, e.bytes.Size())
	}
	v, err := ntfs.Open(e.bytes, e.bytes.Size())
	if err == nil {
		return v, nil
	}
	p := e.partition
	switch p.Content = e.identify(); {
	case !errors.Is(err, ntfs.ErrNotNTFS):
	case p.Content.Advice() == "":
		err = fmt.Errorf("this looks like %s, but is too damaged to open: %w", p.Content, err)
	case p.Content != disk.Unknown:
		return nil, e.withExportAdvice(errors.New(e.unreadable(p)))
	default:
		if hint := e.offsetHint(); hint != nil {
			return nil, fmt.Errorf("what starts at byte %d is not an NTFS volume\n%w", p.Offset, hint)
		}
		err = errors.New(e.unreadable(p))
	}
	return nil, e.advise(err)
}
