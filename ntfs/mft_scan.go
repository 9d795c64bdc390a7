package ntfs

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// scanMFT makes one pass over the $MFT on all cores, and returns each batch's
// result in order. It skips what lies past the image's end or in no run.
func scanMFT[T any](v *Volume, scan func(b *recordBatch, end uint64) T) []T {
	step := uint64(scanBatch / v.boot.recordSize)
	starts := v.batchStarts()
	results := make([]T, len(starts))
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), len(starts)) {
		workers.Go(func() {
			var batch recordBatch
			for i := int(next.Add(1) - 1); i < len(starts); i = int(next.Add(1) - 1) {
				batch.read(v, starts[i], step)
				results[i] = scan(&batch, min(starts[i]+step, v.records))
			}
		})
	}
	workers.Wait()
	return results
}

// batchStarts returns the first record of each batch that the image has bytes for.
func (v *Volume) batchStarts() (starts []uint64) {
	step := uint64(scanBatch / v.boot.recordSize)
	for _, r := range v.scannable() {
		for first := r[0] / step * step; first < r[1]; first += step {
			if len(starts) == 0 || first > starts[len(starts)-1] {
				starts = append(starts, first)
			}
		}
	}
	return starts
}

// scannable returns the ranges of records that the image has bytes for.
func (v *Volume) scannable() (ranges [][2]uint64) {
	if v.bare {
		return [][2]uint64{{0, v.records}}
	}
	size := v.boot.recordSize
	for r := range v.mft.runs.within(0, int64(v.records)*size) {
		if length := min(r.length, v.device.size-r.place); r.place >= 0 && length > 0 {
			ranges = append(ranges, [2]uint64{uint64(r.start / size), uint64((r.start + length + size - 1) / size)})
		}
	}
	return v.withAmended(ranges)
}

type extension struct{ base, record uint64 }

// findExtensionRecords maps base records to the records that point back to
// them, for files whose attribute list cannot be used.
func (v *Volume) findExtensionRecords() map[uint64][]uint64 {
	if seen := v.extensionsSeen.Load(); seen != nil {
		return *seen
	}
	all := map[uint64][]uint64{}
	for _, batch := range scanMFT(v, func(b *recordBatch, end uint64) (found []extension) {
		for n := b.first; n < end; n++ {
			if raw, _ := b.raw(n); string(raw[:4]) == "FILE" && u64(raw, 0x20) != 0 {
				found = append(found, extension{reference(u64(raw, 0x20)).record(), n})
			}
		}
		return found
	}) {
		for _, e := range batch {
			all[e.base] = append(all[e.base], e.record)
		}
	}
	return all
}
