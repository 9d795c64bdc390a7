package vmdk

import (
	"errors"
	"fmt"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// SEsparse is the layout of ESXi's snapshots on VMFS 6. Its entries have 64
// bits: a kind in the top four, and an index into an area of tables or of grains.

const seSparseMagic = "\xbe\xba\xfe\xca\x00\x00\x00\x00"

type seSparse struct {
	*sparse
	tables, grains int64
}

func (s *sparse) parseSESparse(header []byte) error {
	const knownVersion, tableSectors = 0x200000001, 64
	field := func(off int) uint64 { return le.Uint64(header[off:]) }
	if field(8) != knownVersion || field(32) != tableSectors || field(40) != 0 {
		return fmt.Errorf("it is SEsparse of unknown version %#x, table size %d or flags %#x", field(8), field(32), field(40))
	}
	volatile, err := s.file.Bytes(media.Offset(field(80), sectorSize), 32)
	if err != nil {
		return err
	}
	if le.Uint64(volatile[24:]) != 0 {
		return errors.New("it has a pending journal, which only ESXi can replay")
	}
	s.perTable = tableSectors * sectorSize / 8
	s.lookup = (&seSparse{s, media.Offset(field(144), sectorSize), media.Offset(field(192), sectorSize)}).locate
	return s.setGeometry(field(16), field(24), field(128))
}

func (s *seSparse) locate(grain int64) (int64, error) {
	const unmapped, zero, allocated = 1, 2, 3
	var b [8]byte
	if err := s.file.Lookup(b[:], s.directory+grain/s.perTable*8); err != nil {
		return 0, err
	}
	entry := le.Uint64(b[:])
	if entry>>32 == 0x10000000 {
		if err := s.file.Lookup(b[:], s.tables+(int64(uint32(entry))*s.perTable+grain%s.perTable)*8); err != nil {
			return 0, err
		}
		switch entry = le.Uint64(b[:]); entry >> 60 {
		case unmapped, zero:
			return allZeros, nil
		case allocated:
			// The index's low 12 bits are kept above the rest.
			return s.grains + media.Offset(entry>>48&0xfff|entry<<16>>4, s.grainSize), nil
		}
	}
	if entry != 0 {
		return 0, s.badEntry(grain, entry)
	}
	return inParent, nil
}
