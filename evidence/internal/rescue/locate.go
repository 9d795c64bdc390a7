package rescue

import (
	"cmp"
	"io"
	"slices"

	"github.com/ntfsz/ntfsz/internal/sectors"
	"github.com/ntfsz/ntfsz/ntfs"
)

// usualStarts are the sectors at which partitioning tools put a first volume,
// and at which Windows' installers put the one after their small partitions.
var usualStarts = []int64{
	32, 34, 40, 48, 56, 63, 64, 128, 256, 63 * 8, 1024, 2048, 4096, 8192, 16065, 16128, 32768, 34816, 65536, 65664, 80325, 81920,
	104448, 206848, 239616, 262178, 264192, 409640, 411648, 468992, 567296, 718848, 1026048, 1085440, 1126400, 1161216, 1259520, 1290240,
}

const (
	// tailSearch is how far a volume may stop short of the disk's end, or of
	// the next volume: a cylinder, and a dynamic disk's database.
	tailSearch = 9 << 20
	maxLocated = 32
)

// A Place is a volume that was found without a partition table.
type Place struct {
	Offset, Size int64
	ByBackup     bool // only its backup boot sector is left
	BitLocker    bool // its size is then unknown, and runs to whatever follows
}

// Locate finds, in order, the volumes that a few reads can: those at the usual
// starts, those that end near the end of r, and the neighbours of both.
func Locate(r io.ReaderAt, size int64) []Place {
	l := locator{r: sectors.NewReader(r), size: size}
	for _, start := range usualStarts {
		l.at(start * sector)
	}
	l.before(size)
	slices.SortFunc(l.places, func(a, b Place) int { return cmp.Compare(a.Offset, b.Offset) })
	for i := range l.places[:max(len(l.places)-1, 0)] {
		if p := &l.places[i]; p.BitLocker {
			p.Size = l.places[i+1].Offset - p.Offset
		}
	}
	return l.places
}

type locator struct {
	r      io.ReaderAt
	size   int64
	places []Place
}

func (l *locator) wants(start int64) bool {
	return start > 0 && start < l.size && len(l.places) < maxLocated &&
		!slices.ContainsFunc(l.places, func(p Place) bool { return p.Offset == start })
}

// at looks for a volume that starts here, and then for the next.
func (l *locator) at(start int64) {
	if !l.wants(start) {
		return
	}
	b := read(l.r, start, sector)
	if isBitLocker(b) {
		l.places = append(l.places, Place{Offset: start, Size: l.size - start, BitLocker: true})
	} else if boot, ok := parseBoot(b); ok && l.add(Place{Offset: start, Size: boot.Length()}) {
		const mib = 1 << 20
		end := start + boot.Length()
		aligned := (end + mib - 1) / mib * mib
		for _, next := range []int64{end, end + 63*sector, aligned, aligned + mib} {
			l.at(next)
		}
	}
}

// before looks for the backup boot sector of a volume that ends near here, and
// then for the volume before that one.
func (l *locator) before(end int64) {
	for _, p := range slices.Backward(l.backupsBefore(end)) {
		if slices.Contains(l.places, p) {
			l.before(p.Offset)
			return
		}
		if p.ByBackup = !isBoot(read(l.r, p.Offset, sector)); l.wants(p.Offset) && l.add(p) {
			l.before(p.Offset)
			return
		}
	}
}

// backupsBefore returns the places that the last boot sectors before end give, if they are backups.
func (l *locator) backupsBefore(end int64) (places []Place) {
	buffer := make([]byte, sweepStep)
	for from := max(end-tailSearch, 0) / sector * sector; end-from >= sector; from += sweepStep {
		held := buffer[:min(sweepStep, (end-from)/sector*sector)]
		fill(l.r, held, from)
		for at := 0; at < len(held); at += sector {
			if boot, ok := parseBoot(held[at:]); ok {
				places = append(places, Place{Offset: from + int64(at) - boot.Size, Size: boot.Length()})
			}
		}
	}
	return places[max(len(places)-maxLocated, 0):]
}

func (l *locator) add(p Place) bool {
	if _, ok := openAt(l.r, p.Offset, min(p.Size, l.size-p.Offset)); !ok {
		return false
	}
	l.places = append(l.places, p)
	return true
}

// openAt opens a volume that needs no rebuilding.
func openAt(r io.ReaderAt, start, size int64) (*ntfs.Volume, bool) {
	v, err := ntfs.Open(io.NewSectionReader(r, start, size), size)
	return v, err == nil && !v.Info().BareMFT
}
