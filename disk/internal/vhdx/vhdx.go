// Package vhdx reads fixed, dynamic and differencing VHDX files ([MS-VHDX]).
//
// Two headers, of which the newer counts, point to a log of pending changes to
// the file's own structures. A region table, also kept twice, points to the
// metadata and to the block allocation table (BAT). After each chunk of blocks,
// which is 2^23 sectors, the BAT has an entry for that chunk's sector bitmap.
package vhdx

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/sectors"
)

const (
	// Format is the container's name.
	Format = "VHDX"
	// Magic starts the file.
	Magic = "vhdxfile"
)

const (
	kib = 1 << 10
	mib = 1 << 20

	chunkSectors   = 1 << 23
	batRegion      = "2dc27766-f623-4200-9d64-115e9bfd4a08"
	metadataRegion = "8b7ca206-4790-4b9a-b8fe-575f050f886e"
)

// The states of a BAT entry.
const (
	notPresent       = 0
	undefined        = 1
	zero             = 2
	unmapped         = 3
	unmappedDraft    = 5 // as version 0.95 of the specification numbered it
	fullyPresent     = 6
	partiallyPresent = 7
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

type region struct{ offset, size int64 }

// sealed reports whether b starts with magic and a CRC-32C of itself.
func sealed(b []byte, magic string) bool {
	sum := crc32.Update(0, castagnoli, b[:4])
	sum = crc32.Update(sum, castagnoli, make([]byte, 4))
	return string(b[:4]) == magic && crc32.Update(sum, castagnoli, b[8:]) == le.Uint32(b[4:])
}

// Open opens the VHDX in f.
func Open(f *media.File) (*media.Container, error) {
	c := &media.Container{Format: Format}
	header, err := readHeader(c, f)
	if err != nil {
		return nil, err
	}
	c.ID = media.GUID(header[32:]).String()
	if f, err = replayLog(c, f, header); err != nil {
		return nil, fmt.Errorf("the VHDX has a pending log that cannot be replayed: %w", err)
	}
	regions, err := readRegions(c, f)
	if err != nil {
		return nil, err
	}
	r := &reader{file: f, bat: regions[batRegion]}
	if err := r.readMetadata(c, regions[metadataRegion]); err != nil {
		return nil, fmt.Errorf("the VHDX's metadata cannot be used: %w", err)
	}
	if creator, err := f.Bytes(8, 512); err == nil {
		c.Detailf("Created with", "%s", media.UTF16(creator, le))
	}
	c.Disk, c.Parent = r, r.parent
	return c, nil
}

func readHeader(c *media.Container, f *media.File) ([]byte, error) {
	var newest []byte
	for _, off := range []int64{64 * kib, 128 * kib} {
		b, err := f.Bytes(off, 4*kib)
		if err != nil || !sealed(b, "head") {
			c.Warnf("the header at offset %d of %q is damaged; using the other, which may be older", off, f.Name())
		} else if newest == nil || le.Uint64(b[8:]) > le.Uint64(newest[8:]) {
			newest = b
		}
	}
	if newest == nil {
		return nil, errors.New("both headers of the VHDX are damaged or missing")
	}
	if version := le.Uint16(newest[66:]); version != 1 {
		return nil, fmt.Errorf("the VHDX is of unknown version %d", version)
	}
	return newest, nil
}

func readRegions(c *media.Container, f *media.File) (map[string]region, error) {
	for _, off := range []int64{192 * kib, 256 * kib} {
		b, err := f.Bytes(off, 64*kib)
		if err != nil || !sealed(b, "regi") || le.Uint32(b[8:]) > 2047 {
			c.Warnf("the first region table of %q is damaged; using its copy", f.Name())
			continue
		}
		regions := make(map[string]region)
		for i := range le.Uint32(b[8:]) {
			entry := b[16+32*i:]
			id := media.GUID(entry).String()
			if id != batRegion && id != metadataRegion && le.Uint32(entry[28:])&1 != 0 {
				return nil, fmt.Errorf("the VHDX needs region %s, which is not known", id)
			}
			regions[id] = region{media.Offset(le.Uint64(entry[16:]), 1), int64(le.Uint32(entry[24:]))}
		}
		if regions[batRegion].offset < mib || regions[metadataRegion].offset < mib {
			return nil, errors.New("the VHDX lacks its block table or its metadata")
		}
		return regions, nil
	}
	return nil, errors.New("both region tables of the VHDX are damaged or missing")
}

type reader struct {
	file                        *media.File
	parent                      *media.Parent
	bat                         region
	size, blockSize, sectorSize int64
}

func (r *reader) Size() int64 { return r.size }

func (r *reader) ReadAt(p []byte, off int64) (int, error) {
	return media.ReadPieces(p, off, r.size, r.readPiece)
}

func (r *reader) readPiece(p []byte, off int64) (int, error) {
	chunkSize := chunkSectors * r.sectorSize
	block, skip, chunk := off/r.blockSize, off%r.blockSize, off/chunkSize
	p = media.Clip(p, r.blockSize-skip)
	state, data, err := r.entry(block + chunk)
	switch {
	case err != nil:
	case state == notPresent:
		return r.parent.Read(p, off)
	case state == undefined || state == zero || state == unmapped || state == unmappedDraft:
		return media.Zeros(p, off)
	case state == fullyPresent:
		return r.file.Read(p, data+skip)
	case state == partiallyPresent && r.parent != nil:
		var bitmap int64
		if bitmap, err = r.bitmap(chunk); err != nil {
			break
		}
		held, p, err := r.file.SectorRun(media.Bitmap{Offset: bitmap, SectorSize: r.sectorSize}, p, off%chunkSize)
		switch {
		case err != nil:
			return 0, err
		case !held:
			return r.parent.Read(p, off)
		}
		return r.file.Read(p, data+skip)
	default:
		err = r.damaged("block %d is in state %d", block, state)
	}
	return 0, sectors.Bad(r.blockSize-skip, err)
}

func (r *reader) bitmap(chunk int64) (int64, error) {
	entries := chunkSectors*r.sectorSize/r.blockSize + 1
	state, offset, err := r.entry((chunk+1)*entries - 1)
	if err == nil && state != fullyPresent {
		err = r.damaged("chunk %d has no sector bitmap", chunk)
	}
	return offset, err
}

func (r *reader) entry(index int64) (state byte, offset int64, err error) {
	if 8*index+8 > r.bat.size {
		return 0, 0, r.damaged("it ends before the disk does")
	}
	var b [8]byte
	if err := r.file.Lookup(b[:], r.bat.offset+8*index); err != nil {
		return 0, 0, err
	}
	state, offset = b[0]&7, media.Offset(le.Uint64(b[:])>>20, mib)
	if state >= fullyPresent && offset == 0 {
		return 0, 0, r.damaged("entry %d points to offset 0", index)
	}
	return state, offset, nil
}

func (r *reader) damaged(format string, args ...any) error {
	return fmt.Errorf("the block table of %q is damaged: %s", r.file.Name(), fmt.Sprintf(format, args...))
}
