package ntfs

import (
	"fmt"

	"www.velocidex.com/golang/go-ntfs/parser"
)

const (
	bootSectorSize = 512
	// backupSearch is how far before the image's end the backup boot sector is
	// sought, since partitions and containers are often padded.
	backupSearch = 4 << 20
)

// bootSector is the geometry of a volume, in bytes.
type bootSector struct {
	sectorSize, clusterSize, recordSize int64
	size, mftOffset, mirrorOffset       int64
	serial                              uint64
}

func parseBootSector(b []byte) (bootSector, error) {
	fields := parser.NTFS_BOOT_SECTOR{Reader: buffer(b), Profile: profile}
	if len(b) < bootSectorSize || fields.Oemname() != "NTFS    " {
		return bootSector{}, ErrNotNTFS
	}
	boot := bootSector{sectorSize: int64(fields.Sector_size()), serial: u64(b, 0x48)}
	if !powerOfTwoIn(boot.sectorSize, 256, 4096) {
		return boot, corruptf("boot sector: sectors of %d bytes, expected a power of two up to 4096", boot.sectorSize)
	}
	// go-ntfs knows neither form of exponent below for clusters above 64 KiB.
	boot.clusterSize = fields.ClusterSize()
	if perCluster := b[0x0D]; perCluster > 0x80 {
		boot.clusterSize = boot.sectorSize << min(-perCluster, 32)
	}
	if !powerOfTwoIn(boot.clusterSize, 256, maxClusterSize) {
		return boot, corruptf("boot sector: clusters of %d bytes, expected a power of two up to %d", boot.clusterSize, maxClusterSize)
	}
	boot.recordSize = int64(int8(b[0x40])) * boot.clusterSize
	if boot.recordSize < 0 {
		boot.recordSize = fields.RecordSize()
	}
	if !powerOfTwoIn(boot.recordSize, fixupStride, maxRecordSize) {
		return boot, corruptf("boot sector: records of %d bytes, expected a power of two from 512 to %d", boot.recordSize, maxRecordSize)
	}
	sectors := fields.VolumeSize()
	if sectors <= 0 || sectors > maxStreamSize/boot.sectorSize {
		return boot, corruptf("boot sector: a volume of %d sectors", uint64(sectors))
	}
	boot.size = sectors * boot.sectorSize
	clusters := uint64(boot.size / boot.clusterSize)
	mft, mirror := u64(b, 0x30), u64(b, 0x38)
	if mft >= clusters && mirror >= clusters {
		return boot, corruptf("boot sector: the $MFT is at cluster %d, expected one below %d", mft, clusters)
	}
	boot.mftOffset = int64(min(mft, clusters)) * boot.clusterSize
	boot.mirrorOffset = int64(min(mirror, clusters)) * boot.clusterSize
	return boot, nil
}

func (d device) bootSector() (bootSector, error) {
	b := make([]byte, bootSectorSize)
	if d.size < bootSectorSize {
		return bootSector{}, ErrNotNTFS
	}
	if gaps := d.read(b, 0, 0, nil); gaps != nil {
		return bootSector{}, fmt.Errorf("boot sector: %w", gaps[0].cause)
	}
	return parseBootSector(b)
}

// backupBootSector finds the copy that follows the volume's last sector.
func (d device) backupBootSector() (bootSector, bool) {
	start := max(d.size-backupSearch, 0) &^ (bootSectorSize - 1)
	tail := make([]byte, (d.size-start)&^(bootSectorSize-1))
	d.read(tail, start, 0, nil)
	for at := len(tail) - bootSectorSize; at >= 0; at -= bootSectorSize {
		if boot, err := parseBootSector(tail[at:]); err == nil && boot.size == start+int64(at) {
			return boot, true
		}
	}
	return bootSector{}, false
}
