package main

import (
	"fmt"
	"strings"

	"github.com/ntfsz/ntfsz/ntfs"
)

// mapSymbols is in order of precedence: where a cell covers several blocks, a
// missing one must show.
var mapSymbols = []struct {
	kind   ntfs.BlockKind
	symbol byte
}{
	{ntfs.BlockMissing, '?'}, {ntfs.BlockCompressed, 'c'}, {ntfs.BlockStored, 'S'},
	{ntfs.BlockUninitialised, 'u'}, {ntfs.BlockHole, '.'},
}

// blockMap draws a stream to scale. Each cell shows the kind that fills most of it.
func blockMap(s *ntfs.Stream, width int) (picture []byte, legend string) {
	width = int(min(int64(width), (s.Size()+4095)/4096))
	cellSize := float64(s.Size()) / float64(width)
	shares := make([]map[ntfs.BlockKind]float64, width)
	counts := map[ntfs.BlockKind]int{}
	for b := range s.Blocks(0, s.Size()) {
		counts[b.Kind]++
		from, to := float64(b.Offset)/cellSize, float64(b.Offset+b.Size)/cellSize
		for cell := min(int(from), width-1); cell < width && float64(cell) <= to; cell++ {
			if shares[cell] == nil {
				shares[cell] = map[ntfs.BlockKind]float64{}
			}
			shares[cell][b.Kind] += min(to, float64(cell+1)) - max(from, float64(cell))
		}
	}
	for _, share := range shares {
		best := mapSymbols[0]
		for _, candidate := range mapSymbols {
			if share[ntfs.BlockMissing] == 0 && share[candidate.kind] > share[best.kind] {
				best = candidate
			}
		}
		picture = append(picture, best.symbol)
	}
	var parts []string
	for _, m := range mapSymbols {
		if counts[m.kind] > 0 {
			parts = append(parts, fmt.Sprintf("%c %s (%d)", m.symbol, m.kind, counts[m.kind]))
		}
	}
	return picture, strings.Join(parts, "   ")
}
