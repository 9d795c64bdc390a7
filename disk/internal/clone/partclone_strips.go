package clone

import (
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// The kinds of checksum.
const (
	sumNone  = 0x00
	sumCRC32 = 0x20
	sumXXH64 = 0x30
)

// strips reads the clusters of a version 2 image through their checksums.
type strips struct {
	*partclone
	kind               uint16
	stripSize, sumSize int64
	chained            bool // a strip's CRC goes on from the last one's
}

func (r *partclone) openStrips(c *media.Container, h []byte) error {
	s := &strips{r, le.Uint16(h[96:]), int64(le.Uint32(h[100:])) * r.clusterSize, int64(le.Uint16(h[98:])), h[104] == 0}
	if s.kind == sumNone {
		s.stripSize, s.sumSize = r.clusterSize, 0
	}
	if s.stripSize == 0 || s.sumSize > 64 {
		return fmt.Errorf("it claims checksums of %d bytes for strips of %d", s.sumSize, s.stripSize)
	}
	r.readUnchecked(s.stripSize, s.stripSize+s.sumSize)
	switch crc, xxh := s.kind == sumCRC32 && s.sumSize == 4, s.kind == sumXXH64 && s.sumSize == 8 && !s.chained; {
	case s.kind == sumNone:
		c.Detailf("Checksums", "none")
	case !crc && !xxh || s.stripSize > media.MaxChunkSize:
		c.Warnf("the image's checksums, of kind %#x over %d bytes each, are not checked; partclone.chkimg checks them", s.kind, s.stripSize)
	default:
		c.Detailf("Checksums", "%s, for each %d bytes", map[uint16]string{sumCRC32: "CRC-32", sumXXH64: "XXH64"}[s.kind], s.stripSize)
		r.readSaved = r.file.Pool.Chunks(s.stripSize, s.read, s.locate).Read
	}
	if need := r.data + r.saved + (r.saved+s.stripSize-1)/s.stripSize*s.sumSize; r.file.Size() < need {
		c.Warnf("%q is cut short, or its last segments are missing: it has %d bytes of %d", r.file.Name(), r.file.Size(), need)
	}
	return nil
}

// locate includes the checksum. The last strip may be short.
func (s *strips) locate(strip int64) (f *media.File, start, end int64) {
	start = s.data + strip*(s.stripSize+s.sumSize)
	return s.file, start, start + min(s.stripSize, s.saved-strip*s.stripSize) + s.sumSize
}

func (s *strips) read(dst []byte, strip int64, ahead media.Ahead) error {
	_, start, end := s.locate(strip)
	if err := s.readChecked(dst[:end-start-s.sumSize], start, ahead); err != nil {
		return fmt.Errorf("partclone strip %d, at offset %d of %q, is damaged: %w", strip, start, s.file.Name(), err)
	}
	return nil
}

func (s *strips) readChecked(data []byte, start int64, ahead media.Ahead) error {
	seed, stored := le.AppendUint32(nil, crcSeed), make([]byte, s.sumSize)
	if s.chained && start > s.data {
		if _, err := ahead.Read(s.file, seed, start-s.sumSize); err != nil {
			return err
		}
	}
	if _, err := ahead.Read(s.file, data, start); err != nil {
		return err
	}
	if _, err := ahead.Read(s.file, stored, start+int64(len(data))); err != nil {
		return err
	}
	if s.kind == sumCRC32 && crc(le.Uint32(seed), data) == le.Uint32(stored) || s.kind == sumXXH64 && xxhash.Sum64(data) == le.Uint64(stored) {
		return nil
	}
	return errors.New("it fails its checksum")
}
