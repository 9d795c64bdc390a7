package ntfs

import (
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/names"
)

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
