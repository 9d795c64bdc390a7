package output

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

// An Archive is an Output that is one stream. It takes one file at a time, each
// in order, and is whole only after Close.
type Archive struct {
	ctx     context.Context
	format  format
	started time.Time
	folders []madeFolder
}

// A format writes members.
type format interface {
	// file starts a member, and returns where to write those of its ranges that it stores.
	file(spec Spec, modified time.Time) (io.Writer, []ntfs.Extent, error)
	folder(name string, modified time.Time) error
	close() error
}

type linker interface {
	link(existing, name string, modified time.Time) error
}

// An archiveError ends the archive, whatever its cause.
type archiveError struct{ error }

func (e archiveError) Unwrap() error { return e.error }

func fatal(err error) error {
	if err == nil {
		return nil
	}
	return archiveError{err}
}

// Abilities implements [Output]. Names suit the system that writes the archive.
func (a *Archive) Abilities() Abilities {
	_, links := a.format.(linker)
	windows := runtime.GOOS == "windows"
	return Abilities{Links: links, Host: names.Host{Windows: windows, CaseBlind: windows || runtime.GOOS == "darwin"}}
}

func (a *Archive) modified(times ntfs.Times) time.Time {
	if times == (ntfs.Times{}) {
		return a.started
	}
	return times.Modified.Time()
}

// Mkdir implements [Output]. The member waits for WriteFolders.
func (a *Archive) Mkdir(name string, times ntfs.Times) error {
	a.folders = append(a.folders, madeFolder{name, times})
	return nil
}

// WriteFolders comes after their files, so that unpacking those leaves their times alone.
func (a *Archive) WriteFolders() error {
	for _, f := range a.folders {
		if err := a.format.folder(f.name+"/", a.modified(f.times)); err != nil {
			return fatal(err)
		}
	}
	a.folders = nil
	return nil
}

// Link implements [Output].
func (a *Archive) Link(existing string, as Spec) error {
	l, can := a.format.(linker)
	if !can {
		return errors.ErrUnsupported
	}
	return fatal(l.link(existing, as.Name, a.modified(as.Times)))
}

// Close ends the archive. It does not close the writer.
func (a *Archive) Close() error { return fatal(a.format.close()) }

// Create implements [Output].
func (a *Archive) Create(spec Spec) (File, error) { return &member{Spec: spec, archive: a}, nil }

type member struct {
	Spec
	archive *Archive
	w       io.Writer     // nil until its header is written
	stored  []ntfs.Extent // what is yet to be written
	at      int64
}

var zeros [64 << 10]byte

// advance writes the header if need be, and the zeros that are stored before off.
func (m *member) advance(off int64) (err error) {
	if m.w == nil {
		if m.w, m.stored, err = m.archive.format.file(m.Spec, m.archive.modified(m.Times)); err != nil {
			return err
		}
	}
	if off < m.at {
		return fmt.Errorf("%s: byte %d comes after byte %d", m.Name, off, m.at)
	}
	for ; len(m.stored) > 0 && m.stored[0].Offset < off; m.stored = m.stored[1:] {
		end := m.stored[0].Offset + m.stored[0].Length
		for m.at = max(m.at, m.stored[0].Offset); m.at < min(end, off) && err == nil; {
			var n int
			if err = m.archive.ctx.Err(); err == nil {
				n, err = m.w.Write(zeros[:min(min(end, off)-m.at, int64(len(zeros)))])
			}
			m.at += int64(n)
		}
		if err != nil || end > off {
			break
		}
	}
	m.at = off
	return err
}

func (m *member) WriteAt(p []byte, off int64) (n int, err error) {
	if err = m.advance(off); err == nil {
		n, err = m.w.Write(p)
		m.at += int64(n)
	}
	return n, fatal(err)
}

func (m *member) Commit() error { return fatal(m.advance(m.Size)) }

func (m *member) Discard() {}
