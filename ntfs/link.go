package ntfs

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/names"
)

// Target returns the exact target of a symlink or junction, such as
// `\??\C:\Users`, and "" for other files.
func (f *File) Target() (target string, err error) {
	switch {
	case f.Type != TypeLink:
		return "", nil
	case f.targetIsInData():
		target, err = f.targetInData()
	default:
		target, err = f.reparse.target()
	}
	if target == "" && err == nil {
		return "", corruptf("link: its target is empty")
	}
	return target, err
}

// targetIsInData is true of ntfs-3g's links, and of version 1 of WSL's.
func (f *File) targetIsInData() bool {
	r := &f.reparse
	return f.Type == TypeLink && (r.tag == 0 || r.tag == tagLinuxSymlink && len(r.data) == 4 && u32(r.data, 0) == 1)
}

func (f *File) targetInData() (string, error) {
	b, err := f.content.readWhole(maxReparseSize)
	switch {
	case err != nil:
		return "", fmt.Errorf("the link's target: %w", err)
	case f.reparse.tag == tagLinuxSymlink:
		return strings.ToValidUTF8(string(b), "\uFFFD"), nil
	}
	return names.FromUTF16(b[min(len(b), len(interixLink)):]), nil
}

// elsewhereName starts the target of a link that leaves the volume.
// No such folder exists, so the link dangles.
const elsewhereName = "$Elsewhere"

// targetFromRoot returns a link's target as names from the root, without "..".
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
	parts, steps := f.splitTarget(target, slices.Clone(folder))
	for _, step := range steps {
		switch {
		case step == ".":
		case step == ".." && (len(parts) == 0 || len(parts) == 1 && parts[0] == elsewhereName):
			parts = []string{elsewhereName}
		case step == "..":
			parts = parts[:len(parts)-1]
		case names.Host{}.Holds(step):
			parts = append(parts, step)
		default:
			parts = append(parts, v.safeName(parts, step))
		}
	}
	return parts, nil
}

// splitTarget returns the folder that a target starts from, and its steps from there.
func (f *File) splitTarget(target string, folder []string) (start, steps []string) {
	drive, steps := f.cutTargetDrive(target)
	switch {
	case drive != 0 && f.vol.mayBeOwnDrive(drive):
		return nil, steps
	case !f.reparse.isWindowsLink() && target[0] == '/': // Linux's root is not the volume's
		return []string{elsewhereName}, splitPosix(target)
	case !f.reparse.isWindowsLink():
		return folder, steps
	case drive != 0:
		return []string{elsewhereName, string(drive)}, steps
	case strings.HasPrefix(target, `\??\`) || strings.HasPrefix(target, `\\`):
		return []string{elsewhereName}, splitPath(strings.TrimPrefix(target, `\??\`))
	case !isSeparator(rune(target[0])):
		return folder, steps
	case f.reparse.isRelative():
		return nil, steps
	}
	return []string{elsewhereName}, steps // in the kernel's own tree, as \Device is
}

// cutTargetDrive returns a target's drive letter, or 0, and the steps after it.
// WSL has the drives under /mnt.
func (f *File) cutTargetDrive(target string) (drive byte, steps []string) {
	if f.reparse.isWindowsLink() {
		drive, rest := cutDrive(target)
		return drive, splitPath(rest)
	}
	if steps = splitPosix(target); len(steps) >= 2 && target[0] == '/' && steps[0] == "mnt" {
		if drive, rest := cutDrive(steps[1] + ":"); drive != 0 && rest == "/" {
			return drive, steps[2:]
		}
	}
	return 0, steps
}

func splitPosix(target string) []string {
	return strings.FieldsFunc(target, func(r rune) bool { return r == '/' })
}

// TargetNote says what following a link takes for granted, or is empty: that
// its drive letter stands for this volume, which does not record its own.
func (f *File) TargetNote() string {
	target, _ := f.Target() // a damaged link is not followed
	if drive, _ := f.cutTargetDrive(target); drive != 0 && f.vol.ownDrive() == 0 {
		return fmt.Sprintf("the link leads to drive %c:, which is assumed to be this volume; the volume does not record its letter", drive)
	}
	return ""
}

// PathNotes returns the [File.TargetNote] of each link that [Volume.Lookup]
// follows for name, after the link's path.
func (v *Volume) PathNotes(name string) (notes []string) {
	// A path that is not found has still come through those links.
	_, _ = v.followNoting(splitPath(unpaste(name)), false, func(trail []Entry) {
		if f, err := v.File(trail[len(trail)-1].Record); err == nil && f.TargetNote() != "" {
			if note := trailPath(trail) + ": " + f.TargetNote(); !slices.Contains(notes, note) {
				notes = append(notes, note)
			}
		}
	})
	return notes
}

// mayBeOwnDrive reports whether a drive letter can stand for this volume. Only a
// volume that Windows is installed on says which it had: C, or the letter in
// the junction that the installer made.
func (v *Volume) mayBeOwnDrive(drive byte) bool {
	return drive == 'C' || v.ownDrive() == 0 || v.ownDrive() == drive
}

func (v *Volume) findOwnDrive() (drive byte) {
	e, err := v.Find(RootRecord, "Documents and Settings")
	if err != nil || e.Type != TypeLink {
		return 0
	}
	if f, err := v.File(e.Record); err == nil {
		target, _ := f.Target() // a damaged link tells nothing
		drive, _ = cutDrive(target)
	}
	return drive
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
// that cannot leave the volume. A link that would, as to a share, another volume
// or above the root, dangles under /$Elsewhere. A drive letter stands for the
// volume's root, unless Windows is installed on it and had another.
func (v *Volume) LinkTarget(e Entry) (string, error) {
	printed, ok := v.indexedPath(e.Parent)
	if !ok {
		printed = v.Catalog().folderPath(e.Parent)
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
