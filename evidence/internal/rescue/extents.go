package rescue

import (
	"cmp"
	"slices"
	"sort"

	"github.com/ntfsz/ntfsz/ntfs"
)

// extents are ranges of bytes. Their methods want them as merge leaves them.
type extents []ntfs.Extent

func between(start, end int64) ntfs.Extent { return ntfs.Extent{Offset: start, Length: end - start} }

func endOf(e ntfs.Extent) int64 { return e.Offset + e.Length }

// merge sorts and joins a list in place. twice is what it held more than once.
func merge(list extents) (merged, twice extents) {
	slices.SortFunc(list, func(a, b ntfs.Extent) int { return cmp.Compare(a.Offset, b.Offset) })
	merged = list[:0]
	for _, e := range list {
		n := len(merged)
		if n == 0 || e.Offset > endOf(merged[n-1]) {
			merged = append(merged, e)
			continue
		}
		last := &merged[n-1]
		if end := min(endOf(e), endOf(*last)); end > e.Offset {
			twice = append(twice, between(e.Offset, end))
		}
		last.Length = max(last.Length, endOf(e)-last.Offset)
	}
	return merged, twice
}

func union(lists ...extents) extents {
	merged, _ := merge(slices.Concat(lists...))
	return merged
}

// from returns the extents that end after offset.
func (list extents) from(offset int64) extents {
	return list[sort.Search(len(list), func(i int) bool { return endOf(list[i]) > offset }):]
}

func (list extents) contains(offset int64) bool { return list.touches(between(offset, offset+1)) }

func (list extents) touches(e ntfs.Extent) bool {
	rest := list.from(e.Offset)
	return len(rest) > 0 && rest[0].Offset < endOf(e)
}

func (list extents) shifted(by int64) extents {
	list = slices.Clone(list)
	for i := range list {
		list[i].Offset += by
	}
	return list
}

// outside returns the records of spans that do not start in the list.
func (list extents) outside(spans []span) (left []span) {
	for _, s := range spans {
		size := int64(s.RecordSize)
		numberAt := func(offset int64) int64 { return s.first() + (max(offset-s.Offset, 0)+size-1)/size }
		next := s.first()
		for _, e := range list.from(s.Offset) {
			if numberAt(e.Offset) >= s.end() {
				break
			}
			left, next = appendSpan(left, s.part(next, numberAt(e.Offset))), numberAt(endOf(e))
		}
		left = appendSpan(left, s.part(next, s.end()))
	}
	return left
}

// holdsMost reports whether most of the records lie in the list.
func (list extents) holdsMost(spans []span) bool {
	return 2*countRecords(list.outside(spans)) < countRecords(spans)
}

func appendSpan(spans []span, s span) []span {
	if s.Count == 0 {
		return spans
	}
	return append(spans, s)
}

func countRecords(spans []span) (n int64) {
	for _, s := range spans {
		n += int64(s.Count)
	}
	return n
}

// placesOf returns the bytes that records take.
func placesOf(spans []span) (list extents) {
	for _, s := range spans {
		list = append(list, between(s.Offset, s.offsetOf(s.end())))
	}
	return union(list)
}
