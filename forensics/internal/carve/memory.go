package carve

import (
	"context"

	"github.com/ntfsz/ntfsz/forensics/internal/mempage"
	"github.com/ntfsz/ntfsz/xpress"
)

const (
	memoryName = "xpress"
	// A page is the neighbour of one that ended less than pageGap bytes before.
	pageGap = 4096
	// mostPages bounds a find, and so its row of the manifest.
	mostPages = 4096
)

// scanPages makes one find of each series of neighbouring memory pages.
func (s *Scanner) scanPages(ctx context.Context, off int64) error {
	var f *Find
	var last int64 // where its last page ends
	reported := off
	defer func() { s.Advanced(max(s.end-reported, 0)) }()
	for off = roundUp(off, mempage.Step); off < s.end; off = max(off+windowSize, roundUp(last, mempage.Step)) {
		s.Advanced(off - reported)
		if reported = off; ctx.Err() != nil {
			return ctx.Err()
		}
		for at, stored := range mempage.Find(s.view(off, windowSize+mempage.Size), windowSize) {
			start := off + int64(at)
			if f != nil && (start-last >= pageGap || len(f.blocks) == mostPages) {
				if err := s.Found(f); err != nil {
					return err
				}
				f = nil
			}
			if f == nil {
				f = s.newFind(memoryName, start)
			}
			f.add(start, int64(len(stored)), mempage.Size, xpress.Decompress)
			last = start + int64(len(stored))
		}
	}
	if f == nil {
		return nil
	}
	return s.Found(f)
}
