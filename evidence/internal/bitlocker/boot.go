package bitlocker

import (
	"fmt"
	"math/bits"
)

const (
	bootSize  = 512
	signature = "-FVE-FS-"

	plainGUID          = "4967D63B-2E29-4AD8-8399-F6A339E3D001"
	encryptOnWriteGUID = "92A84D3B-DD80-4D0E-9E4E-B1E3284EAED8"
)

// A bootSector says where the metadata is. Since Windows 7 it has a GUID, three
// offsets of metadata and, if it is encrypt-on-write, two of the map. To Go
// keeps those further in, behind the fields of a FAT volume that older systems
// can read. Vista keeps NTFS's sector, with the first copy's cluster in place
// of the mirror's.
type bootSector struct {
	sectorSize, clusterSize int64
	metadata                []int64
	encryptOnWrite          bool
	maps                    []int64
}

func parseBoot(b []byte) (bootSector, error) {
	boot := bootSector{sectorSize: int64(u16(b, 11))}
	boot.clusterSize = boot.sectorSize * max(int64(b[13]), 1)
	signed, at := string(b[3:11]) == signature, 424
	if signed {
		at = 160
	}
	switch guid := GUID(b[at:]).String(); {
	case string(b[3:11]) == "NTFS    ":
		return boot, ErrNotBitLocker
	case guid == encryptOnWriteGUID:
		boot.encryptOnWrite, boot.maps = true, []int64{offset(b, at+40), offset(b, at+48)}
		fallthrough
	case guid == plainGUID:
		boot.metadata = []int64{offset(b, at+16), offset(b, at+24), offset(b, at+32)}
	case signed:
		boot.metadata = []int64{min(offset(b, 56), maxOffset/max(boot.clusterSize, 1)) * boot.clusterSize}
	default:
		return boot, ErrNotBitLocker
	}
	if boot.sectorSize < 512 || boot.sectorSize > 4096 || bits.OnesCount64(uint64(boot.sectorSize)) != 1 {
		return boot, fmt.Errorf("its boot sector gives sectors of %d bytes, not of 512 to 4096", boot.sectorSize)
	}
	return boot, nil
}
