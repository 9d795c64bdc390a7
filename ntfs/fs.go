package ntfs

import (
	"cmp"
	"io"
	"io/fs"
	"path"
	"strings"
	"syscall"
	"time"
)

var (
	_ fs.ReadDirFS  = (*Volume)(nil)
	_ fs.StatFS     = (*Volume)(nil)
	_ fs.ReadLinkFS = (*Volume)(nil)
)

// A located name is an entry and, for NAME:STREAM, that stream.
type located struct {
	Entry
	stream *Stream
}

func (v *Volume) locate(op, name string, finalLink bool) (located, error) {
	fail := func(err error) (located, error) { return located{}, &fs.PathError{Op: op, Path: name, Err: err} }
	if !fs.ValidPath(name) {
		return fail(fs.ErrInvalid)
	}
	if strings.ContainsRune(name, '\\') {
		return fail(fs.ErrNotExist)
	}
	file, stream := SplitStream("/" + name)
	trail, err := v.follow(splitPath(file), finalLink)
	if err != nil {
		return fail(err)
	}
	found := located{Entry: trail[len(trail)-1]}
	if found.Err != nil && found.Type != TypeFolder {
		return fail(found.Err)
	}
	if stream != "" {
		if found.stream, err = v.openStream(found.Entry, stream); err != nil {
			return fail(err)
		}
		found.Type, found.Size = TypeFile, found.stream.size
	}
	found.Name = path.Base(name)
	return found, nil
}

// Open implements [fs.FS]. Names match in any letter case, and NAME:STREAM
// opens a named stream. A file is also an [io.ReaderAt] and an [io.Seeker].
// The Sys method of an [fs.FileInfo] returns an [Entry].
func (v *Volume) Open(name string) (fs.File, error) {
	found, err := v.locate("open", name, true)
	if err != nil {
		return nil, err
	}
	if found.Type == TypeFolder {
		return &openFolder{vol: v, path: name, info: entryInfo{found.Entry}}, nil
	}
	s := found.stream
	if s == nil {
		s, err = v.openStream(found.Entry, "")
	}
	if err == nil {
		err = s.Err()
	}
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return openFile{io.NewSectionReader(s, 0, s.size), entryInfo{found.Entry}}, nil
}

// Stat implements [fs.StatFS].
func (v *Volume) Stat(name string) (fs.FileInfo, error) { return v.stat("stat", name, true) }

// Lstat implements [fs.ReadLinkFS].
func (v *Volume) Lstat(name string) (fs.FileInfo, error) { return v.stat("lstat", name, false) }

func (v *Volume) stat(op, name string, finalLink bool) (fs.FileInfo, error) {
	found, err := v.locate(op, name, finalLink)
	if err != nil {
		return nil, err
	}
	return entryInfo{found.Entry}, nil
}

// ReadLink implements [fs.ReadLinkFS], with targets as [Volume.LinkTarget] gives them.
func (v *Volume) ReadLink(name string) (string, error) {
	found, err := v.locate("readlink", name, false)
	if err != nil {
		return "", err
	}
	target, err := v.LinkTarget(found.Entry)
	if err != nil {
		return "", &fs.PathError{Op: "readlink", Path: name, Err: err}
	}
	return target, nil
}

// ReadDir implements [fs.ReadDirFS]. System files can be opened but are not
// listed. A damaged index gives an error along with the entries found without it.
func (v *Volume) ReadDir(name string) ([]fs.DirEntry, error) {
	found, err := v.locate("readdir", name, true)
	if err != nil {
		return nil, err
	}
	if found.Type != TypeFolder {
		return nil, &fs.PathError{Op: "readdir", Path: name, Err: syscall.ENOTDIR}
	}
	return (&openFolder{vol: v, path: name, info: entryInfo{found.Entry}}).ReadDir(-1)
}

type openFile struct {
	*io.SectionReader
	info entryInfo
}

func (f openFile) Stat() (fs.FileInfo, error) { return f.info, nil }
func (openFile) Close() error                 { return nil }

type openFolder struct {
	vol    *Volume
	path   string
	info   entryInfo
	listed bool
	rest   []fs.DirEntry
	err    error // to return at the end
}

func (f *openFolder) Stat() (fs.FileInfo, error) { return f.info, nil }
func (*openFolder) Close() error                 { return nil }

func (f *openFolder) Read([]byte) (int, error) {
	return 0, &fs.PathError{Op: "read", Path: f.path, Err: syscall.EISDIR}
}

func (f *openFolder) ReadDir(n int) ([]fs.DirEntry, error) {
	if !f.listed {
		f.listed = true
		entries, err := f.vol.Entries(f.info.entry.Record)
		if err != nil {
			f.err = &fs.PathError{Op: "readdir", Path: f.path, Err: err}
		}
		for _, e := range entries {
			if !e.IsSystem() {
				f.rest = append(f.rest, entryInfo{e})
			}
		}
	}
	if n <= 0 {
		all := f.rest
		f.rest = nil
		return all, f.err
	}
	if len(f.rest) == 0 {
		return nil, cmp.Or(f.err, io.EOF)
	}
	n = min(n, len(f.rest))
	some := f.rest[:n:n]
	f.rest = f.rest[n:]
	return some, nil
}

// entryInfo is an fs.FileInfo and an fs.DirEntry.
type entryInfo struct{ entry Entry }

func (i entryInfo) Name() string       { return i.entry.Name }
func (i entryInfo) Size() int64        { return i.entry.Size }
func (i entryInfo) ModTime() time.Time { return i.entry.Times.Modified.Time() }
func (i entryInfo) IsDir() bool        { return i.entry.Type == TypeFolder }
func (i entryInfo) Type() fs.FileMode  { return i.Mode().Type() }
func (i entryInfo) Sys() any           { return i.entry }
func (i entryInfo) String() string     { return fs.FormatFileInfo(i) }

func (i entryInfo) Mode() fs.FileMode {
	return [...]fs.FileMode{TypeFile: 0o444, TypeFolder: fs.ModeDir | 0o555, TypeLink: fs.ModeSymlink | 0o777}[i.entry.Type]
}

func (i entryInfo) Info() (fs.FileInfo, error) {
	if i.entry.Err != nil && !i.IsDir() {
		return nil, i.entry.Err
	}
	return i, nil
}
