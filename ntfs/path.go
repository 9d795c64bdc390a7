package ntfs

import (
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/ntfsz/ntfsz/internal/names"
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

// SplitStream cuts PATH:STREAM, which may end in :$DATA, in two. The path
// loses its drive letter, and has slashes for backslashes.
func SplitStream(name string) (file, stream string) {
	folder, base := path.Split(strings.ReplaceAll(trimDrive(name), `\`, "/"))
	base, stream, _ = strings.Cut(base, ":")
	if before, kind, found := strings.Cut(stream, ":"); found && strings.EqualFold(kind, "$DATA") {
		stream = before
	}
	return folder + base, stream
}

func isSeparator(r rune) bool { return r == '/' || r == '\\' }

func splitPath(name string) []string { return strings.FieldsFunc(name, isSeparator) }

// trimDrive removes `C:` and `\\?\C:`. A letter and a colon with no separator
// after them are a file and its stream.
func trimDrive(name string) string {
	rest := name
	for _, prefix := range []string{`\\?\`, `\??\`, `\\.\`} {
		rest = strings.TrimPrefix(rest, prefix)
	}
	if len(rest) >= 2 && rest[1] == ':' && rest[0]|0x20 >= 'a' && rest[0]|0x20 <= 'z' &&
		(len(rest) == 2 || isSeparator(rune(rest[2]))) {
		return "/" + rest[min(3, len(rest)):]
	}
	return name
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

// elsewhereName starts the target of a link to a share or to another volume.
// No such folder exists, so the link dangles.
const elsewhereName = "$Elsewhere"

// targetFromRoot returns a link's target as names from the root, without "..".
// The volume's own drive letter is unknown, so any letter stands for its root.
func (v *Volume) targetFromRoot(record uint64, folder []string) ([]string, error) {
	f, err := v.File(record)
	if err != nil {
		return nil, err
	}
	if f.Type != TypeLink {
		return nil, fs.ErrInvalid
	}
	target, err := f.Target()
	if err != nil {
		return nil, err
	}
	parts, floor := slices.Clone(folder), 0
	switch target = trimDrive(target); {
	case strings.HasPrefix(target, `\??\`) || strings.HasPrefix(target, `\\`):
		target, parts, floor = strings.TrimPrefix(target, `\??\`), []string{elsewhereName}, 1
	case strings.IndexFunc(target, isSeparator) == 0:
		parts = nil
	}
	for _, part := range splitPath(target) {
		switch {
		case part == ".":
		case part == "..":
			parts = parts[:max(len(parts)-1, floor)]
		case names.Host{}.Holds(part):
			parts = append(parts, part)
		default:
			parts = append(parts, v.safeName(parts, part))
		}
	}
	return parts, nil
}

// safeName returns what an unsafe name in a folder is listed as. It follows no links.
func (v *Volume) safeName(folder []string, name string) string {
	e := Entry{Metadata: Metadata{Record: RootRecord}}
	var err error
	for _, part := range append(slices.Clip(folder), name) {
		if e, err = v.Find(e.Record, part); err != nil {
			return new(names.Folder).Escape(name, 0)
		}
	}
	return e.Name
}

// LinkTarget returns the target of the link e as a relative path with slashes
// that cannot leave the volume. Any drive letter stands for the volume's root;
// a link to a share or another volume dangles, under /$Elsewhere.
func (v *Volume) LinkTarget(e Entry) (string, error) {
	printed, ok := v.indexedPath(e.Parent)
	if !ok {
		printed = v.Catalog().path(e.Parent)
	}
	folder := splitPath(printed)
	target, err := v.targetFromRoot(e.Record, folder)
	if err != nil {
		return "", err
	}
	for len(folder) > 0 && len(target) > 0 && folder[0] == target[0] {
		folder, target = folder[1:], target[1:]
	}
	return path.Join(append(slices.Repeat([]string{".."}, len(folder)), append(target, ".")...)...), nil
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
