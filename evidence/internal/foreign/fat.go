package foreign

import "cmp"

// firstCluster is the number of the first cluster of data, in FAT and exFAT.
const firstCluster = 2

// A fat is the layout of FAT12, FAT16 or FAT32, in bytes.
type fat struct {
	table, tableSize, data, end int64
	clusterSize, entryBits      int64
}

func parseFAT(b []byte) fileSystem {
	const rootEntrySize, mostFAT12Clusters, notMirrored = 32, 4084, 0x80
	sector := u16(b, 11)
	if !isPowerOfTwo(sector) || sector < 512 || !isPowerOfTwo(int64(b[13])) {
		return nil
	}
	f := fat{
		table: u16(b, 14) * sector, tableSize: cmp.Or(u16(b, 22), u32(b, 36)) * sector,
		end: cmp.Or(u16(b, 19), u32(b, 32)) * sector, clusterSize: int64(b[13]) * sector, entryBits: 16,
	}
	f.data = f.table + int64(b[16])*f.tableSize + ceilDiv(u16(b, 17)*rootEntrySize, sector)*sector
	switch {
	case f.data >= f.end:
		return nil
	case u16(b, 22) == 0:
		if f.entryBits = 32; b[40]&notMirrored != 0 {
			f.table += int64(b[40]&0xF) * f.tableSize
		}
	case (f.end-f.data)/f.clusterSize <= mostFAT12Clusters:
		f.entryBits = 12
	}
	return f
}

func (f fat) size() int64 { return f.end }

func (f fat) list(s *survey) {
	const batch = 8192 // entries; even, so that each batch starts on a byte
	s.add(0, f.data)
	entries := min(firstCluster+(min(f.end, s.size)-f.data)/f.clusterSize, f.tableSize*8/f.entryBits)
	mask := int64(1)<<min(f.entryBits, 28) - 1
	for first := int64(0); first < entries; first += batch {
		count := min(batch, entries-first)
		b := s.read(f.table+first*f.entryBits/8, ceilDiv(count*f.entryBits, 8))
		if b == nil {
			continue
		}
		b = append(b, 0, 0) // so that the last entry reads as 32 bits
		for i := max(firstCluster-first, 0); i < count; i++ {
			if bit := i * f.entryBits; u32(b, int(bit/8))>>(bit%8)&mask != 0 {
				s.add(f.data+(first+i-firstCluster)*f.clusterSize, f.clusterSize)
			}
		}
	}
}
