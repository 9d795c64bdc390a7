package media

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

// maxHeld is how many files stay open. The rest are opened for each read, so
// that the host's limit on open files does not limit the number of segments.
const maxHeld = 200

// A Pool holds the open files and the caches of one image. Files are added by
// one goroutine, before any concurrent read.
type Pool struct {
	// Extra lists the files and folders, given by the user, that may serve for
	// what an image names.
	Extra []string

	used                    map[string]bool // the members of Extra that have served
	opened                  []fs.FileInfo
	held                    []*os.File
	closed                  atomic.Bool
	listings                map[string]map[string]string
	caches                  [28][]slot // by the bit length of the chunk size
	tableCache, bitmapCache []slot
	readers                 int64
}

// Open opens a regular file or a device, read-only.
func (pool *Pool) Open(path string) (*File, error) {
	// Opening a pipe would block. Windows cannot stat a device, so an error waits for Open.
	info, err := os.Stat(path)
	switch {
	case err != nil:
	case info.IsDir():
		return nil, openError(path, "this is a folder: name the image file in it, or the first segment if there are several")
	case info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0:
		return nil, openError(path, "this is a pipe or socket, and an image needs random access: save it to a file first")
	}
	handle, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	h := &hostFile{pool: pool, path: path, whole: absolute(path), handle: handle, info: info}
	if h.size, h.align, err = measure(handle); err != nil {
		handle.Close()
		return nil, fmt.Errorf("finding the size of %s: %w", path, err)
	}
	if len(pool.held) < maxHeld {
		pool.held = append(pool.held, handle)
	} else {
		h.handle = nil
		handle.Close()
	}
	if info != nil {
		pool.opened = append(pool.opened, info)
	}
	f := pool.NewFile(path, h)
	f.info = info
	return f, nil
}

func openError(path, message string) error {
	return fmt.Errorf("%s: %s", path, message)
}

// Same reports whether f and g are one file of the host.
func (f *File) Same(g *File) bool {
	return f.info != nil && g.info != nil && os.SameFile(f.info, g.info)
}

// Uses reports whether the pool has opened this file of the host.
func (pool *Pool) Uses(info fs.FileInfo) bool {
	return slices.ContainsFunc(pool.opened, func(opened fs.FileInfo) bool { return os.SameFile(opened, info) })
}

// Close closes every file.
func (pool *Pool) Close() error {
	if pool.closed.Swap(true) {
		return fs.ErrClosed
	}
	var errs []error
	for _, handle := range pool.held {
		errs = append(errs, handle.Close())
	}
	return errors.Join(errs...)
}

type hostFile struct {
	pool   *Pool
	path   string
	whole  string   // to open it again by, wherever the process has moved to
	handle *os.File // nil if it is not held open
	info   fs.FileInfo
	size   int64
	align  int64 // what reads must be multiples of
}

func (h *hostFile) Size() int64 { return h.size }

func (h *hostFile) ReadAt(p []byte, off int64) (int, error) {
	return ReadPieces(p, off, h.size, h.read)
}

func (h *hostFile) read(p []byte, off int64) (n int, err error) {
	handle := h.handle
	if handle == nil {
		if handle, err = h.reopen(); err != nil {
			return 0, sectors.Bad(h.size-off, err)
		}
		defer handle.Close()
	}
	if skip := off % h.align; skip != 0 || int64(len(p)) < h.align {
		sector := make([]byte, h.align)
		if _, err = handle.ReadAt(sector, off-skip); err == nil {
			n = copy(p, sector[skip:])
		}
	} else {
		n, err = handle.ReadAt(p[:int64(len(p))/h.align*h.align], off)
	}
	if errors.Is(err, io.EOF) {
		err = sectors.Bad(h.size-off-int64(n), openError(h.path, "the file has shrunk since it was opened"))
	}
	return n, err
}

func (h *hostFile) reopen() (*os.File, error) {
	if h.pool.closed.Load() {
		return nil, fs.ErrClosed
	}
	if info, err := os.Stat(h.whole); err != nil {
		return nil, err
	} else if !os.SameFile(info, h.info) {
		return nil, openError(h.path, "the file has been replaced since it was opened")
	}
	return os.Open(h.whole)
}
