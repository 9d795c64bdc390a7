package sweep

import (
	"iter"

	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	// partSpan is how far apart on the disk the blocks of one part may lie.
	partSpan = 2 << 20
	// longRun is the shortest run that is one part, so that a plan does not grow
	// with a file's size. Its hard links, if it has any, each read it again.
	longRun = 16 << 20
	// smallStream is not worth cutting, however far apart its fragments are.
	smallStream = 64 << 10
	// longestTable is the most of a chunk table that is read ahead at once.
	longestTable = scrapBudget
)

// Table returns what AddStream will read of a stream, so that the caller can
// have that in memory first: a large WOF file's chunk table.
func (p *Plan) Table(s *ntfs.Stream) []ntfs.Extent {
	if _, whole := p.asWhole(s); whole {
		return nil
	}
	return slice(table(s), 0, longestTable)
}

func table(s *ntfs.Stream) []ntfs.Extent {
	for b := range s.Layout() {
		if b.Kind == ntfs.BlockTable {
			return s.Extents(b)
		}
		break
	}
	return nil
}

// AddSmall adds a stream of up to BatchWeight bytes by its size and its fragments alone, and reports whether that was enough.
func (p *Plan) AddSmall(job int, size int64, fragments []ntfs.Extent) bool {
	if fragments == nil || (hull{}).with(fragments).width() > lookBack {
		return false
	}
	p.add(&p.shared, Part{Job: job, To: size, Whole: true}, fragments, position{})
	return true
}

// asWhole returns a stream's extents, if it can be one part.
func (p *Plan) asWhole(s *ntfs.Stream) ([]ntfs.Extent, bool) {
	if s.Stored() == 0 || s.Stored() > lookBack {
		return nil, false
	}
	fragments := s.Fragments()
	return fragments, s.Stored() <= smallStream || p.order == OneAtATime || hull{}.with(fragments).width() <= lookBack
}

// AddStream adds parts that cover a stream, which must not be empty.
func (p *Plan) AddStream(job int, s *ntfs.Stream) {
	if s.File().Deleted {
		p.addBitmap(s)
	}
	extents, whole := p.asWhole(s)
	// Blocks that lie in other files are not among a stream's fragments.
	if s.Stored() == 0 && s.Size() <= smallStream || !whole && p.order == OneAtATime && s.Size() <= lookBack {
		extents, whole = extentsOf(s, 0, s.Size()), true
	}
	if whole {
		p.add(&p.shared, Part{Job: job, To: s.Size(), Whole: true}, extents, position{})
		return
	}
	passes := &p.shared
	if p.order == OneAtATime {
		passes = new([]*pass)
	}
	entries, after := table(s), position{}
	for from, to := range withSeams(stretches(s), s.Size(), p.reach) {
		extents := extentsOf(s, from-p.reach, to+p.reach)
		part := Part{Job: job, From: from, To: to, Whole: to-from == s.Size()}
		part.linear = s.Algorithm() == ntfs.None && len(extents) == 1 && extents[0].Length > partSpan
		extents = append(extents, entriesOf(entries, s.Size(), from-p.reach, to+p.reach)...)
		if at := p.add(passes, part, extents, after); p.order != AnyOrder {
			after = at
		}
	}
	if p.order == OneAtATime {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.private = append(p.private, *passes...)
	}
}

// addBitmap asks for the bits that say whether a deleted file's clusters are in use again.
func (p *Plan) addBitmap(s *ntfs.Stream) {
	bitmap := p.disk.clusterBitmap()
	if bitmap == nil {
		return // the read will say so
	}
	var extents []ntfs.Extent
	for _, e := range s.Fragments() {
		extents = append(extents, extentsOf(bitmap, e.Offset/p.disk.clusterSize/8, end(e)/p.disk.clusterSize/8+1)...)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.bitmap = append(p.bitmap, extents...)
}

// A hull is the least range of the volume that holds some extents.
type hull struct{ from, to int64 }

func (h hull) width() int64 { return h.to - h.from }

func (h hull) with(extents []ntfs.Extent) hull {
	for _, e := range extents {
		if h.to == 0 {
			h.from = e.Offset
		}
		h = hull{min(h.from, e.Offset), max(h.to, end(e))}
	}
	return h
}

func holdsData(b ntfs.Block) bool {
	return b.Kind == ntfs.BlockStored || b.Kind == ntfs.BlockCompressed
}

// stretches cuts a stream into ranges that each lie within
// partSpan, or are one compressed block or one long run.
func stretches(s *ntfs.Stream) iter.Seq2[int64, int64] {
	return func(yield func(from, to int64) bool) {
		var from int64
		var h hull
		for b := range s.Blocks(0, s.Size()) {
			var extents []ntfs.Extent
			if holdsData(b) {
				extents = s.Extents(b)
			}
			if h = h.with(extents); h.width() > partSpan && b.Offset > from {
				if !yield(from, b.Offset) {
					return
				}
				from, h = b.Offset, hull{}.with(extents)
			}
			if s.Algorithm() != ntfs.None || h.width() <= partSpan || h.width() >= longRun {
				continue
			}
			for ; b.Offset+b.Size-from > partSpan/2; from += partSpan / 2 {
				if !yield(from, from+partSpan/2) {
					return
				}
			}
			h = hull{}.with(slice(extents, from-b.Offset, b.Stored))
		}
		yield(from, s.Size())
	}
}

// withSeams makes a range of its own of all that is within reach of a cut, so
// that the bulk of a stretch need not wait for its neighbours.
func withSeams(ranges iter.Seq2[int64, int64], size, reach int64) iter.Seq2[int64, int64] {
	return func(yield func(from, to int64) bool) {
		var done int64
		upTo := func(to int64) bool {
			from := done
			done = max(done, to)
			return to <= from || yield(from, to)
		}
		for from, to := range ranges {
			if from > 0 {
				from += reach
			}
			if to < size {
				to -= reach
			}
			if (from < to && !upTo(from)) || (from < to || to-done > smallStream) && !upTo(to) {
				return
			}
		}
		upTo(size)
	}
}

// extentsOf returns where the data of a range lies.
func extentsOf(s *ntfs.Stream, from, to int64) (all []ntfs.Extent) {
	for b := range s.Blocks(from, to) {
		if !holdsData(b) {
			continue
		}
		extents := s.Extents(b)
		if s.Algorithm() == ntfs.None {
			limit := to - b.Offset
			if limit >= b.Size {
				limit = b.Stored // with its slack
			}
			extents = slice(extents, from-b.Offset, limit)
		}
		for _, e := range extents {
			all = appendJoined(all, e)
		}
	}
	return all
}

// entriesOf returns the part of a chunk table that locates a range of a stream.
// Entries are of one width, so that part is in proportion.
func entriesOf(table []ntfs.Extent, size, from, to int64) []ntfs.Extent {
	const margin = 32 // a few entries
	var length int64
	for _, e := range table {
		length += e.Length
	}
	scale := float64(length) / float64(size)
	first := int64(float64(from)*scale) - margin
	return slice(table, first, min(int64(float64(to)*scale)+margin, first+cellSize))
}

// slice returns where bytes from up to to of some extents lie, counted through them all.
func slice(extents []ntfs.Extent, from, to int64) (part []ntfs.Extent) {
	for _, e := range extents {
		if start, stop := max(from, 0), min(to, e.Length); start < stop {
			part = append(part, ntfs.Extent{Offset: e.Offset + start, Length: stop - start})
		}
		from, to = from-e.Length, to-e.Length
	}
	return part
}
