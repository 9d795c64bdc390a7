// Package vhd reads fixed, dynamic and differencing Virtual Hard Disks.
//
// Every VHD ends with a 512-byte footer, and a fixed one is just the disk and
// that footer. The others start with a copy of it, which points to a header,
// which points to a table of each block's sector. A block is a bitmap of the
// sectors that it holds, padded to a sector, and then the data. Integers are
// big-endian.
package vhd

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"strings"
	"time"

	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/sectors"
)

// Format is the container's name.
const Format = "VHD"

const (
	magic       = "conectix"
	headerMagic = "cxsparse"
	sectorSize  = 512
	unallocated = 0xffffffff

	fixed        = 2
	dynamic      = 3
	differencing = 4
)

var be = binary.BigEndian

type footer []byte

func (f footer) header() int64   { return media.Offset(be.Uint64(f[16:]), 1) }
func (f footer) size() uint64    { return be.Uint64(f[48:]) }
func (f footer) kind() uint32    { return be.Uint32(f[60:]) }
func (f footer) id() string      { return media.GUID(f[68:]).String() }
func (f footer) sealed() bool    { return sealed(f, 64) }
func (f footer) creator() string { return strings.Trim(string(f[28:32]), " \x00") }

// sealed reports whether the field at sumAt is the complement of the sum of the other bytes.
func sealed(b []byte, sumAt int) bool {
	var sum uint32
	for i, c := range b {
		if i < sumAt || i >= sumAt+4 {
			sum += uint32(c)
		}
	}
	return ^sum == be.Uint32(b[sumAt:])
}

func readFooter(f *media.File, off int64) footer {
	b, err := f.Bytes(off, 511) // before 2004 the footer had no 512th byte
	if err != nil || string(b[:8]) != magic {
		return nil
	}
	return b
}

// lastFooter returns the footer at the end of f, unless it belongs to a VHD
// that merely lies at the end of a raw disk. One with a wrong checksum must be
// borne out: by the length of a fixed disk, or by its copy.
func lastFooter(f *media.File) footer {
	for _, off := range []int64{f.Size() - 512, f.Size() - 511} {
		switch foot := readFooter(f, off); {
		case foot == nil:
		case foot.kind() == fixed && foot.size() == uint64(off):
			return foot
		case !foot.sealed() && !bytes.Equal(foot, readFooter(f, 0)):
		case foot.kind() != fixed && f.Has(foot.header(), headerMagic):
			return foot
		}
	}
	return nil
}

// Detect reports whether f is a VHD.
func Detect(f *media.File) bool { return f.Has(0, magic) || lastFooter(f) != nil }

// Open opens the VHD in f.
func Open(f *media.File) (*media.Container, error) {
	c := &media.Container{Format: Format}
	foot := lastFooter(f)
	if foot == nil {
		if foot = readFooter(f, 0); foot == nil || !foot.sealed() || foot.kind() == fixed {
			return nil, errors.New("the VHD's footer and its copy are both damaged")
		}
		c.Warnf("the footer of %q is missing or damaged, so the file may be cut short; using the copy at its start", f.Name())
	} else if !foot.sealed() {
		c.Warnf("the footer of %q has a wrong checksum, but agrees with the rest of the file; using it", f.Name())
	}
	size, err := media.CheckSize(foot.size(), 1)
	if err != nil {
		return nil, err
	}
	kind, ok := map[uint32]string{fixed: "fixed", dynamic: "dynamic", differencing: "differencing"}[foot.kind()]
	if !ok {
		return nil, fmt.Errorf("the VHD is of unknown type %d", foot.kind())
	}
	c.ID = foot.id()
	c.Detailf("Type", "%s", kind)
	c.Detailf("Identifier", "%s", c.ID)
	c.Detailf("Created", "%s", time.Date(2000, 1, 1, 0, 0, int(be.Uint32(foot[24:])), 0, time.UTC).Format(time.RFC3339))
	c.Detailf("Created with", "%s", foot.creator())
	if foot.kind() == fixed {
		c.Disk = media.Whole(f.Read, size)
		return c, nil
	}

	header, err := f.Bytes(foot.header(), 1024)
	if err != nil {
		return nil, err
	}
	if string(header[:8]) != headerMagic || !sealed(header, 36) {
		return nil, fmt.Errorf("the VHD's header at offset %d is damaged", foot.header())
	}
	r := &reader{
		file: f, size: size, table: media.Offset(be.Uint64(header[16:]), 1),
		blocks: int64(be.Uint32(header[28:])), blockSize: int64(be.Uint32(header[32:])),
	}
	if r.blockSize < sectorSize || bits.OnesCount64(uint64(r.blockSize)) != 1 {
		return nil, fmt.Errorf("the VHD claims blocks of %d bytes", r.blockSize)
	}
	if foot.kind() == differencing {
		r.parent = readParent(f, header)
		if foot.creator() == "vbox" { // it keeps snapshots in a folder below the base
			r.parent.Recognise = func(f *media.File) bool {
				other := lastFooter(f)
				return other != nil && other.id() == r.parent.IDs[0]
			}
		}
	}
	c.Disk, c.Parent = r, r.parent
	c.Detailf("Block size", "%d", r.blockSize)
	return c, nil
}

func readParent(f *media.File, header []byte) *media.Parent {
	const maxPath = 64 << 10
	p := &media.Parent{Format: Format, IDs: []string{media.GUID(header[40:]).String()}}
	add := func(path string) {
		if path != "" {
			p.Paths = append(p.Paths, path)
		}
	}
	add(media.UTF16(header[64:576], be))
	for i := range 8 {
		locator := header[576+24*i:]
		if code := string(locator[:4]); code == "W2ru" || code == "W2ku" {
			size := min(int64(be.Uint32(locator[8:])), maxPath)
			if b, err := f.Bytes(media.Offset(be.Uint64(locator[16:]), 1), size); err == nil {
				add(media.UTF16(b, binary.LittleEndian))
			}
		}
	}
	return p
}

type reader struct {
	file                           *media.File
	parent                         *media.Parent
	size, table, blocks, blockSize int64
}

func (r *reader) Size() int64 { return r.size }

func (r *reader) ReadAt(p []byte, off int64) (int, error) {
	return media.ReadPieces(p, off, r.size, r.readPiece)
}

func (r *reader) readPiece(p []byte, off int64) (int, error) {
	block, skip := off/r.blockSize, off%r.blockSize
	if block >= r.blocks {
		return 0, sectors.Bad(r.size-off, fmt.Errorf("the block table of %q ends before its disk does", r.file.Name()))
	}
	p = media.Clip(p, r.blockSize-skip)
	var entry [4]byte
	if err := r.file.Lookup(entry[:], r.table+4*block); err != nil {
		return 0, sectors.Bad(r.blockSize-skip, err)
	}
	switch be.Uint32(entry[:]) {
	case unallocated:
		return r.parent.Read(p, off)
	case 0:
		return 0, sectors.Bad(r.blockSize-skip, fmt.Errorf("the block table of %q is damaged: block %d is at offset 0", r.file.Name(), block))
	}
	bitmap := int64(be.Uint32(entry[:])) * sectorSize
	const bitmapSectorCovers = 8 * sectorSize * sectorSize
	data := bitmap + (r.blockSize+bitmapSectorCovers-1)/bitmapSectorCovers*sectorSize
	held, p, err := r.file.SectorRun(media.Bitmap{Offset: bitmap, SectorSize: sectorSize, HighFirst: true}, p, skip)
	switch {
	case err != nil:
		return 0, err
	case !held:
		return r.parent.Read(p, off)
	}
	return r.file.Read(p, data+skip)
}
