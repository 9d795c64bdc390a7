package forensics

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/ntfs"
)

// newRow describes a target, whose file f may be nil.
func (e *volumeExtraction) newRow(t *target, f *ntfs.File) *manifest.Row {
	r := &manifest.Row{
		Type: t.rowType(), Path: t.Path, Name: t.ExactName, Record: t.Record, Sequence: t.Sequence, Deleted: t.Deleted,
		Algorithm: t.Algorithm.String(), Size: t.Size, Stored: t.Stored, Snapshot: e.snapshot,
	}
	_, r.Stream = t.streamNames()
	if strings.IndexByte(t.Path, '#') >= 0 && t.originalPath() != t.Path {
		r.OriginalPath = t.originalPath()
	}
	if t.Recycled != nil {
		r.RecycledFrom, r.RecycledAt = t.Recycled.From, t.Recycled.At
	}
	if f == nil {
		return r
	}
	if r.Type == manifest.Link {
		target, _ := f.Target() // the result has the error
		r.Target = &target
	}
	r.StandardInformation, r.Owner = &f.Times, e.ownerOf(t, f)
	if name, found := f.NameOf(t.Entry); found {
		r.FileName = new(name.Times)
	}
	return r
}

func (e *volumeExtraction) ownerOf(t *target, f *ntfs.File) string {
	owner, err := e.vol.Owner(f.Metadata)
	if err != nil && !errors.Is(err, ntfs.ErrUnavailable) && e.ownerless.Add(1) == 1 {
		e.ownerFault = fmt.Errorf("%s: %w", t.Path, err)
	}
	return string(owner)
}

// streamNames returns the safe and the exact name of a stream that is not a file's content.
func (t *target) streamNames() (safe, exact string) {
	switch {
	case t.stream != nil:
		return t.stream.Name(), t.stream.ExactName()
	case t.isOwnData():
		return "$DATA", "$DATA"
	}
	return "", ""
}

func (t *target) rowType() manifest.Type {
	switch {
	case t.stream != nil || t.isOwnData():
		return manifest.Stream
	case t.Type == ntfs.TypeLink:
		return manifest.Link
	case t.Type == ntfs.TypeFolder:
		return manifest.Folder
	}
	return manifest.File
}

func (t *target) originalPath() string {
	path := "/"
	if t.in != nil {
		path += t.ExactName
	}
	for l := t.in; l != nil && l.parent != nil; l = l.parent {
		path = "/" + l.item.ExactName + path
	}
	if t.stream != nil {
		path += ":" + t.stream.ExactName()
	} else if t.isOwnData() {
		path += ownDataSuffix
	}
	return path
}

func setResult(w *manifest.Written, r Result) {
	w.Status, w.ContestedBy, w.Damage, w.Oddities = string(r.Status), r.ContestedBy, nil, nil
	for _, d := range r.Damage {
		w.Damage = append(w.Damage, manifest.Damage(d))
	}
	for _, o := range r.Oddities {
		w.Oddities = append(w.Oddities, manifest.Oddity(o))
	}
}

func resultOf(row *manifest.Row) Result {
	r := Result{Path: row.Path, Status: Status(row.Status), ContestedBy: row.ContestedBy, Snapshot: row.Snapshot}
	for _, d := range row.Damage {
		r.Damage = append(r.Damage, Damage(d))
	}
	for _, o := range row.Oddities {
		r.Oddities = append(r.Oddities, Oddity(o))
	}
	return r
}

func isNotable(row *manifest.Row) bool { return new(resultOf(row)).isNotable() }
