package ntfs

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"syscall"
)

// Lookup finds a live file by a path as people paste it: with / or \, an
// optional drive letter, in any letter case. It follows links on the way, but
// not one at the end. It also returns the path as listings print it.
func (v *Volume) Lookup(name string) (e Entry, printed string, err error) {
	trail, err := v.follow(splitPath(trimDrive(name)), false)
	if err != nil {
		return Entry{}, "", &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return trail[len(trail)-1], trailPath(trail), nil
}

// OpenStream opens PATH or PATH:STREAM, with paths as [Volume.Lookup] takes them.
func (v *Volume) OpenStream(name string) (*Stream, error) {
	file, stream := SplitStream(name)
	e, _, err := v.Lookup(file)
	if err != nil {
		return nil, err
	}
	s, err := v.openStream(e, stream)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return s, nil
}

func (v *Volume) openStream(e Entry, stream string) (*Stream, error) {
	if e.Err != nil {
		return nil, e.Err
	}
	if e.Type == TypeFolder && stream == "" {
		return nil, syscall.EISDIR
	}
	f, err := v.File(e.Record)
	if err != nil {
		return nil, err
	}
	return f.Stream(stream)
}

func trailPath(trail []Entry) string {
	parts := make([]string, len(trail))
	for i := range trail[1:] {
		parts[i+1] = trail[i+1].Name
	}
	return "/" + strings.Join(parts[1:], "/")
}

func (v *Volume) rootEntry() Entry {
	e := Entry{Name: ".", ExactName: ".", Parent: RootRecord, Metadata: Metadata{Record: RootRecord}}
	if f, err := v.File(RootRecord); err != nil {
		e.Err = err
	} else {
		e.Metadata = f.Metadata
	}
	e.Type, e.Deleted = TypeFolder, false
	return e
}

// follow returns the entries from the root down to a path's end.
func (v *Volume) follow(parts []string, finalLink bool) ([]Entry, error) {
	trail := []Entry{v.rootEntry()}
	for links := 0; len(parts) > 0; {
		part, folder := parts[0], trail[len(trail)-1]
		parts = parts[1:]
		switch {
		case folder.Type != TypeFolder:
			return nil, syscall.ENOTDIR
		case part == ".":
			continue
		case part == "..":
			trail = trail[:max(len(trail)-1, 1)]
			continue
		}
		e, err := v.Find(folder.Record, part)
		if err != nil {
			return nil, err
		}
		if e.Type != TypeLink || len(parts) == 0 && !finalLink {
			trail = append(trail, e)
			continue
		}
		if links++; links > maxLinksFollowed {
			return nil, syscall.ELOOP
		}
		target, err := v.targetFromRoot(e.Record, splitPath(trailPath(trail)))
		if err != nil {
			return nil, err
		}
		trail, parts = trail[:1], append(target, parts...)
	}
	return trail, nil
}

// indexedPath returns a live folder's path, if every record on the way is sound.
func (v *Volume) indexedPath(folder uint64) (string, bool) {
	var parts []string
	for folder != RootRecord {
		f, err := v.File(folder)
		if err != nil || f.Deleted || len(f.links) == 0 || len(parts) >= maxFolderDepth {
			return "", false
		}
		e, err := v.entryOf(f, f.links[0])
		if errors.Join(err, e.Err) != nil {
			return "", false
		}
		parts, folder = append(parts, e.Name), e.Parent
	}
	slices.Reverse(parts)
	return "/" + strings.Join(parts, "/"), true
}

// cachedPath spares a file with many bad ranges the search for each.
func (v *Volume) cachedPath(f *File) string {
	printed, found := v.paths.Get(f.Record)
	if !found {
		printed = f.Path()
		v.paths.Add(f.Record, printed)
	}
	return printed
}

// Path returns the path of the file's first name.
func (f *File) Path() string {
	if f.Record == RootRecord {
		return "/"
	}
	if len(f.links) > 0 && !f.Deleted {
		if folder, ok := f.vol.indexedPath(f.links[0].parent().record()); ok {
			if e, err := f.vol.entryOf(f, f.links[0]); err == nil {
				return strings.TrimSuffix(folder, "/") + "/" + e.Name
			}
		}
	}
	return f.vol.Catalog().path(f.Record)
}
