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
	p := e.partition
	if p.Content = e.identify(); isForeign(p.Content) {
		return nil, e.advise(e.withExportAdvice(errors.New(e.unreadable(p))))
	}
	v, err := ntfs.Open(e.bytes, e.bytes.Size())
	if err == nil {
		return v, nil
	}
	switch {
	case !errors.Is(err, ntfs.ErrNotNTFS):
	case p.Content.Advice() == "":
		err = fmt.Errorf("this looks like %s, but is too damaged to open: %w", p.Content, err)
	default:
		if hint := e.offsetHint(); hint != nil {
			return nil, fmt.Errorf("what starts at byte %d is not an NTFS volume\n%w", p.Offset, hint)
		}
		err = errors.New(e.unreadable(p))
	}
	return nil, e.advise(err)
}

// isForeign reports whether content is known, and is not NTFS. A volume may still
// open under it, by a backup boot sector that outlived the format, and give wrong bytes.
func isForeign(content disk.Content) bool { return content != disk.Unknown && content.Advice() != "" }

// holdsForeign reports whether p starts with such content.
func (e *Evidence) holdsForeign(p disk.Partition) bool {
	r := e.section(p)
	return isForeign(disk.Identify(r, r.Size()))
}
