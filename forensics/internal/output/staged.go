package output

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"strconv"

	"github.com/ntfsz/ntfsz/internal/sparse"
	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	stagedName = "file"
	// maxDesks bounds the open files. Any number of fragmented files can be
	// under way at once; the rest lie in spillFolder, closed between writes.
	maxDesks    = 32
	spillFolder = Staging + "/0"
)

// A desk is a staging folder for one file at a time, so that writers do not
// share a folder's lock.
type desk struct {
	path            string
	staging, target cursor
	file            *os.File
}

func (d *desk) close() {
	if d.file != nil {
		d.file.Close()
	}
	d.staging.close()
	d.target.close()
}

// takeDesk returns a desk, or else a name in spillFolder.
func (f *Folder) takeDesk() (d *desk, spill string, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if n := len(f.free); n > 0 {
		d, f.free = f.free[n-1], f.free[:n-1]
		return d, "", nil
	}
	if len(f.desks) == maxDesks {
		f.spilled++
		return nil, spillFolder + "/" + strconv.Itoa(f.spilled), nil
	}
	d = &desk{path: Staging + "/" + strconv.Itoa(len(f.desks)+1), staging: cursor{top: f.Root}, target: cursor{top: f.Root}}
	if err = f.Root.MkdirAll(d.path, 0o777); err == nil {
		_, err = d.staging.open(d.path)
	}
	if err != nil {
		return nil, "", err
	}
	f.desks = append(f.desks, d)
	return d, "", nil
}

// A stagedFile has a desk, or else a spill name.
type stagedFile struct {
	Spec
	folder   *Folder
	desk     *desk
	spill    string
	filled   int64 // the end of what is written
	hasHoles bool
}

// Create implements [Output]. Calls may overlap. A missing parent is made.
func (f *Folder) Create(spec Spec) (File, error) {
	if err := f.checkFree(spec.Name); err != nil {
		return nil, err
	}
	d, spill, err := f.takeDesk()
	if err != nil {
		return nil, err
	}
	s := &stagedFile{Spec: spec, folder: f, desk: d, spill: spill}
	if d == nil {
		err = f.Root.WriteFile(spill, nil, 0o666)
	} else {
		d.file, err = d.staging.current().OpenFile(stagedName, os.O_RDWR|os.O_CREATE|os.O_EXCL|openNoPoll, 0o666)
	}
	if err != nil {
		s.Discard()
		return nil, err
	}
	return s, nil
}

func (s *stagedFile) with(use func(*os.File) error) error {
	if s.desk != nil {
		return use(s.desk.file)
	}
	f, err := s.folder.Root.OpenFile(s.spill, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return errors.Join(use(f), f.Close())
}

func (s *stagedFile) skipTo(f *os.File, off int64) {
	if off > s.filled && !s.hasHoles {
		sparse.Allow(f)
		s.hasHoles = true
	}
}

func (s *stagedFile) WriteAt(p []byte, off int64) (n int, err error) {
	err = s.with(func(f *os.File) (err error) {
		s.skipTo(f, off)
		n, err = f.WriteAt(p, off)
		return err
	})
	s.filled = max(s.filled, off+int64(n))
	return n, err
}

// ReadAt gives zeros past all that is written.
func (s *stagedFile) ReadAt(p []byte, off int64) (int, error) {
	written := p[:min(max(s.filled-off, 0), int64(len(p)))]
	clear(p[len(written):])
	err := s.with(func(f *os.File) error {
		_, err := io.ReadFull(io.NewSectionReader(f, off, s.filled), written)
		return err
	})
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

func (s *stagedFile) Commit() error {
	err := s.with(func(f *os.File) error {
		if s.skipTo(f, s.Size); s.filled < s.Size {
			if err := f.Truncate(s.Size); err != nil {
				return err
			}
		}
		if s.Times != (ntfs.Times{}) {
			restoreTimes(s.folder.Root, s.stagedPath, f, s.Times)
		}
		return nil
	})
	if s.desk != nil {
		err, s.desk.file = errors.Join(err, s.desk.file.Close()), nil
	}
	if err == nil {
		if err = s.move(); errors.Is(err, fs.ErrNotExist) {
			if err = s.folder.Root.MkdirAll(path.Dir(s.Name), 0o777); err == nil {
				err = s.move()
			}
		}
	}
	if err != nil {
		s.Discard()
		return err
	}
	s.leaveDesk()
	return nil
}

func (s *stagedFile) stagedPath() string {
	if s.desk == nil {
		return s.spill
	}
	return s.desk.path + "/" + stagedName
}

func (s *stagedFile) move() error {
	if s.desk == nil {
		return s.folder.Root.Rename(s.spill, s.Name)
	}
	return s.folder.mover.move(s.desk, s.Name)
}

func (s *stagedFile) Discard() {
	if s.desk != nil && s.desk.file != nil {
		s.desk.file.Close()
		s.desk.file = nil
	}
	if err := s.folder.Root.Remove(s.stagedPath()); err == nil || errors.Is(err, fs.ErrNotExist) {
		s.leaveDesk() // or else Tidy gets what is left
	}
}

func (s *stagedFile) leaveDesk() {
	if s.desk != nil {
		s.folder.mu.Lock()
		defer s.folder.mu.Unlock()
		s.folder.free = append(s.folder.free, s.desk)
	}
}
