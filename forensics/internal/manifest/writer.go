package manifest

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"sync"
	"time"
)

// A Place is where some lines lie in a file.
type Place struct{ Offset, Length int64 }

const (
	// Lines are written when there are this many bytes, or one comes after this long.
	flushSize  = 64 << 10
	flushAfter = 100 * time.Millisecond
	// spoolMemory is how much a spool holds before it needs a file.
	spoolMemory = 8 << 20
	excerptSize = 8 << 10
)

// A Writer appends whole lines to a file, and takes back a torn one. Lines that
// could not be written stay pending. It is safe for concurrent use.
type Writer struct {
	mu      sync.Mutex
	file    *os.File
	isSpool bool
	size    int64 // of the file
	pending []byte
	flushed time.Time

	excerpts [32]excerpt // what was last read back
	oldest   int
}

type excerpt struct {
	offset int64
	text   []byte
}

// NewWriter returns a Writer that appends to file, which has size bytes.
func NewWriter(file *os.File, size int64) *Writer { return &Writer{file: file, size: size} }

// NewSpool returns a Writer whose lines are only for reading back. It uses a
// temporary file if they are many.
func NewSpool() *Writer { return &Writer{isSpool: true} }

// Add returns the lines' place even if it fails.
func (w *Writer) Add(lines []byte) (Place, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	at := w.hold(lines)
	if w.isSpool && len(w.pending) < spoolMemory || len(w.pending) < flushSize && time.Since(w.flushed) < flushAfter {
		return at, nil
	}
	return at, w.flush()
}

// Hold is Add with no writing, for when that is known to fail.
func (w *Writer) Hold(lines []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.hold(lines)
}

func (w *Writer) hold(lines []byte) Place {
	w.pending = append(w.pending, lines...)
	return Place{w.size + int64(len(w.pending)-len(lines)), int64(len(lines))}
}

// AppendFrom appends the lines at a place to b.
func (w *Writer) AppendFrom(b []byte, at Place) ([]byte, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	written := min(max(w.size-at.Offset, 0), at.Length)
	if written > 0 {
		lines, err := w.read(Place{at.Offset, written})
		if err != nil {
			return b, err
		}
		b = append(b, lines...)
	}
	if written < at.Length {
		b = append(b, w.pending[at.Offset+written-w.size:][:at.Length-written]...)
	}
	return b, nil
}

// read reads on past a place, since lines are often wanted in a few series at once.
func (w *Writer) read(at Place) ([]byte, error) {
	for _, e := range w.excerpts {
		if skip := at.Offset - e.offset; skip >= 0 && skip+at.Length <= int64(len(e.text)) {
			return e.text[skip:][:at.Length], nil
		}
	}
	w.oldest = (w.oldest + 1) % len(w.excerpts)
	e, size := &w.excerpts[w.oldest], max(at.Length, min(excerptSize, w.size-at.Offset))
	e.offset, e.text = at.Offset, slices.Grow(e.text[:0], int(size))[:size]
	if _, err := w.file.ReadAt(e.text, at.Offset); err != nil {
		e.text = nil
		return nil, err
	}
	return e.text[:at.Length], nil
}

// Flush writes what is pending.
func (w *Writer) Flush() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.flush()
}

func (w *Writer) flush() (err error) {
	if w.file == nil {
		if w.file, err = os.CreateTemp("", "ntfsz-manifest-"); err != nil {
			return err
		}
		_ = os.Remove(w.file.Name()) // so that a kill leaves nothing; Windows refuses
	}
	n, err := w.file.WriteAt(w.pending, w.size)
	if err != nil { // n leaves out what was written just before the fault
		if info, statErr := w.file.Stat(); statErr == nil {
			n = int(min(max(info.Size()-w.size, 0), int64(len(w.pending))))
		}
	}
	whole := bytes.LastIndexByte(w.pending[:n], '\n') + 1
	w.size, w.flushed = w.size+int64(whole), time.Now()
	w.pending = w.pending[:copy(w.pending, w.pending[whole:])]
	if err != nil {
		return errors.Join(err, w.file.Truncate(w.size))
	}
	return nil
}

// Close does not flush.
func (w *Writer) Close() error {
	if w.file == nil {
		return nil
	}
	err := w.file.Close()
	if w.isSpool {
		_ = os.Remove(w.file.Name()) // elsewhere than on Windows, it is gone
	}
	return err
}
