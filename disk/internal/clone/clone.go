// Package clone reads the images of ntfsclone and of partclone, which
// Clonezilla uses. Both keep only a volume's clusters that are in use, in
// order. The others are absent: what they held is unknown.
package clone

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
	"sort"

	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/sectors"
)

const (
	sectorSize     = 512
	maxClusterSize = 2 << 20
	maxRuns        = 1 << 24
	maxRead        = 4 << 20 // of the file, in one call
)

var le = binary.LittleEndian

// A run is a range of the volume that the image holds.
type run struct {
	start, end int64
	at         int64 // where, as the format counts
}

// runs are in order, and apart.
type runs []run

// from returns the first run that ends after off.
func (list runs) from(off int64) (run, bool) {
	i := sort.Search(len(list), func(i int) bool { return list[i].end > off })
	if i == len(list) {
		return run{}, false
	}
	return list[i], true
}

// add appends a run, or lengthens the last if the two touch.
func (list *runs) add(r run) error {
	switch last := len(*list) - 1; {
	case last >= 0 && (*list)[last].end == r.start:
		(*list)[last].end = r.end
	case last+1 == maxRuns:
		return fmt.Errorf("the image has more than %d runs of clusters", maxRuns)
	default:
		*list = append(*list, r)
	}
	return nil
}

func checkClusterSize(size uint32) (int64, error) {
	if size < sectorSize || size > maxClusterSize || bits.OnesCount32(size) != 1 {
		return 0, fmt.Errorf("its header is damaged: it claims clusters of %d bytes", size)
	}
	return int64(size), nil
}

// A leftOut is the cause for clusters that the program of this name did not save.
type leftOut string

func (program leftOut) Error() string {
	return fmt.Sprintf("%s left these clusters out of the image", string(program))
}

// Absent tells the layers above that this is no damage.
func (leftOut) Absent() bool { return true }

// readSpaced reads data that lies in f from base on in units, each stride bytes
// after the last. off counts only the data. It may fill less than p.
func readSpaced(f *media.File, base, unit, stride int64, p []byte, off int64) (int, error) {
	skip := off % unit
	start := base + off/unit*stride + skip
	if p = media.Clip(p, maxRead); unit == stride {
		return f.Read(p, start)
	}
	last := off + int64(len(p)) - 1
	if size := base + last/unit*stride + last%unit + 1 - start; size > int64(len(p)) && start+size <= f.Size() {
		err := f.WithBytes(start, size, func(b []byte) error {
			for n := 0; n < len(p); skip = 0 {
				n += copy(media.Clip(p[n:], unit-skip), b)
				b = b[min(stride-skip, int64(len(b))):]
			}
			return nil
		})
		if err == nil {
			return len(p), nil
		}
	}
	return f.Read(media.Clip(p, unit-skip), start) // which finds where the damage starts
}

// withoutFiller returns d less the sectors that the program could not read under
// --rescue. It fills each with a word of ten bytes, and then question marks.
func withoutFiller(d media.Disk, program string) media.Disk {
	return &unfilled{d, fmt.Errorf("%s could not read this sector of the disk", program)}
}

type unfilled struct {
	media.Disk
	cause error
}

func (u *unfilled) ReadAt(p []byte, off int64) (int, error) {
	return media.ReadPieces(p, off, u.Size(), u.readPiece)
}

func (u *unfilled) readPiece(p []byte, off int64) (int, error) {
	if skip := off % sectorSize; skip != 0 || len(p) < sectorSize {
		if u.isFillerAt(off - skip) {
			return 0, sectors.Bad(sectorSize-skip, u.cause)
		}
		return u.Disk.ReadAt(media.Clip(p, sectorSize-skip), off)
	}
	n, err := u.Disk.ReadAt(p[:len(p)/sectorSize*sectorSize], off)
	for at := 0; at+sectorSize <= n; at += sectorSize {
		if u.isFiller(p[at:at+sectorSize], off+int64(at)) {
			return at, sectors.Bad(sectorSize, u.cause)
		}
	}
	return n, err
}

func (u *unfilled) isFillerAt(off int64) bool {
	sector := make([]byte, sectorSize)
	n, _ := u.Disk.ReadAt(sector, off) // the read that follows gives the error
	return n == sectorSize && u.isFiller(sector, off)
}

func (u *unfilled) isFiller(sector []byte, off int64) bool {
	const largestSector = 4096
	if sector[sectorSize-1] != '?' {
		return false
	}
	word := bytes.TrimRight(sector, "?")
	if len(word) == 0 {
		return off%largestSector != 0 && u.isFillerAt(off-sectorSize)
	}
	return len(word) <= 10 && (bytes.HasPrefix(word, []byte("BadS")) || bytes.HasPrefix(word, []byte("BADS")))
}
