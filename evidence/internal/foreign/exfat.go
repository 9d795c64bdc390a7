package foreign

import "slices"

// An exFAT is the layout of one, in bytes.
type exFAT struct {
	table, data, end, clusterSize int64
	clusters, root                int64 // a count, and a cluster
}

func parseExFAT(b []byte) fileSystem {
	sectors, sectorShift, clusterShift := le.Uint64(b[72:]), int(b[108]), int(b[108])+int(b[109])
	if sectorShift < 9 || sectorShift > 12 || clusterShift > 25 || sectors > maxSize>>sectorShift {
		return nil
	}
	return exFAT{
		table: u32(b, 80) << sectorShift, data: u32(b, 88) << sectorShift, end: int64(sectors) << sectorShift,
		clusterSize: 1 << clusterShift, clusters: u32(b, 92), root: u32(b, 96),
	}
}

func (f exFAT) size() int64 { return f.end }

func (f exFAT) offsetOf(cluster int64) int64 { return f.data + (cluster-firstCluster)*f.clusterSize }

// list goes by the bitmap, since a file in one piece has no entries in the FAT.
func (f exFAT) list(s *survey) {
	const entrySize, entryBitmap, mostBitmaps = 32, 0x81, 2
	s.add(0, f.data)
	found := 0
	// A format puts the bitmap's entry among the root's first.
	for entry := range slices.Chunk(s.read(f.offsetOf(f.root), 512), entrySize) {
		if entry[0] == entryBitmap && found < mostBitmaps {
			found++
			f.listBitmap(s, u32(entry, 20))
		}
	}
}

func (f exFAT) listBitmap(s *survey, cluster int64) {
	clusters := min(f.clusters, ceilDiv(s.size-f.data, f.clusterSize))
	for done := int64(0); done < clusters && cluster >= firstCluster && cluster-firstCluster < f.clusters; done += 8 * f.clusterSize {
		count := min(8*f.clusterSize, clusters-done)
		s.addBits(s.read(f.offsetOf(cluster), ceilDiv(count, 8)), count, f.offsetOf(firstCluster+done), f.clusterSize)
		next := s.read(f.table+4*cluster, 4)
		if next == nil {
			return
		}
		cluster = u32(next, 0)
	}
}
