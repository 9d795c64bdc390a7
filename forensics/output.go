package forensics

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"runtime"
	"strconv"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

// stagingName is the folder in which files are written. Each is renamed into
// place once it is whole, so that no partial file can pass for a whole one.
const stagingName = "partial"

// ErrNotEmpty means that the output folder already holds something.
var ErrNotEmpty = errors.New("the output folder is not empty")

// An output is the folder that a run writes to. Every write goes through
// os.Root, so no name and no link can lead out of it.
type output struct {
	root  *os.Root
	desks []*desk
	host  names.Host
}

// A desk is one job's own, so that jobs do not share a folder's lock.
type desk struct {
	path            string // of its staging folder
	staging, target cursor
}

// openOutput makes dir if need be, and returns the names in it.
func openOutput(dir string) (*output, []string, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, nil, err
	}
	entries, err := fs.ReadDir(root.FS(), ".")
	if err != nil {
		return nil, nil, errors.Join(err, root.Close())
	}
	var held []string
	for _, e := range entries {
		// A disk that was formatted for the purpose has this one.
		if e.Name() != "lost+found" {
			held = append(held, e.Name())
		}
	}
	return &output{root: root}, held, nil
}

// prepare makes a fresh staging folder, and finds out which names the host holds.
func (o *output) prepare(jobs int) error {
	if err := o.root.RemoveAll(stagingName); err != nil {
		return err
	}
	for job := range jobs {
		name := path.Join(stagingName, strconv.Itoa(job))
		if err := o.root.MkdirAll(name, 0o777); err != nil {
			return err
		}
		d := &desk{name, cursor{top: o.root}, cursor{top: o.root}}
		o.desks = append(o.desks, d)
		if _, err := d.staging.open(name); err != nil {
			return err
		}
	}
	probe := o.desks[0].staging.current()
	if err := probe.WriteFile("case", nil, 0o666); err != nil {
		return err
	}
	_, err := probe.Lstat("CASE")
	o.host = names.Host{
		CaseBlind: err == nil,
		// FAT, exFAT and SMB refuse the same names under any system.
		Windows: runtime.GOOS == "windows" || probe.WriteFile("a?:b", nil, 0o666) != nil,
	}
	return nil
}

// clearStaging frees the space of partial files.
func (o *output) clearStaging() error {
	for _, d := range o.desks {
		d.staging.close()
		d.target.close()
	}
	o.desks = nil
	return o.root.RemoveAll(stagingName)
}

const stagedName = "file"

// A stagedFile is a file that a job is writing.
type stagedFile struct {
	*os.File
	desk *desk
}

func (o *output) stage(job int) (stagedFile, error) {
	d := o.desks[job]
	f, err := d.staging.current().OpenFile(stagedName, os.O_WRONLY|os.O_CREATE|os.O_EXCL|openNoPoll, 0o666)
	return stagedFile{f, d}, err
}

func (f stagedFile) discard() {
	f.Close()
	_ = f.desk.staging.current().Remove(stagedName) // clearStaging gets what is left
}

// publish closes the file and gives it its name. times may be nil.
func (f stagedFile) publish(name string, times *ntfs.Times) error {
	if times != nil {
		restoreTimes(f.desk.staging.current(), stagedName, f.File, *times)
	}
	err := f.Close()
	if err == nil {
		err = f.desk.moveStaged(name)
	}
	if err != nil {
		f.discard()
	}
	return err
}

// writeFile replaces a small file in one step.
func (o *output) writeFile(name string, content []byte) error {
	f, err := o.stage(0)
	if err != nil {
		return err
	}
	if _, err := f.Write(content); err != nil {
		f.discard()
		return err
	}
	return f.publish(name, nil)
}

// checkFree guards against a host that takes two names for one in a way that
// names.Host does not foresee, such as through an 8.3 alias.
func (o *output) checkFree(name string) error {
	if !o.host.CaseBlind {
		return nil
	}
	if _, err := o.root.Lstat(name); err == nil {
		return fmt.Errorf("%s: the host takes it for another file's name: %w", name, fs.ErrExist)
	}
	return nil
}

func (o *output) openManifest() (*manifest, error) {
	f, err := o.root.OpenFile(manifestName, os.O_RDWR|os.O_CREATE, 0o666)
	return &manifest{file: f}, err
}
