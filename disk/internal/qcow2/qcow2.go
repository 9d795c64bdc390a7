// Package qcow2 reads QEMU's QCOW2 images, on go-qcow2reader.
//
// The disk is cut into clusters. An L1 table points to L2 tables, and those
// say of each cluster whether it is stored, compressed, zeros or the parent's.
// Integers are big-endian.
//
// Only the library's description of the header is used, because its reader
//   - opens whatever path a header names as its backing file;
//   - allocates what the header claims for tables and snapshots;
//   - follows table entries that are misaligned or lead into the header;
//   - reads neighbouring clusters one at a time, and inflates a cluster from
//     its start again for each 32 KiB;
//   - has no external data files, and cannot say which subclusters are the parent's;
//   - prints its warnings, and returns io.EOF for a file that is cut short.
package qcow2

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	lima "github.com/lima-vm/go-qcow2reader/image/qcow2"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const (
	// Format is the container's name.
	Format = "QCOW2"
	// Magic starts the file.
	Magic = lima.Magic
)

const (
	v2HeaderSize = 72
	v3HeaderSize = 104
	maxL1Size    = 32 << 20 // QEMU's own limit
	maxPath      = 1023
)

var be = binary.BigEndian

// parentFormats gives our names for QEMU's. A parent in any other is refused.
var parentFormats = map[string]string{
	"raw": "raw", "file": "raw", "host_device": "raw", "qcow2": Format, "vmdk": "VMDK", "vpc": "VHD", "vhdx": "VHDX",
}

type header struct {
	lima.HeaderFieldsV2
	lima.HeaderFieldsV3
	lima.HeaderFieldsAdditional
}

func (h *header) has(feature int) bool { return h.IncompatibleFeatures>>feature&1 != 0 }

func readHeader(f *media.File) (*header, error) {
	h := new(header)
	b, err := f.Bytes(0, int64(binary.Size(h)))
	if err != nil {
		return nil, err
	}
	if _, err := binary.Decode(b, be, h); err != nil {
		return nil, err
	}
	if h.Version == 2 {
		h.HeaderFieldsV3 = lima.HeaderFieldsV3{HeaderLength: v2HeaderSize}
	}
	if h.HeaderLength <= v3HeaderSize {
		h.CompressionType = lima.CompressionTypeZlib
	}
	switch {
	case h.Version != 2 && h.Version != 3:
		return nil, fmt.Errorf("this is QCOW version %d: convert it with 'qemu-img convert -O raw'", h.Version)
	case h.CryptMethod != lima.CryptMethodNone:
		return nil, errors.New("the QCOW2 is encrypted: decrypt it with 'qemu-img convert' and its password")
	case h.IncompatibleFeatures>>(lima.IncompatibleFeaturesExtendedL2EntriesBit+1) != 0 ||
		h.CompressionType > lima.CompressionTypeZstd:
		return nil, fmt.Errorf("the QCOW2 needs unknown features %#x or compression %d: convert it with 'qemu-img convert -O raw'",
			uint64(h.IncompatibleFeatures), uint8(h.CompressionType))
	case h.ClusterBits < 9 || h.ClusterBits > 21 || h.ClusterBits < 14 && h.has(lima.IncompatibleFeaturesExtendedL2EntriesBit):
		return nil, fmt.Errorf("the QCOW2 header is damaged: it claims clusters of 2^%d bytes", h.ClusterBits)
	case h.Version == 3 && h.HeaderLength < v3HeaderSize || h.HeaderLength > 1<<h.ClusterBits:
		return nil, fmt.Errorf("the QCOW2 header is damaged: it claims to be %d bytes", h.HeaderLength)
	case h.BackingFileOffset != 0 && h.BackingFileSize > maxPath:
		return nil, fmt.Errorf("the QCOW2 header is damaged: its parent's name has %d bytes", h.BackingFileSize)
	}
	return h, nil
}

// readExtensions returns the header extensions, which end with the first
// cluster or where the parent's name starts.
func readExtensions(f *media.File, h *header) (map[lima.HeaderExtensionType]string, error) {
	end := min(f.Size(), 1<<h.ClusterBits)
	if h.BackingFileOffset != 0 {
		end = min(end, media.Offset(h.BackingFileOffset, 1))
	}
	b, err := f.Bytes(0, end)
	if err != nil {
		return nil, err
	}
	extensions := make(map[lima.HeaderExtensionType]string)
	for off := int64(h.HeaderLength); off+8 <= end; {
		kind, size := lima.HeaderExtensionType(be.Uint32(b[off:])), int64(be.Uint32(b[off+4:]))
		if kind == lima.HeaderExtensionTypeEnd {
			break
		}
		if off += 8; off+size > end {
			return nil, fmt.Errorf("the QCOW2 header is damaged: an extension claims %d bytes", size)
		}
		extensions[kind] = string(b[off : off+size])
		off += (size + 7) &^ 7
	}
	return extensions, nil
}

// Open opens the QCOW2 in f.
func Open(f *media.File) (*media.Container, error) {
	h, err := readHeader(f)
	if err != nil {
		return nil, err
	}
	extensions, err := readExtensions(f, h)
	if err != nil {
		return nil, err
	}
	r, err := newReader(f, h)
	if err != nil {
		return nil, err
	}
	c := &media.Container{Format: Format, Disk: r}
	if h.BackingFileOffset != 0 && h.BackingFileSize != 0 {
		path, err := f.Bytes(media.Offset(h.BackingFileOffset, 1), int64(h.BackingFileSize))
		if err != nil {
			return nil, err
		}
		format := extensions[lima.HeaderExtensionTypeBackingFileFormatNameString]
		r.parent = &media.Parent{Paths: []string{string(path)}, Format: cmp.Or(parentFormats[format], format)}
		c.Parent = r.parent
	}

	if r.external {
		path := extensions[lima.HeaderExtensionTypeExternalDataFileNameString]
		c.Detailf("Data file", "%s", path)
		if data, err := f.Extent(c, path); err == nil {
			r.readData = data.Read
		} else {
			err = fmt.Errorf("the QCOW2's data file %q cannot be read: %w", media.Base(path), err)
			c.Warnf("%v", err)
			r.readData = media.Absent(err)
		}
	}

	c.Detailf("Version", "%d", h.Version)
	c.Detailf("Cluster size", "%d", r.clusterSize)
	if h.NbSnapshots > 0 {
		c.Detailf("Internal snapshots", "%d (the current state is read)", h.NbSnapshots)
	}
	if h.has(lima.IncompatibleFeaturesCorruptBit) {
		c.Warnf("QEMU has marked %q as corrupt; its tables may lead to wrong data", f.Name())
	}
	if h.has(lima.IncompatibleFeaturesDirtyBit) {
		c.Warnf("%q was not closed cleanly; the last writes may be absent", f.Name())
	}
	return c, nil
}
