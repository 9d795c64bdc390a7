package evidence

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/ntfsz/ntfsz/evidence/internal/rescue"
)

// saveInterval is how much of a sweep an interruption can cost.
const saveInterval = time.Minute

// sweep returns the finds of all of r, from the scan file as far as that goes.
func (e *Evidence) sweep(r io.ReaderAt, size int64) (*rescue.Finds, error) {
	finds, save := &rescue.Finds{Size: size, Snapshot: e.snapshotID()}, func() error { return nil }
	if path := e.opts.ScanFile; path != "" {
		saved, err := e.loadFinds(r, size)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		if finds = cmp.Or(saved, finds); saved != nil && saved.Done == size {
			return finds, nil
		}
		// To fail now, and not after hours.
		if err := saveFinds(path, finds, r); err != nil {
			return nil, fmt.Errorf("cannot save the scan: %w", err)
		}
		save = func() error { return saveFinds(path, finds, r) }
	}
	var saveErr error
	saved := time.Now()
	finds.Sweep(r, func() {
		if e.opts.Progress != nil {
			e.opts.Progress(finds.Done, size)
		}
		if finds.Done == size || time.Since(saved) > saveInterval {
			saveErr, saved = save(), time.Now()
		}
	})
	if saveErr != nil {
		e.warn(LayerImage, "cannot save the scan: %v", saveErr)
	}
	return finds, nil
}

// snapshotID is empty for the live volume.
func (e *Evidence) snapshotID() string { return cmp.Or(e.shadow.chosen, &Snapshot{}).ID }

// loadFinds returns nil if the scan file is absent or empty.
func (e *Evidence) loadFinds(r io.ReaderAt, size int64) (*rescue.Finds, error) {
	info, err := os.Stat(e.opts.ScanFile)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, errors.Unwrap(err)
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a regular file: name another")
	}
	image, imageErr := os.Stat(e.path)
	if imageErr == nil && os.SameFile(image, info) {
		return nil, errors.New("it is the image itself: name another file")
	}
	if info.Size() == 0 {
		return nil, nil
	}
	f, err := os.Open(e.opts.ScanFile)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer f.Close()
	finds, err := rescue.Load(f, r, size, e.snapshotID())
	if err != nil {
		return nil, err
	}
	if imageErr == nil && image.Mode().IsRegular() && image.ModTime().After(info.ModTime()) {
		e.warn(LayerImage, "the image is newer than its saved scan: if more of the disk has been read into it, delete %s to scan again", e.opts.ScanFile)
	}
	if finds.Done < size {
		e.say("resuming the scan at byte %d of %d", finds.Done, size)
	}
	return finds, nil
}

// saveFinds replaces the file in one step, so that it is never half written.
func saveFinds(path string, finds *rescue.Finds, r io.ReaderAt) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	f, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return err
	}
	w := bufio.NewWriter(f)
	if err = cmp.Or(finds.Save(w, r), w.Flush(), f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		os.Remove(f.Name())
	}
	return err
}
