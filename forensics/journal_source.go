package forensics

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"syscall"

	"github.com/ntfsz/ntfsz/internal/sectors"
	"github.com/ntfsz/ntfsz/ntfs"
)

// streamJournal is a journal on its volume.
type streamJournal struct{ *ntfs.Stream }

// start returns where the first record is due: past the hole, and not below the
// lowest valid USN. Without a sound $Max, all that is allocated counts.
func (s streamJournal) start() int64 {
	const lowestValidAt = 24
	var field [8]byte
	if limits, err := s.File().Stream("$Max"); err == nil {
		limits.Salvage(field[:], lowestValidAt)
	}
	if lowest := binary.LittleEndian.Uint64(field[:]); lowest <= uint64(s.Size()) {
		return s.SkipHole(int64(lowest))
	}
	return s.SkipHole(0)
}

func (s streamJournal) SkipHole(off int64) int64 {
	for b := range s.Blocks(off, s.Size()) {
		if b.Kind != ntfs.BlockHole || s.Err() != nil {
			break
		}
		off = b.Offset + b.Size
	}
	return off
}

func (s streamJournal) Read(p []byte, off int64) (n int, lost int64, cause error) {
	n, err := s.ReadAt(p, off)
	damage, found := errors.AsType[*ntfs.ContentError](err)
	if !found {
		return n, int64(len(p) - n), err
	}
	// A range with no place can be far longer than a read.
	at, end := off+int64(n), damage.Offset+damage.Length
	for b := range s.Blocks(at, at+1) {
		if b.Kind == ntfs.BlockMissing {
			end = max(end, b.Offset+b.Size)
		}
	}
	return n, end - at, damage.Err
}

// fileJournal is a copy of a journal.
type fileJournal struct {
	r    io.ReaderAt
	file *os.File // if it is one
	size int64
}

func newFileJournal(r io.ReaderAt, size int64) fileJournal {
	file, _ := r.(*os.File)
	return fileJournal{sectors.NewReader(r), file, size}
}

func (f fileJournal) Size() int64 { return f.size }

// seekData is lseek's SEEK_DATA, where there is one.
var seekData = map[string]int{"linux": 3, "darwin": 4}[runtime.GOOS]

func (f fileJournal) SkipHole(off int64) int64 {
	if f.file == nil || seekData == 0 {
		return off
	}
	switch data, err := f.file.Seek(off, seekData); {
	case err == nil:
		return data
	case errors.Is(err, syscall.ENXIO): // the hole goes on to the end
		return f.size
	}
	return off
}

func (f fileJournal) Read(p []byte, off int64) (n int, lost int64, cause error) {
	switch n, cause = f.r.ReadAt(p, off); {
	case n == len(p):
		return n, 0, nil
	case errors.Is(cause, io.EOF) && sectors.Unreadable(cause) == 0:
		return n, f.size - off - int64(n), fmt.Errorf("the file ends early: %w", io.ErrUnexpectedEOF)
	}
	return n, sectors.Unreadable(cause), fmt.Errorf("read error: %w", cause)
}
