package forensics

import (
	"cmp"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
)

const (
	// journalName has the rows in the order in which their files were finished,
	// so that a kill loses few while they wait for their turn in the manifest.
	journalName = output.Staging + "/rows.jsonl"
	// rowsHeld is how many bytes of rows may wait in memory when the disk is
	// full, for the room that removing the journal makes.
	rowsHeld = 64 << 20
)

// folderRows are the journal and the manifest of an output folder.
type folderRows struct {
	out               *output.Folder
	journal, manifest *manifest.Writer
	line              []byte
	failed            error // why the manifest lacks some of the journal
	held              int64
}

// open empties the manifest only once the journal has all of an earlier run's rows.
func (r *folderRows) open(earlier *earlierRun) (err error) {
	if earlier == nil {
		r.journal, err = createRows(r.out, journalName)
	} else {
		r.journal, err = earlier.rewriteJournal()
	}
	if err != nil {
		return err
	}
	if r.manifest, err = createRows(r.out, manifest.Name); err != nil {
		r.journal.Close()
	}
	return err
}

func (r *folderRows) publish(at manifest.Place) (err error) {
	if r.failed != nil {
		if r.held += at.Length; r.held > rowsHeld {
			return nil
		}
	}
	switch r.line, err = r.journal.AppendFrom(r.line[:0], at); {
	case err != nil:
		r.failed, r.held = err, rowsHeld+1
	case r.failed != nil:
		r.manifest.Hold(r.line)
	default:
		_, err = r.manifest.Add(r.line)
		r.failed = err
	}
	return err
}

// close completes the manifest, and removes the journal unless rows would be lost with it.
func (r *folderRows) close() error {
	tidied := r.out.Tidy(journalName)
	if r.held > rowsHeld {
		return cmp.Or(r.failed, r.journal.Flush(), r.journal.Close(), r.manifest.Close())
	}
	flushed := r.manifest.Flush()
	removed := cmp.Or(r.journal.Close(), r.out.Tidy())
	if flushed != nil {
		flushed = r.manifest.Flush()
	}
	return cmp.Or(flushed, r.manifest.Close(), tidied, removed)
}

// tidy removes the staging folder, unless the journal is still needed.
func (r *folderRows) tidy() error {
	if info, err := r.out.Root.Lstat(journalName); err == nil && info.Size() > 0 {
		return r.out.Tidy(journalName)
	}
	return r.out.Tidy()
}
