package vmdk

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/ntfsz/ntfsz/disk/internal/inflate"
	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/sectors"
)

// A sparse extent keeps grains. A directory points to tables, and those to
// grains. In the hosted and COWD layouts an entry is a 32-bit sector number,
// or 0 for what the parent has. A stream-optimised extent is a hosted one
// whose grains are zlib streams.

const (
	hostedMagic = "KDMV"
	cowdMagic   = "COWD"

	maxGrainSize = 16 << 20

	// What lookup returns in place of an offset.
	inParent = -1
	allZeros = -2
)

type sparse struct {
	file   *media.File
	parent *media.Parent
	start  int64 // of the extent, on the disk

	capacity, grainSize int64
	directory, perTable int64
	lookup              func(grain int64) (offset int64, err error)

	zeroEntries bool // an entry of 1 means zeros
	markers     bool // a compressed grain starts with its sector and its size
	compressed  *media.Chunks
}

func openSparse(c *media.Container, f *media.File, start int64) (media.ReadFunc, error) {
	header, err := f.Bytes(0, sectorSize)
	if err != nil {
		return nil, err
	}
	s := &sparse{file: f, parent: c.Parent, start: start}
	s.lookup = s.lookupSector
	switch {
	case f.Has(0, hostedMagic):
		err = s.parseHosted(c, header)
	case f.Has(0, cowdMagic):
		s.perTable = 4096
		err = s.setGeometry(uint64(le.Uint32(header[12:])), uint64(le.Uint32(header[16:])), uint64(le.Uint32(header[20:])))
		s.capacity = min(s.capacity, media.Offset(uint64(le.Uint32(header[24:])), s.perTable*max(s.grainSize, 1)))
	case f.Has(0, seSparseMagic):
		err = s.parseSESparse(header)
	default:
		err = errors.New("it is not a sparse extent")
	}
	if err != nil {
		return nil, err
	}
	return func(p []byte, off int64) (int, error) {
		return media.ReadPieces(p, off, media.MaxSize, s.readPiece)
	}, nil
}

// setGeometry takes its arguments in sectors.
func (s *sparse) setGeometry(capacity, grain, directory uint64) (err error) {
	if bits.OnesCount64(grain) != 1 || grain > maxGrainSize/sectorSize || s.perTable == 0 || directory == 0 {
		return fmt.Errorf("the VMDK header is damaged: it claims grains of %d sectors, %d to a table, and a directory at sector %d",
			grain, s.perTable, directory)
	}
	s.grainSize, s.directory = int64(grain)*sectorSize, media.Offset(directory, sectorSize)
	s.capacity, err = media.CheckSize(capacity, sectorSize)
	return err
}

func (s *sparse) parseHosted(c *media.Container, header []byte) error {
	const (
		newlineTest, zeroEntries, markers = 1 << 0, 1 << 2, 1 << 17
		directoryAtEnd                    = 1<<64 - 1
	)
	if le.Uint64(header[56:]) == directoryAtEnd {
		// A footer, before the end-of-stream marker, repeats the header and has the offset.
		off := s.file.Size()/sectorSize*sectorSize - 2*sectorSize
		footer, err := s.file.Bytes(off, sectorSize)
		if err != nil || off == 0 || string(footer[:4]) != hostedMagic {
			return errors.New("the stream-optimised VMDK lacks its footer: the file is cut short")
		}
		header = footer
	}
	version, flags, method := le.Uint32(header[4:]), le.Uint32(header[8:]), le.Uint16(header[77:])
	if version > 3 || method > 1 {
		return fmt.Errorf("the VMDK is of unknown version %d or compression %d", version, method)
	}
	if flags&newlineTest != 0 && string(header[73:77]) != "\n \r\n" {
		return errors.New("the VMDK's line ends were changed by a transfer as text: copy it again, as binary")
	}
	s.perTable, s.zeroEntries, s.markers = int64(le.Uint32(header[44:])), flags&zeroEntries != 0, flags&markers != 0
	if err := s.setGeometry(le.Uint64(header[12:]), le.Uint64(header[20:]), le.Uint64(header[56:])); err != nil {
		return err
	}
	if method == 1 {
		s.compressed = s.file.Pool.Chunks(s.grainSize, s.inflateGrain, s.locateGrain)
	}
	if header[72] != 0 {
		c.Warnf("%q was not closed cleanly; the last writes may be absent", s.file.Name())
	}
	return nil
}

func (s *sparse) lookupSector(grain int64) (int64, error) {
	at := s.directory
	for _, index := range [2]int64{grain / s.perTable, grain % s.perTable} {
		var entry [4]byte
		if err := s.file.Lookup(entry[:], at+4*index); err != nil {
			return 0, err
		}
		switch sector := int64(le.Uint32(entry[:])); {
		case sector == 0:
			return inParent, nil
		case sector == 1 && s.zeroEntries:
			return allZeros, nil
		case sector == 1:
			return 0, s.badEntry(grain, 1)
		default:
			at = sector * sectorSize
		}
	}
	return at, nil
}

func (s *sparse) badEntry(grain int64, entry uint64) error {
	return fmt.Errorf("the tables of %q are damaged: grain %d has the entry %#x", s.file.Name(), grain, entry)
}

func (s *sparse) readPiece(p []byte, off int64) (int, error) {
	if off >= s.capacity {
		return 0, sectors.Bad(media.MaxSize, fmt.Errorf("VMDK extent %q is smaller than its descriptor says", s.file.Name()))
	}
	grain, skip := off/s.grainSize, off%s.grainSize
	p = media.Clip(p, s.capacity-off)
	at, err := s.lookup(grain)
	switch {
	case err != nil:
		return 0, sectors.Bad(s.grainSize-skip, err)
	case at >= 0 && s.compressed != nil:
		return s.compressed.Read(p, off)
	}
	p = media.Stretch(p, skip, s.grainSize, func(n int64) bool {
		next, err := s.lookup(grain + n)
		return err == nil && (at < 0 && next == at || at >= 0 && next == at+n*s.grainSize)
	})
	switch at {
	case inParent:
		return s.parent.Read(p, s.start+off)
	case allZeros:
		return media.Zeros(p, off)
	}
	return s.file.Read(p, at+skip)
}

// locateGrain takes a grain to end where the next starts, since only its marker has its size.
func (s *sparse) locateGrain(grain int64) (f *media.File, start, end int64) {
	start, err := s.lookup(grain)
	if err != nil || start < 0 {
		return nil, 0, 0
	}
	end = start + 2*s.grainSize
	if (grain+1)*s.grainSize < s.capacity {
		if next, err := s.lookup(grain + 1); err == nil && next > start {
			end = min(end, next)
		}
	}
	return s.file, start, end
}

func (s *sparse) inflateGrain(dst []byte, grain int64, ahead media.Ahead) error {
	at, err := s.lookup(grain)
	if err != nil {
		return err
	}
	start, size := at, 2*s.grainSize
	if s.markers {
		var marker [12]byte
		_, err = ahead.Read(s.file, marker[:], at)
		if sector := le.Uint64(marker[:]); err == nil && sector != uint64(grain*s.grainSize/sectorSize) {
			err = fmt.Errorf("it says that it is for sector %d", sector)
		}
		start, size = at+int64(len(marker)), min(size, int64(le.Uint32(marker[8:])))
	}
	if err == nil {
		err = ahead.WithBytes(s.file, start, size, func(src []byte) error {
			_, err := inflate.Zlib(dst, src, min(s.grainSize, s.capacity-grain*s.grainSize))
			return err
		})
	}
	if err != nil {
		return fmt.Errorf("VMDK grain %d, at offset %d of %q, is damaged: %w", grain, at, s.file.Name(), err)
	}
	return nil
}
