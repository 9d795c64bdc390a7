package containertest

import (
	"hash/crc32"
	"slices"
)

// NTFSClone returns an image of the clusters that l holds. What follows the
// last whole cluster is the backup boot sector. Marks: "cluster N", at its data.
func NTFSClone(l Layer, clusterSize int) *File {
	const dataStart = 56
	f, clusters, saved, gap := new(File), (len(l.Data)-1)/clusterSize, 0, 0
	f.write(dataStart, nil)
	for i, cluster := range slices.Collect(slices.Chunk(l.Data, clusterSize)) {
		if i < clusters && !l.holds(i*clusterSize) {
			gap++
			continue
		}
		if gap > 0 {
			f.put(len(f.Data), pack(le, uint8(0), uint64(gap)))
		}
		f.mark(f.put(len(f.Data), []byte{1})+1, "cluster %d", i)
		f.write(len(f.Data), cluster)
		saved, gap = saved+1, 0
	}
	f.put(0, pack(le, "\x00ntfsclone-image\x0a\x01", uint32(clusterSize), uint64(len(l.Data)), uint64(clusters), uint64(saved-1), uint32(dataStart)))
	return f
}

func partcloneCRC(b []byte) uint32 { return ^crc32.ChecksumIEEE(b) }

// heldClusters returns the numbers of the whole clusters that l holds.
func (l Layer) heldClusters(clusterSize int) (held []int) {
	for i := range len(l.Data) / clusterSize {
		if l.holds(i * clusterSize) {
			held = append(held, i)
		}
	}
	return held
}

// Partclone returns an image of version 2, with a CRC-32 after each perStrip
// clusters. Marks: "bitmap", "cluster N".
func Partclone(l Layer, clusterSize, perStrip int) *File {
	f, clusters, held := new(File), len(l.Data)/clusterSize, l.heldClusters(clusterSize)
	sealed := func(b []byte) int {
		start := f.put(len(f.Data), pad(b, len(b)+4))
		f.seals = append(f.seals, func() { le.PutUint32(f.Data[start+len(b):], partcloneCRC(f.Data[start:][:len(b)])) })
		return start
	}
	sealed(pack(le, "partclone-image\x00", pad([]byte("0.3.23"), 14), "0002", uint16(0xc0de), pad([]byte("NTFS"), 16),
		[]uint64{uint64(len(l.Data)), uint64(clusters), uint64(len(held)), uint64(len(held))}, uint32(clusterSize),
		uint32(18), []uint16{2, 64, 0x20, 4}, uint32(perStrip), []uint8{1, 1}))
	bitmap := make([]byte, ceil(clusters, 8))
	for _, i := range held {
		bitmap[i/8] |= 1 << (i % 8)
	}
	f.mark(sealed(bitmap), "bitmap")
	for strip := range slices.Chunk(held, perStrip) {
		start := len(f.Data)
		for _, i := range strip {
			f.mark(len(f.Data), "cluster %d", i)
			f.write(len(f.Data), l.unit(i*clusterSize, clusterSize))
		}
		f.put(len(f.Data), pack(le, partcloneCRC(f.Data[start:])))
	}
	return f.Seal()
}

// PartcloneV1 returns an image of version 1, whose CRCs take sumSize bytes: 4, or 8 by a fault.
func PartcloneV1(l Layer, clusterSize, sumSize int) *File {
	f, clusters, held := new(File), len(l.Data)/clusterSize, l.heldClusters(clusterSize)
	f.put(0, pack(le, "partclone-image", pad([]byte("NTFS"), 15), "0001\x00\x00", uint32(clusterSize),
		[]uint64{uint64(len(l.Data)), uint64(clusters), uint64(len(held))}))
	bitmap := make([]byte, clusters)
	for _, i := range held {
		bitmap[i] = 1
	}
	f.put(4160, append(bitmap, "BiTmAgIc"...))
	var sum uint32
	for _, i := range held {
		// The CRC runs on through the image, over each cluster's first byte again and again.
		sum = crc32.Update(sum, crc32.IEEETable, slices.Repeat(l.Data[i*clusterSize:][:1], clusterSize))
		f.write(len(f.Data), pack(le, l.unit(i*clusterSize, clusterSize), pad(pack(le, ^sum), sumSize)))
	}
	return f
}
