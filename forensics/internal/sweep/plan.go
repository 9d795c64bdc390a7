package sweep

import (
	"cmp"
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs"
)

// An Order is what a plan promises of each stream's parts. The less it
// promises, the fewer passes a fragmented stream takes.
type Order int

// The orders.
const (
	AnyOrder    Order = iota
	StreamOrder       // a stream's parts come in its own order
	OneAtATime        // and no other part comes between them
)

// A Part is a range of a job's stream, or else a job's extents.
type Part struct {
	Job      int
	From, To int64
	Whole    bool // it is the job's only part

	// place is the end of the last extent that the part needs. A linear part
	// is one long run, and place is its start: it is used as the head passes.
	linear bool
	place  int64
	// floor is the first byte that it needs of the cells, and once the pass is
	// sorted, that it or any later part needs.
	floor int64
}

func (p Part) placeOf(to int64) int64 {
	if p.linear {
		return p.place + to - p.From
	}
	return p.place
}

func (p Part) floorOf(to int64) int64 {
	if p.linear {
		return max(p.placeOf(to)-linearBack, 0)
	}
	return p.floor
}

// linearBack is the most that a task on a linear part may read, reach included.
const linearBack = 2 * cellSize

// A Plan is parts, shared out among passes. Most need only one. It is safe for
// concurrent use.
type Plan struct {
	disk  *Disk
	order Order
	reach int64

	mu      sync.Mutex
	shared  []*pass
	private []*pass       // each of one stream
	bitmap  []ntfs.Extent // what reading deleted files takes of $Bitmap
}

// NewPlan returns an empty plan. Its parts will also have the reach bytes of
// their streams before and after them.
func (d *Disk) NewPlan(order Order, reach int64) *Plan {
	return &Plan{disk: d, order: order, reach: reach}
}

// Expect makes room for about so many parts.
func (p *Plan) Expect(parts int) *Plan {
	p.shared = []*pass{{parts: make([]Part, 0, parts)}}
	return p
}

// Empty reports whether the plan has no parts.
func (p *Plan) Empty() bool {
	return len(p.private) == 0 && !slices.ContainsFunc(p.shared, func(in *pass) bool { return len(in.parts) > 0 })
}

// Add adds a job that needs all of these extents at once.
func (p *Plan) Add(job int, extents []ntfs.Extent) {
	p.add(&p.shared, Part{Job: job, Whole: true}, extents, position{})
}

// zones is how finely a pass counts its scraps.
const zones = 256

// A pass is one movement of the head from the volume's start to its end.
type pass struct {
	parts  []Part
	wanted []ntfs.Extent
	scraps []scrap
	load   []int64 // bytes of scraps in memory while the head is in each zone
}

// A scrap is an extent, within one cell, that is needed long after the head has passed it.
type scrap struct {
	ntfs.Extent
	until int64
}

type position struct {
	pass  int
	place int64
}

// add puts a part into the first pass that has room for its scraps, and not
// before the position after. It returns where the part is.
func (p *Plan) add(passes *[]*pass, part Part, extents []ntfs.Extent, after position) position {
	var last int64
	for _, e := range extents {
		last = max(last, end(e))
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	n := after.pass
	for ; ; n, after.place = max(n+1, len(*passes)-1), 0 {
		isNew := n == len(*passes)
		if isNew {
			*passes = append(*passes, new(pass))
		}
		if part.linear {
			if part.place = extents[0].Offset + 2*p.reach; part.place >= after.place {
				last = part.placeOf(part.To)
				break
			}
		} else if part.place = max(last, after.place); (*passes)[n].admit(extents, part.place, p.disk.zoneSize, isNew) {
			last = part.place
			break
		}
	}
	in := (*passes)[n]
	part.floor = part.place
	for _, e := range extents {
		if e.Offset >= part.place-lookBack {
			part.floor = min(part.floor, e.Offset)
		}
		in.wanted = appendJoined(in.wanted, e)
	}
	in.parts = append(in.parts, part)
	return position{n, last}
}

// admit makes scraps of the extents that lie far before place, if they fit the
// budget. A part that is over it by itself, as a huge index is, comes first in a pass.
func (in *pass) admit(extents []ntfs.Extent, place, zone int64, isFirst bool) bool {
	first, total := place, int64(0)
	for _, e := range extents {
		if e.Offset < place-lookBack {
			first, total = min(first, e.Offset), total+e.Length
		}
	}
	if total == 0 {
		return true
	}
	if in.load == nil {
		in.load = make([]int64, zones)
	}
	load := in.load[min(first/zone, zones-1) : min(place/zone, zones-1)+1]
	if !isFirst && slices.Max(load)+total > scrapBudget {
		return false
	}
	for i := range load {
		load[i] += total
	}
	for _, e := range extents {
		for at := e.Offset; e.Offset < place-lookBack && at < end(e); at = nextCell(at) {
			in.scraps = append(in.scraps, scrap{ntfs.Extent{Offset: at, Length: min(end(e), nextCell(at)) - at}, place})
		}
	}
	return true
}

func nextCell(off int64) int64 { return off/cellSize*cellSize + cellSize }

// appendJoined takes e into the last extent, if it starts within that or at its end.
func appendJoined(extents []ntfs.Extent, e ntfs.Extent) []ntfs.Extent {
	if n := len(extents); n > 0 && e.Offset >= extents[n-1].Offset && e.Offset <= end(extents[n-1]) {
		extents[n-1].Length = max(end(e), end(extents[n-1])) - extents[n-1].Offset
		return extents
	}
	return append(extents, e)
}

// sort also widens what is wanted to whole sectors.
func (in *pass) sort() {
	slices.SortFunc(in.parts, func(a, b Part) int {
		if a.place != b.place {
			return cmp.Compare(a.place, b.place)
		}
		return cmp.Or(cmp.Compare(a.Job, b.Job), cmp.Compare(a.From, b.From))
	})
	for i := len(in.parts) - 2; i >= 0; i-- {
		in.parts[i].floor = min(in.parts[i].floor, in.parts[i+1].floor)
	}
	slices.SortFunc(in.scraps, func(a, b scrap) int { return cmp.Compare(a.Offset, b.Offset) })
	slices.SortFunc(in.wanted, func(a, b ntfs.Extent) int { return cmp.Compare(a.Offset, b.Offset) })
	joined := in.wanted[:0]
	for _, e := range in.wanted {
		from, to := e.Offset/sectorSize*sectorSize, (end(e)+sectorSize-1)/sectorSize*sectorSize
		if to > from {
			joined = appendJoined(joined, ntfs.Extent{Offset: from, Length: to - from})
		}
	}
	in.wanted, in.load = joined, nil
}
