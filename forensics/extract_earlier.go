package forensics

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"maps"
	"os"
	"slices"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
	"github.com/ntfsz/ntfsz/ntfs"
)

// An earlierRun is the rows that a run left in its manifest and its journal.
// A nil one has none.
type earlierRun struct {
	out  *output.Folder
	rows map[rowKey]*earlierRows
	seed maphash.Seed
	// retry means that what was not read whole is done again.
	retry bool
}

type rowKey struct {
	path     string
	record   uint64
	snapshot int
}

// earlierRows are a target's row and its slack's.
type earlierRows struct {
	finishedRows
	file string // that finishedRows.at is in
	// holds means that the files are still there, and the work need not be done again.
	holds bool

	// What the row says of the volume.
	hasTimes, deleted, isStream, partlyInitialised, selected bool
	sequence                                                 uint16
	streamSize                                               int64
	times                                                    uint64 // a hash
}

func readEarlierRun(out *output.Folder, withSlack, retry bool) (*earlierRun, error) {
	e := &earlierRun{out: out, retry: retry, rows: map[rowKey]*earlierRows{}, seed: maphash.MakeSeed()}
	for _, name := range []string{manifest.Name, journalName} {
		f, err := out.Root.Open(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, fmt.Errorf("cannot resume: %w", err)
		}
		var last *earlierRows // if a slack row may follow
		for r, at := range manifest.Rows(f) {
			if r.Type != manifest.Slack {
				last = e.add(r, at, name)
			} else if last != nil {
				last.at.Length += at.Length
				last.holds, last.notable, last = last.holds && e.stands(r), last.notable || isNotable(r), nil
			}
		}
		if last != nil && withSlack {
			last.holds = false // its slack row may have been cut off
		}
		f.Close()
	}
	return e, nil
}

func (e *earlierRun) add(r *manifest.Row, at manifest.Place, file string) *earlierRows {
	isStream := r.Type == manifest.File || r.Type == manifest.Stream
	rows := &earlierRows{
		finishedRows: summaryOf(r), file: file,
		// What has no output costs little to do again, and may have one now.
		holds:    r.Output != "" && e.stands(r),
		hasTimes: r.TimesText != nil, deleted: r.Deleted, isStream: isStream, partlyInitialised: r.Initialised < r.Size,
		sequence: r.Sequence, streamSize: r.Size, times: maphash.Bytes(e.seed, r.TimesText),
	}
	rows.at, e.rows[rowKey{r.Path, r.Record, r.Snapshot}] = at, rows
	return rows
}

// stands reports whether a row is final, and its file is still there.
func (e *earlierRun) stands(r *manifest.Row) bool {
	if e.retry && Status(r.Status) != StatusOK {
		return false
	}
	if r.Output == "" {
		return true
	}
	info, err := e.out.Root.Lstat(r.Output)
	return err == nil && info.Mode().IsRegular() && info.Size() == r.OutputSize
}

func (e *earlierRun) describes(r *earlierRows, m *ntfs.Metadata) bool {
	return r.sequence == m.Sequence && r.deleted == m.Deleted && r.times == maphash.Bytes(e.seed, manifest.AppendTimes(nil, m.Times))
}

// checkAgainst fails if a row shows that the volume has changed since.
func (e *earlierRun) checkAgainst(w *sweeper, snapshot int, ofFirstRelease bool) error {
	const placeholder = 0x1000 | 0x400000 // the attributes offline and recall-on-access
	changed := func(path string) error { return fmt.Errorf("%w: %s has changed since", errAnotherMoment, path) }
	for i := range w.len() {
		t := w.target(i)
		r := e.rows[rowKey{t.Path, t.Record, snapshot}]
		if r == nil {
			continue
		}
		r.selected = t.Err == nil
		if r.hasTimes && r.selected && (!e.describes(r, &t.Metadata) || r.isStream && t.Type == ntfs.TypeFile && r.streamSize != t.Size) {
			return changed(t.Path)
		}
		// That release wrote zeros for these with no word, and took some links for files.
		if ofFirstRelease && (r.partlyInitialised || t.Attributes&placeholder != 0 || t.Type != ntfs.TypeFile) {
			r.holds = false
		}
	}
	for key, r := range e.rows {
		if r.selected || !r.hasTimes || key.snapshot != snapshot {
			continue
		}
		// A record that cannot be read today says nothing.
		if f, err := w.vol.File(key.record); errors.Is(err, fs.ErrNotExist) || err == nil && !e.describes(r, &f.Metadata) {
			return changed(key.path)
		}
	}
	return nil
}

// rewriteJournal replaces the journal by one with all the rows that hold.
func (e *earlierRun) rewriteJournal() (*manifest.Writer, error) {
	maps.DeleteFunc(e.rows, func(_ rowKey, r *earlierRows) bool { return !r.holds })
	kept := slices.SortedFunc(maps.Values(e.rows), func(a, b *earlierRows) int { return cmp.Compare(a.at.Offset, b.at.Offset) })
	var size int64
	for _, r := range kept {
		size += r.at.Length
	}
	journal, err := e.out.Create(output.Spec{Name: journalName, Size: size})
	if err != nil {
		return nil, err
	}
	var end int64
	for _, name := range []string{manifest.Name, journalName} {
		if end, err = e.copyRows(journal, end, name, kept); err != nil {
			journal.Discard()
			return nil, err
		}
	}
	if err := journal.Commit(); err != nil {
		return nil, err
	}
	f, err := e.out.Root.OpenFile(journalName, os.O_RDWR, 0)
	return manifest.NewWriter(f, size), err
}

// copyRows writes those of rows that are in one file at end, and returns the new end.
func (e *earlierRun) copyRows(to output.File, end int64, file string, rows []*earlierRows) (int64, error) {
	var from *os.File
	var lines []byte
	for _, r := range rows {
		var err error
		if r.file != file {
			continue
		}
		if from == nil {
			if from, err = e.out.Root.Open(file); err != nil {
				return 0, err
			}
			defer from.Close()
		}
		lines = slices.Grow(lines[:0], int(r.at.Length))[:r.at.Length]
		if _, err = from.ReadAt(lines, r.at.Offset); err == nil {
			_, err = to.WriteAt(lines, end)
		}
		if err != nil {
			return 0, err
		}
		r.at.Offset, end = end, end+r.at.Length
	}
	return end, nil
}

// finished returns a target's rows in the new journal, if it has any.
func (e *earlierRun) finished(t *target, snapshot int) finishedRows {
	if e == nil || e.rows[rowKey{t.Path, t.Record, snapshot}] == nil {
		return finishedRows{}
	}
	return e.rows[rowKey{t.Path, t.Record, snapshot}].finishedRows
}

// remove takes away what was written for a stream that is now known to be absent.
func (e *earlierRun) remove(name string) {
	if e != nil && name != "" {
		_ = e.out.Root.Remove(name) // most often there is none
	}
}
