// Package sweep reads what many files need in one pass over a volume, in the
// order of the disk, so that a spinning disk hardly seeks.
//
// A [Plan] cuts streams into parts, and sorts the parts by the last byte that
// each needs. A [Head] then moves over the volume, and starts each part as soon
// as all of it is in memory. Parts read through package ntfs as usual, which
// finds their bytes in the cache. So a plan decides only how fast a read is,
// never what it gives: what a plan misses is read from the disk.
package sweep

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	// cellSize is the most that one read takes in. Reads do not cross its
	// multiples, and take in the gaps between them.
	cellSize = 256 << 10
	// lookBack is how far behind a part's last byte the cells are kept for it.
	lookBack = 4 << 20
	// cellsAhead keep the disk busy while work is handed out. More would cost
	// more in page faults than they gain.
	cellsAhead = 6
	// windowCells are in memory at most, with those that work is waiting on.
	windowCells = 48
	// scrapBudget bounds what is kept from further back than lookBack.
	scrapBudget = 16 << 20
)

// A Disk is a volume whose reads go through a cache.
type Disk struct {
	vol     *ntfs.Volume
	cache   *cache
	readers int
	detach  func()

	clusterSize, zoneSize int64
	clusterBitmap         func() *ntfs.Stream // nil if it is lost
}

// Attach returns a Disk, which must be closed.
func Attach(v *ntfs.Volume) *Disk {
	d := &Disk{vol: v, cache: newCache(), readers: min(max(runtime.GOMAXPROCS(0), 2), overtake/cellSize)}
	info := v.Info()
	d.clusterSize, d.zoneSize = info.ClusterSize, info.Size/zones+1
	d.clusterBitmap = sync.OnceValue(func() *ntfs.Stream {
		const recordBitmap = 6
		if f, err := v.File(recordBitmap); err == nil {
			return f.Content()
		}
		return nil
	})
	d.detach = v.UseCache(d.cache)
	return d
}

// Close frees all that was kept. No sweep may be running.
func (d *Disk) Close() {
	d.detach()
	d.cache.close()
}

// Keep holds on to extents until Close. It is for records and the like, while
// a part has them in memory.
func (d *Disk) Keep(extents []ntfs.Extent) {
	for _, e := range extents {
		d.cache.keep(e)
	}
}

// fetch reads extents in the order of the disk, and keeps them.
func (d *Disk) fetch(ctx context.Context, extents []ntfs.Extent) error {
	p := d.NewPlan(AnyOrder, 0)
	for i := range extents {
		p.Add(i, extents[i:i+1])
	}
	return d.Sweep(ctx, p, 1, func(h *Head, part Part) {
		if h.Await(part, part.To) {
			d.cache.keep(extents[part.Job])
		}
	})
}

// FetchFiles keeps all that it takes to open the files of these records. It uses up the slice.
func (d *Disk) FetchFiles(ctx context.Context, records []uint64) error {
	var extents []ntfs.Extent
	for _, record := range records {
		extents = append(extents, d.vol.RecordExtents(record)...)
	}
	for step := 0; extents != nil; step++ {
		if err := d.fetch(ctx, extents); err != nil {
			return err
		}
		extents = nil
		records = slices.DeleteFunc(records, func(record uint64) bool {
			more, isData := d.vol.NextExtents(record, step)
			if !isData {
				extents = append(extents, more...)
			}
			return isData
		})
	}
	return nil
}

// Sweep carries out a plan. It calls each for every part, in the order of the
// disk, and that gives the part's work to the head, which has so many workers.
// It returns once no work is running, and fails only when ctx ends.
func (d *Disk) Sweep(ctx context.Context, p *Plan, workers int, each func(*Head, Part)) error {
	if len(p.bitmap) > 0 {
		if err := d.fetch(ctx, p.bitmap); err != nil {
			return err
		}
	}
	for _, pass := range append(p.shared, p.private...) {
		pass.sort()
		h := startHead(ctx, d, pass, workers)
		for i := 0; i < len(pass.parts) && ctx.Err() == nil; i++ {
			each(h, pass.parts[i])
		}
		h.finish()
		pass.parts, pass.wanted, pass.scraps = nil, nil, nil
	}
	return ctx.Err()
}

func end(e ntfs.Extent) int64 { return e.Offset + e.Length }
