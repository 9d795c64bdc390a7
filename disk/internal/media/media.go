// Package media holds what the container formats share: the disk that each
// presents, the files under it, and the errors of a read.
package media

import (
	"errors"
	"fmt"
	"io"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

// A Disk is the content of a container.
//
// Its ReadAt is safe for concurrent use. On failure it returns the number of
// good bytes before the first unreadable one, and an error that names the
// cause. Only the end of the disk gives io.EOF.
type Disk interface {
	io.ReaderAt
	Size() int64
}

// MaxSize bounds every size and offset taken from an image, so that sums of
// them cannot overflow.
const MaxSize = 1 << 50

// CheckSize returns the size of a disk of count units.
func CheckSize(count uint64, unit int64) (int64, error) {
	if count == 0 || count > uint64(MaxSize/unit) {
		return 0, fmt.Errorf("the disk claims %d units of %d bytes; it must hold between 1 byte and 1 PiB", count, unit)
	}
	return int64(count) * unit, nil
}

// Offset returns the position of unit n, or one that is past the end of every
// file if that is out of range.
func Offset(n uint64, unit int64) int64 {
	return int64(min(n, uint64(MaxSize/unit))) * unit
}

// ReadPieces implements a Disk's ReadAt. It calls piece until p is full; piece
// gets a non-empty range that lies inside the disk, and fills at least one
// byte of it or fails.
func ReadPieces(p []byte, off, size int64, piece func(p []byte, off int64) (int, error)) (int, error) {
	if off < 0 {
		return 0, fmt.Errorf("read at negative offset %d", off)
	}
	want := int(min(int64(len(p)), max(size-off, 0)))
	for n := 0; n < want; {
		got, err := piece(p[n:want], off+int64(n))
		n += got
		if err != nil {
			return n, Within(size-off-int64(n), err)
		}
	}
	if want < len(p) {
		return want, io.EOF
	}
	return want, nil
}

// Clip returns at most the first n bytes of p.
func Clip(p []byte, n int64) []byte {
	return p[:min(int64(len(p)), n)]
}

// Skip returns the length of the unreadable range that err describes.
func Skip(err error) (length int64, known bool) {
	if e, ok := errors.AsType[*sectors.RangeError](err); ok {
		return e.Length, true
	}
	return 0, false
}

// Within narrows the range of an error from a lower layer to at most limit
// bytes, because what follows is mapped to somewhere else.
func Within(limit int64, err error) error {
	if length, _ := Skip(err); length > limit {
		return sectors.Bad(limit, err)
	}
	return err
}

// IsLeftOut reports whether err is for data that an image lacks by design.
func IsLeftOut(err error) bool {
	var cause interface{ Absent() bool }
	return errors.As(err, &cause) && cause.Absent()
}
