package ewf

import (
	"fmt"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const (
	volumeSize         = 1052
	originalVolumeSize = 94
)

// geometry is what a volume section says, and data sections repeat.
type geometry struct {
	size, chunkSize, sectorSize int64
	setID                       media.GUID
	original                    bool // the format before EnCase: its tables have no checksum
}

// readGeometry takes the first sound geometry, and holds later segments to it.
func (s *set) readGeometry(sec section, firstSegment bool) error {
	g, err := parseGeometry(sec)
	switch {
	case err != nil && s.chunkSize == 0:
		s.Warnf("the %s section of %q is damaged: %v", sec.kind, sec.file.Name(), err)
	case err != nil: // it is only a copy, and some imagers leave it unsealed
	case s.chunkSize == 0:
		s.geometry = g
	case !firstSegment && !s.agrees(g):
		return fmt.Errorf("E01 segment %q belongs to another image", sec.file.Name())
	case s.size == 0: // an acquisition from a stream learns the size at its end
		s.size = g.size
	}
	return nil
}

func (g geometry) agrees(h geometry) bool {
	return g.chunkSize == h.chunkSize &&
		(g.size == h.size || g.size == 0 || h.size == 0) &&
		(g.setID == h.setID || g.setID == media.GUID{} || h.setID == media.GUID{})
}

func parseGeometry(sec section) (g geometry, err error) {
	size := int64(volumeSize)
	if sec.end-sec.start < volumeSize {
		g.original, size = true, originalVolumeSize
	}
	b, err := readSealed(sec.file, sec.start, size)
	if err != nil {
		return g, err
	}
	sectors := uint64(le.Uint32(b[16:]))
	if !g.original {
		sectors, g.setID = le.Uint64(b[16:]), media.GUID(b[64:])
	}
	perChunk, sectorSize := uint64(le.Uint32(b[8:])), uint64(le.Uint32(b[12:]))
	if perChunk*sectorSize < 512 || perChunk*sectorSize > media.MaxChunkSize {
		return g, fmt.Errorf("it claims chunks of %d sectors of %d bytes; a chunk must be 512 bytes to 128 MiB", perChunk, sectorSize)
	}
	g.sectorSize, g.chunkSize = int64(sectorSize), int64(perChunk*sectorSize)
	if sectors != 0 {
		g.size, err = media.CheckSize(sectors, g.sectorSize)
	}
	return g, err
}
