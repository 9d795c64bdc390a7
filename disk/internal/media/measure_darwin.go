package media

import (
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// From <sys/disk.h>.
const (
	getBlockSize  = 0x40046418
	getBlockCount = 0x40086419
)

// measure returns the size of a file or device, and the unit that reads of it must be in.
func measure(f *os.File) (size, align int64, err error) {
	info, err := f.Stat()
	if err != nil {
		return 0, 0, err
	}
	if info.Mode()&fs.ModeDevice == 0 {
		return info.Size(), 1, nil
	}
	blockSize, err := unix.IoctlGetInt(int(f.Fd()), getBlockSize)
	if err != nil {
		return 0, 0, err
	}
	blocks, err := unix.IoctlGetInt(int(f.Fd()), getBlockCount)
	return int64(blocks) * int64(blockSize), max(int64(blockSize), 1), err
}
