package containertest

import "hash/crc32"

// A Partition is what a partition is to hold. Data is a whole number of sectors.
type Partition struct {
	Data []byte
	Type byte   // for an MBR
	GUID string // for a GPT
	Name string
}

// BasicData is the GPT type of an NTFS partition.
const BasicData = "ebd0a0a2-b9e5-4433-87c0-68b6b72699c7"

// gap is the number of sectors left before each partition.
const gap = 63

// MBR returns a disk whose first partition is primary, and whose others are
// logical. Marks: "partition N" and "link N", with N from 0.
func MBR(sectorSize int, partitions ...Partition) *File {
	f := new(File)
	slot := func(sector, index int, kind byte, start, count int) {
		f.put(sector*sectorSize+446+16*index, pack(le, uint32(0), uint32(kind), uint32(start), uint32(count)))
		f.put(sector*sectorSize+510, []byte{0x55, 0xaa})
	}
	at, previous, extended := 0, 0, 0
	for i, p := range partitions {
		sectors := len(p.Data) / sectorSize
		if i == 1 {
			extended = at
		} else if i > 1 {
			slot(previous, 1, 0x05, at-extended, gap+sectors)
		}
		slot(at, 0, p.Type, gap, sectors)
		f.mark(at*sectorSize, "link %d", i)
		f.mark((at+gap)*sectorSize, "partition %d", i)
		f.write((at+gap)*sectorSize, p.Data)
		previous, at = at, at+gap+sectors
	}
	if extended != 0 {
		slot(0, 1, 0x0f, extended, at-extended)
	}
	return f
}

// GPT returns a disk with a GUID partition table. Marks: "partition N", and
// "header N" and "entries N" for the first copy (0) and the backup (1).
func GPT(sectorSize int, partitions ...Partition) *File {
	const arraySize = 128 * 128
	f, at := new(File), gap
	var entries []byte
	for i, p := range partitions {
		sectors := len(p.Data) / sectorSize
		entries = pack(le, entries, guid(p.GUID), id(byte(1+i)), uint64(at), uint64(at+sectors-1), uint64(0), pad(wide(le, p.Name), 72))
		f.mark(at*sectorSize, "partition %d", i)
		f.write(at*sectorSize, p.Data)
		at += sectors
	}
	last := at + arraySize/sectorSize
	f.write((last+1)*sectorSize, nil)
	f.put(446, pack(le, uint32(0), uint32(0xee), uint32(1), uint32(last), [48]byte{}, uint16(0xaa55)))
	for i, lba := range []struct{ own, other, array int }{{1, last, 2}, {last, 1, at}} {
		array := f.put(lba.array*sectorSize, entries)
		header := f.put(lba.own*sectorSize, pack(le, "EFI PART", uint32(0x10000), uint32(92), uint64(0), uint64(lba.own), uint64(lba.other),
			uint64(gap), uint64(at-1), id(0x77), uint64(lba.array), uint32(128), uint32(128), uint32(0)))
		f.mark(header, "header %d", i)
		f.mark(array, "entries %d", i)
		f.seals = append(f.seals, func() {
			b := f.Data[header:][:92]
			le.PutUint32(b[88:], crc32.ChecksumIEEE(f.Data[array:][:arraySize]))
			clear(b[16:20])
			le.PutUint32(b[16:], crc32.ChecksumIEEE(b))
		})
	}
	return f.Seal()
}
