// Package sectors spares a failing disk. A read of a bad sector can take
// seconds and do harm, while good ones are cheap, so a failed read is narrowed
// by stepping up to the fault, not by halving, and what is found is remembered.
package sectors

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"
)

const (
	sectorSize = 512
	// stepSize is how much is read at a time on the way to a fault, and the
	// most that is skipped within a long one.
	stepSize = 64 << 10
	// patience is how many bad bytes in a row are tried sector by sector.
	patience = 32 << 10
)

// A RangeError ends a read at the first of Length bytes that all cannot be read for one cause.
type RangeError struct {
	Length int64
	Cause  error
}

// Bad returns a [RangeError].
func Bad(length int64, cause error) error { return &RangeError{length, cause} }

func (e *RangeError) Error() string { return e.Cause.Error() }
func (e *RangeError) Unwrap() error { return e.Cause }

// Unreadable is the method by which any reader's error gives its range.
func (e *RangeError) Unreadable() int64 { return e.Length }

// Unreadable returns how many bytes an error says cannot be read, or 0.
func Unreadable(err error) int64 {
	if err == nil { // every good read would allocate known
		return 0
	}
	var known interface{ Unreadable() int64 }
	if errors.As(err, &known) {
		return max(known.Unreadable(), 0)
	}
	return 0
}

// A Reader stops at the first byte that cannot be read, with io.EOF or an error
// for which [Unreadable] is positive. It is safe for concurrent use.
type Reader struct {
	r       io.ReaderAt
	bad     memory
	probing sync.Mutex // so that readers who meet one fault try its sectors once
}

// NewReader returns a Reader of r. Errors of r that give their range are passed on.
func NewReader(r io.ReaderAt) *Reader { return &Reader{r: r, bad: memory{now: time.Now}} }

// ReadAt implements [io.ReaderAt].
func (r *Reader) ReadAt(p []byte, off int64) (n int, err error) {
	stepping := false
	suspectEnd := int64(0) // up to here, sectors are read singly
	for n < len(p) {
		at := off + int64(n)
		part, before, err := r.bad.clip(p[n:], at)
		if err != nil {
			return n, err
		}
		if stepping {
			part = upTo(part, at, stepSize)
		}
		var got int
		// Faults come in groups, so what follows one is suspect too.
		if at < suspectEnd || before.cause != nil && at-before.end < stepSize {
			got, err = r.probe(p[n:], at)
		} else {
			got, err = r.try(part, at)
		}
		n += got
		switch {
		case err == nil:
		case isSettled(err):
			return n, err
		case got == 0 && len(part) == len(upTo(part, at, sectorSize)):
			r.bad.add(at, at+int64(len(part)), err)
		// A read that gave some bytes most likely stopped at the fault.
		case got > 0 || len(part) <= stepSize:
			stepping, suspectEnd = true, at+int64(min(got+stepSize, len(part)))
		default:
			stepping = true
		}
	}
	return n, nil
}

// upTo cuts p, which lies at off, at the next multiple of size.
func upTo(p []byte, off, size int64) []byte { return p[:min(int64(len(p)), size-off%size)] }

// isSettled reports whether a failed read needs no narrowing.
func isSettled(err error) bool {
	return err == io.EOF || Unreadable(err) > 0 //nolint:errorlint // A wrapped EOF is a fault inside a container.
}

// try returns an error if and only if it does not fill p.
func (r *Reader) try(p []byte, off int64) (int, error) {
	n, err := r.r.ReadAt(p, off)
	if n >= len(p) {
		return len(p), nil
	}
	return max(n, 0), cmp.Or(err, io.ErrNoProgress)
}

// probe reads p's first sector, or remembers that it cannot and returns 0, nil.
func (r *Reader) probe(p []byte, off int64) (int, error) {
	r.probing.Lock()
	defer r.probing.Unlock()
	p, before, err := r.bad.clip(p, off)
	if err != nil {
		return 0, err
	}
	if before.cause != nil && before.end == off && before.streak >= patience && r.skip(p, off, min(before.streak/2, stepSize)) {
		return 0, nil
	}
	sector := upTo(p, off, sectorSize)
	n, err := r.try(sector, off)
	if err == nil || isSettled(err) {
		return n, err
	}
	r.bad.add(off+int64(n), off+int64(len(sector)), err)
	return n, nil
}

// skip looks for the end of a long fault from stride bytes on, backwards. If
// it meets a bad sector, all before that are given up, and it returns true.
func (r *Reader) skip(p []byte, off, stride int64) bool {
	for end := min(stride, int64(len(p))) / sectorSize * sectorSize; end > sectorSize; end -= sectorSize {
		if _, err := r.try(p[end-sectorSize:end], off+end-sectorSize); isSettled(err) {
			return false
		} else if err != nil {
			r.bad.add(off, off+end, fmt.Errorf("%w; so many sectors fail here that only some were tried", err))
			return true
		}
	}
	return false
}
