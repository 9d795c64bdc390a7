package shadowtest

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// Paths in the sample.
const (
	Photo = "Users/ann/photo.jpg"
	Log   = "Logs/server.log"
)

// A Sample is the sample image with three snapshots:
//
//   - Photo is edited after the first, and again after the third. It shares its
//     block with the start of Windows/editor.exe, which never changes.
//   - Windows/shell.dll is renamed to shelf.dll after the second.
type Sample struct {
	*Volume
	// States and Sums are the volume's bytes and its files' sums at each moment,
	// by the snapshot's number. 0 is the live volume.
	States [4][]byte
	Sums   [4]map[string]string
}

// NewSample builds the sample. If scoped, the first snapshot leaves out a block
// of Log and the free space.
func NewSample(tb testing.TB, scoped bool) *Sample {
	const photoSize = 12004
	m, sums := testimage.Editable(tb, "sample"), testimage.Sums(tb, "sample")
	s := &Sample{Volume: New(m.Bytes)}
	reach := func(number int) {
		s.Become(m.Bytes)
		s.States[number], s.Sums[number] = slices.Clone(m.Bytes), maps.Clone(sums)
	}
	editPhoto := func(draft int) {
		photo := m.Stored("photo.jpg", "", 0)[:photoSize]
		copy(photo, fmt.Sprintf("draft number %d.", draft))
		sums[Photo] = testimage.Sum(photo)
	}
	var marked []int
	if scoped {
		marked = append(freeBlocks(m), m.Offset(m.Runs("server.log", patch.Data, ""), 0)/BlockSize+1)
	}
	editPhoto(1)
	reach(1)
	s.Snap(marked...)
	editPhoto(2)
	reach(2)
	s.Snap()
	m.Rename("shell.dll", "shelf.dll")
	sums["Windows/shelf.dll"] = sums["Windows/shell.dll"]
	delete(sums, "Windows/shell.dll")
	reach(3)
	s.Snap()
	editPhoto(3)
	reach(0)
	return s
}

// freeBlocks are those in which $Bitmap has no cluster in use.
func freeBlocks(m *patch.Image) (blocks []int) {
	bits := m.Stored("$Bitmap", "", 0)
	for block := range len(m.Bytes) / BlockSize {
		used := false
		for cluster := block * BlockSize / m.ClusterSize; cluster*m.ClusterSize < (block+1)*BlockSize; cluster++ {
			used = used || bits[cluster/8]>>(cluster%8)&1 != 0
		}
		if !used {
			blocks = append(blocks, block)
		}
	}
	return blocks
}
