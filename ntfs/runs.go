package ntfs

import (
	"cmp"
	"iter"
	"slices"
	"sort"
)

// An extent's mapping pairs list its runs. Each starts with a byte whose low
// nibble is the width of the cluster count and whose high nibble is the width
// of a signed step from the previous run's cluster. No step at all is a hole;
// a step of zero is not. A zero byte ends the list.

// Places of runs that are not on the volume.
const (
	placeHole = -1
	placeLost = -2
)

// A run maps bytes of an attribute to bytes of the volume.
type run struct {
	start, length int64
	place         int64 // a volume offset, placeHole or placeLost
}

func (r run) end() int64 { return r.start + r.length }

// A runList covers its attribute from 0 with no gaps.
type runList struct {
	runs   []run
	stored int64 // bytes of clusters
	lost   error // why some are placeLost
}

func (l *runList) end() int64 {
	if len(l.runs) == 0 {
		return 0
	}
	return l.runs[len(l.runs)-1].end()
}

func (l *runList) add(length, place int64) {
	if place >= 0 {
		l.stored += length
	}
	if n := len(l.runs); n > 0 {
		last := &l.runs[n-1]
		if place < 0 && place == last.place || last.place >= 0 && place == last.place+last.length {
			last.length += length
			return
		}
	}
	l.runs = append(l.runs, run{l.end(), length, place})
}

// lose marks everything from the list's end to end as lost.
func (l *runList) lose(end int64, cause error) {
	if end > l.end() {
		l.add(end-l.end(), placeLost)
		l.lost = cmp.Or(l.lost, cause)
	}
}

// joinRuns decodes the extents of one attribute, the first of which is at VCN
// 0. What cannot be mapped becomes a lost run; the rest stays where it belongs.
func joinRuns(extents []*attribute, clusterSize, volumeSize int64, incomplete error) runList {
	slices.SortStableFunc(extents[1:], func(a, b *attribute) int { return cmp.Compare(a.firstVCN, b.firstVCN) })
	var l runList
	if len(extents) > 1 {
		l.runs = make([]run, 0, countRuns(extents)) // growing a long list takes several times its size
	}
	cause := incomplete
	mapped := func(end int64) {
		if end > l.end() {
			l.lose(end, cmp.Or(cause, corruptf("run list: no extent maps cluster %d", l.end()/clusterSize)))
		}
	}
	for _, extent := range extents {
		if extent.firstVCN < l.end()/clusterSize || extent.firstVCN > maxStreamSize/clusterSize {
			continue
		}
		mapped(extent.firstVCN * clusterSize)
		cause = cmp.Or(l.decode(extent, clusterSize, volumeSize), incomplete)
	}
	first := extents[0]
	mapped(roundUp(min(first.allocated, roundUp(first.size, maxUnitSize)), clusterSize))
	return l
}

// decode adds an extent's runs. Those before a bad one stay, but a wrong count
// shifts all that follow and cannot be told from the others, so if the counts do
// not add up, the whole extent is lost.
func (l *runList) decode(extent *attribute, clusterSize, volumeSize int64) error {
	expected := extent.lastVCN + 1 - extent.firstVCN
	total, runs, whole := countClusters(extent.value)
	switch {
	case total == expected || extent.firstVCN == 0 && (total == extent.allocated/clusterSize || extent.lastVCN == 0):
		expected = total
	case runs > 1 && (whole || total > expected):
		return corruptf("run list: %d clusters from cluster %d on, expected %d", total, extent.firstVCN, expected)
	}
	clusters, lcn := volumeSize/clusterSize, int64(0)
	for p := range mappingPairs(extent.value) {
		count := min(p.count, expected)
		switch {
		case count <= 0 || count > (maxStreamSize-l.end())/clusterSize:
			return corruptf("run list: a run of %d clusters at cluster %d of the stream", p.count, l.end()/clusterSize)
		case len(l.runs) >= maxRuns:
			return corruptf("run list: more than the limit of %d runs", maxRuns)
		case p.isHole:
			l.add(count*clusterSize, placeHole)
			continue
		}
		if lcn += p.step; lcn < 0 || lcn > clusters-count || l.stored+count*clusterSize > volumeSize {
			return corruptf("run list: %d clusters at cluster %d do not fit a volume of %d", count, lcn, clusters)
		}
		l.add(count*clusterSize, lcn*clusterSize)
	}
	return nil
}

func countRuns(extents []*attribute) (total int) {
	for _, extent := range extents {
		_, runs, _ := countClusters(extent.value)
		total = min(total+runs, maxRuns)
	}
	return total
}

// countClusters also reports whether the list fills its attribute, padding aside.
func countClusters(pairs []byte) (total int64, runs int, whole bool) {
	left := len(pairs)
	for p := range mappingPairs(pairs) {
		total, runs, left = min(total+min(max(p.count, 0), maxStreamSize), maxStreamSize), runs+1, left-p.size
	}
	return total, runs, left <= 8
}

type mappingPair struct {
	count, step int64
	isHole      bool
	size        int // in bytes
}

// mappingPairs stops at the list's end, or at a header that makes no sense.
func mappingPairs(b []byte) iter.Seq[mappingPair] {
	return func(yield func(mappingPair) bool) {
		for len(b) > 0 {
			countWidth, stepWidth := int(b[0]&15), int(b[0]>>4)
			p := mappingPair{isHole: stepWidth == 0, size: 1 + countWidth + stepWidth}
			if countWidth == 0 || countWidth > 8 || stepWidth > 8 || p.size > len(b) {
				return
			}
			if p.count = signed(b[1 : 1+countWidth]); p.count < 0 && countWidth < 8 {
				p.count += 1 << (8 * countWidth) // some writers treat the count as unsigned
			}
			if !p.isHole {
				p.step = signed(b[1+countWidth : p.size])
			}
			if !yield(p) {
				return
			}
			b = b[p.size:]
		}
	}
}

func signed(b []byte) int64 {
	n := int64(int8(b[len(b)-1]))
	for i := len(b) - 2; i >= 0; i-- {
		n = n<<8 | int64(b[i])
	}
	return n
}

// find returns the index of the run that holds off, or len(l.runs).
func (l *runList) find(off int64) int {
	return sort.Search(len(l.runs), func(i int) bool { return l.runs[i].end() > off })
}

// within yields the runs of [from, to), cut to it.
func (l *runList) within(from, to int64) iter.Seq[run] {
	return func(yield func(run) bool) {
		for i := l.find(from); from < to && i < len(l.runs); i++ {
			r := l.runs[i]
			if r.place >= 0 {
				r.place += from - r.start
			}
			r.start, r.length = from, min(r.end(), to)-from
			if !yield(r) {
				return
			}
			from = r.end()
		}
	}
}

// count returns how many bytes of [from, to) have clusters, and how many are lost.
func (l *runList) count(from, to int64) (stored, lost int64) {
	for r := range l.within(from, to) {
		switch r.place {
		case placeHole:
		case placeLost:
			lost += r.length
		default:
			stored += r.length
		}
	}
	return stored, lost
}

// An Extent is a range of the volume, in bytes.
type Extent struct{ Offset, Length int64 }

// extents yields where [from, to) lies, leaving out holes and joining neighbours.
func (l *runList) extents(from, to int64) iter.Seq[Extent] {
	return func(yield func(Extent) bool) {
		var pending Extent
		for r := range l.within(from, to) {
			switch {
			case r.place < 0:
			case pending.Length > 0 && r.place == pending.Offset+pending.Length:
				pending.Length += r.length
			case pending.Length > 0 && !yield(pending):
				return
			default:
				pending = Extent{r.place, r.length}
			}
		}
		if pending.Length > 0 {
			yield(pending)
		}
	}
}
