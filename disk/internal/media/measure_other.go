//go:build !darwin && !windows

package media

import (
	"io"
	"os"
)

// measure returns the size of a file or device, and the unit that reads of it must be in.
func measure(f *os.File) (size, align int64, err error) {
	size, err = f.Seek(0, io.SeekEnd)
	return size, 1, err
}
