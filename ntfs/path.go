package ntfs

import (
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/text/unicode/norm"
)

// Lookup finds a live file by a path as people paste it: with / or \, in any
// letter case and either Unicode form, with short names, and in quotes. It may
// start with a drive letter, a variable such as %SystemRoot%,
// \Device\HarddiskVolume2 or \VOLUME{...}; one that starts with / is taken as it is.
//
// It follows links on the way, but not one at the end. It also returns the path
// as listings print it. The first miss costs a pass over the $MFT, since a file
// may be absent from its folder's index.
func (v *Volume) Lookup(name string) (e Entry, printed string, err error) {
	trail, err := v.follow(splitPath(unpaste(name)), false)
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
	return v.followNoting(parts, finalLink, func([]Entry) {})
}

// followNoting is follow, and gives atLink the entries down to each link on the way.
func (v *Volume) followNoting(parts []string, finalLink bool, atLink func([]Entry)) ([]Entry, error) {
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
		e, err := v.findThoroughly(folder.Record, part)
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
		atLink(append(trail, e))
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
	if len(f.links) > 0 && !f.Deleted && !f.vol.hasCatalog.Load() {
		if folder, ok := f.vol.indexedPath(f.links[0].parent().record()); ok {
			if e, err := f.vol.entryOf(f, f.links[0]); err == nil {
				return strings.TrimSuffix(folder, "/") + "/" + e.Name
			}
		}
	}
	c := f.vol.Catalog()
	return c.path(c.nodeOf(f), f.Record)
}

// LookupDeleted returns the deleted files that a path names, as [Volume.Lookup]
// takes it, with the paths that listings print. There can be several, and then
// one whose printed name was given comes first. Links are not followed.
func (v *Volume) LookupDeleted(name string) (entries []Entry, printed []string) {
	type match struct {
		Entry
		path string
	}
	c, matches := v.Catalog(), []match{{Entry: v.rootEntry()}}
	for _, part := range splitPath(path.Clean("/" + strings.ReplaceAll(unpaste(name), `\`, "/"))) {
		var exact, loose []match
		composed := norm.NFC.String(part)
		for _, folder := range matches {
			for _, e := range c.Deleted(folder.Record) {
				switch m := (match{e, folder.path + "/" + e.Name}); {
				case folder.Type != TypeFolder:
				case e.Name == part:
					exact = append(exact, m)
				case v.upcase().equal(e.Name, part) || v.upcase().equal(norm.NFC.String(e.ExactName), composed) ||
					mayBeShort(part) && v.hasShortName(e, part):
					loose = append(loose, m)
				}
			}
		}
		matches = slices.Concat(exact, loose)
	}
	for _, m := range matches {
		if m.Deleted {
			entries, printed = append(entries, m.Entry), append(printed, m.path)
		}
	}
	return entries, printed
}
