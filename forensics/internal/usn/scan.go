package usn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
)

const bufferSize = 256 << 10

// A Source is the bytes of a journal.
type Source interface {
	Size() int64
	// SkipHole returns off, or the end of the hole that it lies in.
	SkipHole(off int64) int64
	// Read fills p, which lies within Size, or says how many bytes cannot be read after the first n.
	Read(p []byte, off int64) (n int, lost int64, cause error)
}

// A Gap is a range in which records may be lost.
type Gap struct {
	Offset, Length int64
	Cause          error
}

var (
	errJunk  = errors.New("corrupt journal: these bytes are no record")
	errZeros = errors.New("corrupt journal: zeros, where records should be")
)

// A Scanner walks a journal from its oldest record.
type Scanner struct {
	// Record is given each record, which is valid only during the call.
	Record func(*Record) error
	// Gap is given each gap, before the record after it.
	Gap func(Gap) error
	// Exact says that the source is no copy, which may be padded: records fill it from Start to its end.
	Exact bool
	Start int64
	// Padding, if set, is given the zeros that end a copy, where an exact source would have a gap.
	Padding func(offset, length int64)

	started      bool
	end, nextUSN int64 // of the last record
	gap          Gap   // so far, if it has a cause
}

// Scan starts at from, and returns where it first found more than zeros.
func (s *Scanner) Scan(ctx context.Context, source Source, from int64) (first int64, err error) {
	buffer, size := make([]byte, bufferSize), source.Size()
	first = size
	var r Record
	for off := from; ; {
		if off = max(off, source.SkipHole(off)&^(alignment-1)); off >= size {
			return first, s.finish(size)
		}
		if err := ctx.Err(); err != nil {
			return first, err
		}
		n, lost, cause := source.Read(buffer[:min(bufferSize, size-off)], off)
		limit := n
		if cause == nil && off+int64(n) < size {
			limit -= pageSize // what starts later may go on in the next read
		}
		at := 0
		for at < limit {
			rest := buffer[at:n]
			if len(rest) >= alignment && le.Uint64(rest) == 0 || len(rest) < alignment && isZeros(rest) {
				at += alignment
				continue
			}
			here := off + int64(at)
			if first = min(first, here); !r.parse(rest) {
				s.widen(here, here+int64(min(alignment, len(rest))), errJunk)
				at += alignment
				continue
			}
			r.Offset, at = here, at+int(r.Length)
			if err := s.pass(&r); err != nil {
				return first, err
			}
		}
		next := off + int64(at)
		if cause != nil {
			end := off + int64(n) + min(max(lost, 1), size-off-int64(n))
			s.widen(off+int64(n), end, cause)
			first, next = min(first, (off+int64(n))&^(alignment-1)), roundUp(end, alignment)
		}
		off = next
	}
}

func isZeros(b []byte) bool { return string(b) == "\x00\x00\x00\x00\x00\x00\x00"[:len(b)] }

func roundUp(n, multiple int64) int64 { return (n + multiple - 1) / multiple * multiple }

// widen adds to the gap. A failed read explains the cut records on either side of it.
func (s *Scanner) widen(from, to int64, cause error) {
	switch {
	case s.gap.Cause == nil:
		s.gap = Gap{from, 0, cause}
	case errors.Is(s.gap.Cause, errJunk):
		s.gap.Cause = cause
	}
	s.gap.Length = to - s.gap.Offset
}

// follows reports whether r is the record that Windows wrote after the last.
func (s *Scanner) follows(r *Record) bool {
	page := roundUp(s.nextUSN, pageSize)
	return r.USN == s.nextUSN || r.USN == page && s.nextUSN+r.Length > page
}

func (s *Scanner) pass(r *Record) error {
	if !s.started && s.Exact && r.Offset > s.Start {
		s.startWithLoss(r.USN - r.Offset)
	}
	if s.started && !s.follows(r) {
		cause := errZeros
		if r.USN-s.nextUSN != r.Offset-s.end {
			cause = fmt.Errorf("corrupt journal: the next record has USN %d, expected %d", r.USN, s.nextUSN+r.Offset-s.end)
		}
		s.gap = Gap{s.end, r.Offset - s.end, cmp.Or(s.gap.Cause, cause)}
	}
	if err := s.flush(); err != nil {
		return err
	}
	s.started, s.end, s.nextUSN = true, r.Offset+r.Length, r.USN+r.Length
	return s.Record(r)
}

// startWithLoss goes on as if a record had ended where the first one is due. shift is a USN less its offset.
func (s *Scanner) startWithLoss(shift int64) {
	s.started, s.end = true, s.Start
	if s.gap.Cause != nil {
		s.end = min(s.end, s.gap.Offset)
	}
	s.nextUSN = s.end + shift
}

func (s *Scanner) finish(size int64) error {
	if !s.started && s.Exact && size > s.Start {
		s.startWithLoss(0)
	}
	// Only the rest of a page can be filling, and never a whole one.
	switch rest := size - s.end; {
	case !s.started || rest == 0 || rest < pageSize && (s.nextUSN+rest)%pageSize == 0:
	case s.Exact:
		s.gap = Gap{s.end, rest, cmp.Or(s.gap.Cause, errZeros)}
	case s.gap.Cause == nil && s.Padding != nil:
		s.Padding(s.end, rest)
	}
	return s.flush()
}

func (s *Scanner) flush() error {
	gap := s.gap
	if s.gap = (Gap{}); gap.Cause == nil {
		return nil
	}
	return s.Gap(gap)
}

// Find reports whether a record is the first thing after any zeros, and whether
// there is one in the buffer that holds that first thing.
func Find(source Source) (first, soon bool) {
	buffer, size := make([]byte, bufferSize), source.Size()
	for off := int64(0); ; off += bufferSize - pageSize {
		if off = max(off, source.SkipHole(off)&^(alignment-1)); off >= size {
			return false, false
		}
		n, _, cause := source.Read(buffer[:min(bufferSize, size-off)], off)
		junk, r := cause != nil, Record{}
		for at := 0; at+alignment <= n && (at < bufferSize-pageSize || junk); at += alignment {
			if r.parse(buffer[at:n]) {
				return !junk, true
			}
			junk = junk || le.Uint64(buffer[at:]) != 0
		}
		if junk {
			return false, false
		}
	}
}
