package clone

import (
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"
	"strings"

	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/sectors"
)

// A partclone image is a header, a bitmap of the clusters that it holds, and
// those clusters. In version 2 the header and the bitmap each end in a CRC, and
// so does each strip of clusters. In version 1 the bitmap has a byte for each
// cluster, and the CRC after each cluster covers only its first byte.

const (
	// Partclone is the format's name.
	Partclone = "partclone"
	// PartcloneMagic starts the file.
	PartcloneMagic = "partclone-image"
)

const (
	v1HeaderSize = 4160
	v1BitmapEnd  = "BiTmAgIc"
	v2HeaderSize = 110

	bitmapOfBits, bitmapOfBytes = 1, 8
)

type partclone struct {
	file              *media.File
	size, clusterSize int64
	clusters          int64
	runs              runs  // at counts the bytes of the clusters before
	saved             int64 // bytes of all the clusters
	data              int64 // where the first is in the file

	// readSaved reads the clusters as if they lay end to end. It may fill less than p.
	readSaved media.ReadFunc
}

// OpenPartclone opens the partclone image in f.
func OpenPartclone(f *media.File) (*media.Container, error) {
	c, r := &media.Container{Format: Partclone}, &partclone{file: f}
	h, err := f.Bytes(0, v2HeaderSize)
	switch {
	case err != nil:
	case string(h[30:34]) == "0001":
		err = r.openV1(c, h)
	case string(h[30:34]) == "0002":
		err = r.openV2(c, h)
	default:
		err = fmt.Errorf("it is of unknown version %q; %s", h[30:34], restore)
	}
	if err != nil {
		return nil, fmt.Errorf("the partclone image cannot be used: %w", err)
	}
	c.Disk = withoutFiller(r, Partclone)
	c.Detailf("Cluster size", "%d", r.clusterSize)
	c.Detailf("Clusters saved", "%d of %d", r.saved/r.clusterSize, r.clusters)
	return c, nil
}

const restore = "restore it with 'partclone.restore --restore_raw_file'"

func text(field []byte) string {
	s, _, _ := strings.Cut(string(field), "\x00")
	return s
}

// crc continues one of partclone's CRCs, which lack the usual last inversion.
func crc(sum uint32, b []byte) uint32 { return ^crc32.Update(^sum, crc32.IEEETable, b) }

const crcSeed = 1<<32 - 1

func (r *partclone) setGeometry(clusterSize uint32, deviceSize, clusters uint64) (err error) {
	if r.clusterSize, err = checkClusterSize(clusterSize); err != nil {
		return err
	}
	if r.size, err = media.CheckSize(clusters, r.clusterSize); err != nil {
		return err
	}
	r.clusters, r.size = int64(clusters), max(r.size, media.Offset(deviceSize, 1))
	return nil
}

func (r *partclone) openV1(c *media.Container, h []byte) error {
	c.Detailf("File system", "%s", text(h[15:30]))
	c.Detailf("Checksums", "none that covers the data")
	if err := r.setGeometry(le.Uint32(h[36:]), le.Uint64(h[40:]), le.Uint64(h[48:])); err != nil {
		return err
	}
	if _, err := r.readBitmap(v1HeaderSize, bitmapOfBytes); err != nil {
		return err
	}
	if !r.file.Has(r.data, v1BitmapEnd) {
		return errBitmap
	}
	r.data += int64(len(v1BitmapEnd))
	// Some 64-bit builds gave each CRC eight bytes, and only the file's size shows it.
	for _, stride := range []int64{r.clusterSize + 4, r.clusterSize + 8} {
		if r.data+r.saved/r.clusterSize*stride == r.file.Size() {
			r.readUnchecked(r.clusterSize, stride)
			return nil
		}
	}
	return errors.New("its size does not fit its bitmap, so it is cut short or damaged; " + restore)
}

func (r *partclone) openV2(c *media.Container, h []byte) error {
	const littleEndian = 0xc0de
	switch mode := h[105]; {
	case le.Uint16(h[34:]) != littleEndian:
		return errors.New("it is damaged, or from a big-endian machine; " + restore)
	case crc(crcSeed, h[:106]) != le.Uint32(h[106:]):
		return errors.New("its header fails its checksum")
	case mode != bitmapOfBits:
		return fmt.Errorf("its bitmap is of kind %d; %s", mode, restore)
	}
	c.Detailf("Created with", "partclone %s", text(h[16:30]))
	c.Detailf("File system", "%s", text(h[36:52]))
	if err := r.setGeometry(le.Uint32(h[84:]), le.Uint64(h[52:]), le.Uint64(h[60:])); err != nil {
		return err
	}
	sum, err := r.readBitmap(v2HeaderSize, bitmapOfBits)
	if err != nil {
		return err
	}
	if !r.file.Has(r.data, string(le.AppendUint32(nil, sum))) {
		return errBitmap
	}
	r.data += 4
	return r.openStrips(c, h)
}

var errBitmap = errors.New("its bitmap is damaged, so no cluster can be placed")

// readBitmap finds the runs, sets r.data to the bitmap's end, and returns its CRC.
func (r *partclone) readBitmap(start, bitsPerCluster int64) (sum uint32, err error) {
	const window = 1 << 20
	sum, r.data = crcSeed, start+(r.clusters*bitsPerCluster+7)/8
	for off := start; off < r.data; off += window {
		b, err := r.file.Bytes(off, min(window, r.data-off))
		if err != nil {
			return 0, err
		}
		sum = crc(sum, b)
		for i, held := range b {
			first := (off - start + int64(i)) * 8 / bitsPerCluster
			if bitsPerCluster == bitmapOfBytes && held > 1 {
				return 0, errBitmap
			}
			for held != 0 {
				from := bits.TrailingZeros8(held)
				to := from + bits.TrailingZeros8(^(held >> from))
				held = held >> to << to
				if err := r.hold(first+int64(from), min(first+int64(to), r.clusters)); err != nil {
					return 0, err
				}
			}
		}
	}
	return sum, nil
}

func (r *partclone) hold(first, end int64) error {
	if first >= end {
		return nil
	}
	held := run{first * r.clusterSize, end * r.clusterSize, r.saved}
	r.saved += held.end - held.start
	return r.runs.add(held)
}

func (r *partclone) readUnchecked(unit, stride int64) {
	r.readSaved = func(p []byte, off int64) (int, error) { return readSpaced(r.file, r.data, unit, stride, p, off) }
}

func (r *partclone) Size() int64 { return r.size }

func (r *partclone) ReadAt(p []byte, off int64) (int, error) {
	return media.ReadPieces(p, off, r.size, r.readPiece)
}

func (r *partclone) readPiece(p []byte, off int64) (int, error) {
	held, found := r.runs.from(off)
	switch {
	case !found:
		return 0, sectors.Bad(r.size-off, leftOut(Partclone))
	case off < held.start:
		return 0, sectors.Bad(held.start-off, leftOut(Partclone))
	}
	n, err := r.readSaved(media.Clip(p, held.end-off), held.at+off-held.start)
	return n, media.Within(held.end-off-int64(n), err)
}
