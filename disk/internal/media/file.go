package media

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// OpenFile opens a regular file or a device, read-only, and returns its size.
func OpenFile(path string) (*os.File, int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, 0, err
	}
	switch mode := info.Mode(); {
	case mode.IsDir():
		return nil, 0, errors.New("this is a folder: name the image file in it, or the first segment if there are several")
	case mode&(fs.ModeNamedPipe|fs.ModeSocket) != 0:
		return nil, 0, errors.New("this is a pipe or socket, and an image needs random access: save it to a file first")
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		f.Close()
		return nil, 0, fmt.Errorf("finding the size: %w", err)
	}
	return f, size, nil
}
