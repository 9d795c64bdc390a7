package rescue

import (
	"encoding/binary"
	"io"
)

const (
	sector         = 512
	maxClusterSize = 2 << 20
	maxOffset      = 1 << 60 // so that sums of offsets cannot overflow
)

var le = binary.LittleEndian

// isSectorsUpTo reports whether n bytes are a power of two of sectors.
func isSectorsUpTo(n, highest int64) bool { return n >= sector && n <= highest && n&(n-1) == 0 }

// A Boot is where a boot sector puts things, in bytes from the volume's start.
// Its backup is the same, and lies at Size.
type Boot struct {
	SectorSize, ClusterSize int64
	Size, MFT               int64
}

func isBoot(b []byte) bool      { return string(b[3:11]) == "NTFS    " }
func isBitLocker(b []byte) bool { return string(b[3:11]) == "-FVE-FS-" }

// isBitLockerRecord reports whether b starts a copy of BitLocker's metadata, or the header of its map.
func isBitLockerRecord(b []byte) bool {
	return string(b[:8]) == "-FVE-FS-" || string(b[:8]) == "FVE-EOW\x00"
}

// parseBoot only proposes a volume: package ntfs has the last word on it.
func parseBoot(b []byte) (Boot, bool) {
	if !isBoot(b) {
		return Boot{}, false
	}
	boot := Boot{SectorSize: int64(le.Uint16(b[0x0B:]))}
	boot.ClusterSize = boot.SectorSize * int64(b[0x0D])
	if b[0x0D] > 0x80 {
		boot.ClusterSize = boot.SectorSize << min(-b[0x0D], 32)
	}
	sectors, mft := le.Uint64(b[0x28:]), le.Uint64(b[0x30:])
	if !isSectorsUpTo(boot.SectorSize, 4096) || !isSectorsUpTo(boot.ClusterSize, maxClusterSize) ||
		sectors == 0 || sectors > uint64(maxOffset/boot.SectorSize) {
		return Boot{}, false
	}
	boot.Size = int64(sectors) * boot.SectorSize
	boot.MFT = int64(min(mft, uint64(boot.Size/boot.ClusterSize))) * boot.ClusterSize
	return boot, true
}

// ReadBoot returns the boot sector at off, if there is one.
func ReadBoot(r io.ReaderAt, off int64) (Boot, bool) { return parseBoot(read(r, off, sector)) }

// Length returns the bytes that the volume takes, with its backup boot sector.
func (b Boot) Length() int64 { return b.Size + b.SectorSize }
