package forensics

import (
	"errors"
	"fmt"
	"io"

	"github.com/ntfsz/ntfsz/forensics/internal/inside"
	"github.com/ntfsz/ntfsz/forensics/internal/search"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A haystack is a stream or a carved find.
type haystack struct {
	path string
	size int64
	// read fills p, with zeros for the ranges that it returns.
	read  func(p []byte, off int64) []*ntfs.ContentError
	place func(off int64) int64 // on the volume, or -1
}

// A match is what a Hit does not have in common with others of its haystack.
type match struct {
	offset, place   int64
	length, keyword int32
	encoding        search.Encoding
	context, inside string
}

func newMatch(t search.Text, m search.Match) match {
	return match{
		offset: t.Offset + int64(m.Start), length: m.End - m.Start, keyword: m.Keyword,
		encoding: m.Encoding, context: m.Context(t.Data),
	}
}

// load reads a range and a little past both its ends, so that matches across them are found.
func (h *haystack) load(buffer *pieceBuffer, from, to, reach int64) (search.Text, []*ntfs.ContentError) {
	base, end := max(from-reach, 0), min(to+reach, h.size)
	t := search.Text{Data: buffer[:end-base], Offset: base, Last: end == h.size, From: int(from - base), To: int(to - base)}
	return t, h.read(t.Data, base)
}

// find yields the matches in what load gave.
func (h *haystack) find(matcher *search.Matcher, t search.Text, damage []*ntfs.ContentError, yield func(match) bool) {
	for _, m := range matcher.Find(t) {
		if len(damageWithin(damage, t.Offset+int64(m.Start), t.Offset+int64(m.End))) > 0 {
			continue // those zeros are not the file's
		}
		found := newMatch(t, m)
		if found.place = h.place(found.offset); !yield(found) {
			return
		}
	}
}

func damageWithin(damage []*ntfs.ContentError, start, end int64) (within []*ntfs.ContentError) {
	for _, d := range damage {
		if from, to := max(d.Offset, start), min(d.Offset+d.Length, end); from < to {
			within = append(within, &ntfs.ContentError{Offset: from, Length: to - from, Err: d.Err})
		}
	}
	return within
}

// ReadAt stops counting at the first damage, but fills p as inside.File asks.
func (h *haystack) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 || off >= h.size {
		return 0, io.EOF
	}
	n := min(int64(len(p)), h.size-off)
	if damage := damageWithin(h.read(p[:n], off), off, off+n); len(damage) > 0 {
		return int(damage[0].Offset - off), damage[0].Err
	}
	if n < int64(len(p)) {
		return int(n), io.EOF
	}
	return len(p), nil
}

// faultsNamed is how many members of one file are named for not being searched. The rest are counted.
const faultsNamed = 1000

// findInside yields the matches in the members that start in a range, and
// returns a result for each member that it cannot search whole.
func (s *searcher) findInside(h *haystack, kind *inside.Kind, from, to int64, yield func(match) bool) (covers inside.Covers, faults []Result) {
	unnamed := 0
	covers = inside.Searcher{
		Matcher: s.matcher,
		Found: func(in inside.Place, t search.Text, m search.Match) bool {
			found := newMatch(t, m)
			found.inside, found.place = in.Name, h.place(in.Offset)
			return yield(found)
		},
		Failed: func(in inside.Place, err error) {
			if len(faults) == faultsNamed {
				unnamed++
				return
			}
			faults = append(faults, Result{Path: h.path, Status: memberStatus(err), Damage: []Damage{{in.Offset, in.Length, in.Name + ": " + err.Error()}}})
		},
	}.Search(s.ctx, kind, inside.File{ReaderAt: h, Size: h.size, From: from, To: to})
	if unnamed > 0 {
		faults = append(faults, lostResult(h.path, fmt.Errorf("%s cannot be searched whole", display.Count(unnamed, "more member"))))
	}
	return covers, faults
}

func memberStatus(cause error) Status {
	switch {
	case errors.Is(cause, inside.ErrEncrypted):
		return StatusEncrypted
	case errors.Is(cause, inside.ErrNotOpened):
		return StatusUnavailable
	}
	return statusOf(cause)
}
