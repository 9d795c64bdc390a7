package forensics

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A Change compares a file's content with that in the snapshot before.
type Change string

// The changes. The first snapshot has none, nor has a file that stays absent.
const (
	ChangeNew     Change = "new"
	ChangeSame    Change = "same"
	ChangeChanged Change = "changed"
	ChangeRemoved Change = "removed"
	ChangeUnknown Change = "unknown" // one of the two cannot be read whole
)

// A FileVersion is one file at one moment.
type FileVersion struct {
	Taken ntfs.Time // when the Result's snapshot was; 0 for the live volume
	// Absent means that no file had the path. The Result is then ok.
	Absent bool
	// File is nil if it is absent, or its record cannot be reached.
	File   *ntfs.File
	Size   int64
	SHA256 string // if it can be read whole, and has at most 4 GiB of holes
	Change Change
	Result

	fingerprint fingerprint
}

// History returns PATH or PATH:STREAM as it is in each snapshot, and last on the
// live volume. It fails if the path is known to be a file in none.
func History(ctx context.Context, live *ntfs.Volume, snapshots []*evidence.Snapshot, path string) ([]FileVersion, error) {
	var history []FileVersion
	var absence error
	for _, snapshot := range append(slices.Clone(snapshots), nil) {
		v, src := FileVersion{Result: okResult(path)}, source{live, snapshot}
		var stream *ntfs.Stream
		var err error
		if snapshot != nil {
			v.Taken = snapshot.Created
			src.vol, err = snapshot.Open()
		}
		if err == nil {
			stream, err = v.find(src.vol)
			v.Absent = errors.Is(err, fs.ErrNotExist) || errors.Is(err, errNotAFile)
		}
		switch {
		case v.Absent && !errors.Is(absence, errNotAFile):
			absence = err
		case v.Absent:
		case err != nil:
			v.addError(err)
		default:
			if err := v.read(ctx, src, stream, history); err != nil {
				return nil, err
			}
		}
		if v.Snapshot = src.number(); len(history) > 0 {
			v.Change = v.since(&history[len(history)-1])
		}
		history = append(history, v)
	}
	if !slices.ContainsFunc(history, func(v FileVersion) bool { return !v.Absent }) {
		return nil, absence
	}
	return history, nil
}

var errNotAFile = errors.New("not a file")

func (v *FileVersion) find(vol *ntfs.Volume) (*ntfs.Stream, error) {
	file, stream := ntfs.SplitStream(v.Path)
	e, path, err := vol.Lookup(file)
	switch {
	case err != nil:
		return nil, err
	case e.Err == nil && e.Type != ntfs.TypeFile && stream == "":
		return nil, fmt.Errorf("%s is a %s, %w", path, e.Type, errNotAFile)
	}
	s, err := vol.OpenStream(v.Path)
	if err != nil {
		return nil, err
	}
	if v.Path = path; s.Name() != "" {
		v.Path += ":" + s.Name()
	}
	return s, nil
}

func (v *FileVersion) read(ctx context.Context, src source, s *ntfs.Stream, earlier []FileVersion) error {
	v.File, v.Size = s.File(), s.Size()
	v.fingerprint, _ = sourced{src, s}.fingerprint()
	path := v.Path
	defer func() { v.Path = path }()
	for _, other := range earlier {
		if v.fingerprint.matches(other.fingerprint) {
			v.SHA256, v.Result = other.SHA256, other.Result
			return nil
		}
	}
	if longHoles(s) > holeHashLimit {
		return readPieces(ctx, s, Run{}.jobs(), &v.Result, func(*piece) error { return nil })
	}
	sum := sha256.New()
	var err error
	if v.Result, err = Copy(ctx, sum, s); v.Status == StatusOK {
		v.SHA256 = hex.EncodeToString(sum.Sum(nil))
	}
	return err
}

func (v *FileVersion) since(before *FileVersion) Change {
	switch {
	case !v.Absent && v.File == nil || !before.Absent && before.File == nil:
		return ChangeUnknown
	case v.Absent && before.Absent:
		return ""
	case v.Absent:
		return ChangeRemoved
	case before.Absent:
		return ChangeNew
	case v.Size != before.Size:
		return ChangeChanged
	case v.Status == StatusOK && v.fingerprint.matches(before.fingerprint):
		return ChangeSame
	case v.SHA256 == "" || before.SHA256 == "":
		return ChangeUnknown
	case v.SHA256 == before.SHA256:
		return ChangeSame
	}
	return ChangeChanged
}
