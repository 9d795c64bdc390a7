// Package losses takes from a volume in memory what rescued disks have lost.
// Like package patch, it shares no code with the product.
package losses

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

// A Volume remembers where its parts were, so that losses can follow each other.
type Volume struct {
	Bytes                   []byte
	ClusterSize, RecordSize int
	mft                     []int // its clusters
	free                    []bool
	mirror, backup          int
}

// Of returns a copy of a sound volume.
func Of(sound []byte) *Volume {
	le, m := binary.LittleEndian, patch.Open(slices.Clone(sound))
	v := &Volume{Bytes: m.Bytes, ClusterSize: m.ClusterSize, RecordSize: m.RecordSize}
	v.mirror, v.backup = int(le.Uint64(sound[0x38:]))*m.ClusterSize, int(le.Uint64(sound[0x28:]))*int(le.Uint16(sound[0x0B:]))
	for _, r := range m.Record(0).Attribute(patch.Data, "").Runs() {
		for i := range r.Count {
			v.mft = append(v.mft, r.Cluster+i)
		}
	}
	bitmap := m.Record(6).Attribute(patch.Data, "").Runs()
	for c := range v.backup / m.ClusterSize {
		v.free = append(v.free, sound[m.Offset(bitmap, c/8)]>>(c%8)&1 == 0)
	}
	return v
}

// Records counts those that record 0 maps by itself.
func (v *Volume) Records() int { return len(v.mft) * v.ClusterSize / v.RecordSize }

func (v *Volume) mftSector(at int) []byte {
	return v.Bytes[v.mft[at/v.ClusterSize]*v.ClusterSize+at%v.ClusterSize:][:512]
}

// Copy returns records [first, end) as they are stored.
func (v *Volume) Copy(first, end int) (records []byte) {
	for at := first * v.RecordSize; at < end*v.RecordSize; at += 512 {
		records = append(records, v.mftSector(at)...)
	}
	return records
}

// LoseBootSectors wipes the boot sector and its backup.
func (v *Volume) LoseBootSectors() *Volume {
	clear(v.Bytes[:512])
	clear(v.Bytes[v.backup:][:min(512, len(v.Bytes)-v.backup)])
	return v
}

// LoseRecords wipes records [first, end) of the $MFT.
func (v *Volume) LoseRecords(first, end int) *Volume {
	for at := first * v.RecordSize; at < end*v.RecordSize; at += 512 {
		clear(v.mftSector(at))
	}
	return v
}

// LoseHead wipes the first four records, and their mirror.
func (v *Volume) LoseHead() *Volume {
	clear(v.Bytes[v.mirror:][:4*v.RecordSize])
	return v.LoseRecords(0, 4)
}

// Plant writes b to free clusters, which stay free on the volume, and returns
// the first. It takes the first room from a random place on.
func (v *Volume) Plant(b []byte, random *rand.Rand) int {
	count, from := (len(b)+v.ClusterSize-1)/v.ClusterSize, random.IntN(len(v.free))
	for i := range v.free {
		if c := (from + i) % len(v.free); c+count <= len(v.free) && !slices.Contains(v.free[c:c+count], false) {
			clear(v.free[c : c+count])
			copy(v.Bytes[c*v.ClusterSize:], b)
			return c
		}
	}
	panic("no room")
}

// Scatter moves the $MFT from record 32 on to random places, in pieces of at
// least size bytes. Record 0 is then wrong, so the head is lost too.
func (v *Volume) Scatter(size int, random *rand.Rand) *Volume {
	step := max(size, v.ClusterSize, v.RecordSize) / v.ClusterSize
	for piece := range slices.Chunk(v.mft[max(32*v.RecordSize/v.ClusterSize, 1):], step) {
		var moved []byte
		for _, c := range piece {
			cluster := v.Bytes[c*v.ClusterSize:][:v.ClusterSize]
			moved = append(moved, cluster...)
			clear(cluster)
		}
		first := v.Plant(moved, random)
		for i := range piece {
			piece[i] = first + i
		}
	}
	return v.LoseHead()
}

// Over writes what the volume holds to a disk, from start on, and leaves its free
// clusters as they were: a quick format, and use since. It returns the disk.
func (v *Volume) Over(disk []byte, start int) []byte {
	disk = append(slices.Clone(disk), make([]byte, max(start+len(v.Bytes)-len(disk), 0))...)
	for c, free := range v.free {
		if !free {
			copy(disk[start+c*v.ClusterSize:], v.Bytes[c*v.ClusterSize:][:v.ClusterSize])
		}
	}
	copy(disk[start+v.backup:], v.Bytes[v.backup:])
	return disk
}

// OnDisk returns a disk with no partition table, and the volume at start.
func (v *Volume) OnDisk(start int) []byte {
	return slices.Concat(make([]byte, start), v.Bytes, make([]byte, 1<<20))
}
