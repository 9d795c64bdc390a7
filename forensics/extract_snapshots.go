package forensics

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
	"github.com/ntfsz/ntfsz/ntfs"
)

// snapshotsTree has a folder for each snapshot, laid out as the top one is.
const snapshotsTree = "snapshots"

// A snapshotRecord is a snapshot in extraction.json.
type snapshotRecord struct {
	Number  int    `json:"snapshot"`
	ID      string `json:"id"`
	Created string `json:"created"`
}

func snapshotRecords(snapshots []*evidence.Snapshot) (records []snapshotRecord) {
	for _, s := range snapshots {
		records = append(records, snapshotRecord{s.Number, s.ID, s.Created.String()})
	}
	return records
}

// run extracts the live volume, and then each snapshot.
func (x *extractor) run(ctx context.Context, ps *passes) error {
	folders := &foldersOnDemand{Output: x.out, waiting: map[string]ntfs.Times{snapshotsTree: {}}}
	x.reached = map[int]bool{}
	err := ps.each(ctx, func(p *pass) error {
		if p.snapshot == nil {
			return x.extractVolume(ctx, p, "")
		}
		if x.earlier != nil {
			if err := x.earlier.checkAgainst(p.sweeper, p.number(), false); err != nil {
				return err
			}
		}
		folder := fmt.Sprintf("%s/%d", snapshotsTree, p.number())
		x.out = folders
		folders.begin(folder)
		return x.extractVolume(ctx, p, folder+"/")
	}, x.noteLostSnapshot)
	return cmp.Or(err, x.keepRowsOfOthers())
}

func (x *extractor) noteLostSnapshot(lost Result) error {
	r := manifest.Row{Type: manifest.Folder, Path: lost.Path, Record: ntfs.RootRecord, Algorithm: ntfs.None.String(), Snapshot: lost.Snapshot}
	setResult(&r.Written, lost)
	x.totals.add(lost.Status, 0)
	x.opts.report(lost)
	at, err := x.journal.Add(r.AppendLine(nil))
	return cmp.Or(err, x.publish(at))
}

// keepRowsOfOthers keeps what an earlier run wrote in the passes that this one did not come to.
func (x *extractor) keepRowsOfOthers() error {
	if x.earlier == nil {
		return nil
	}
	var places []manifest.Place
	for key, r := range x.earlier.rows {
		if !x.reached[key.snapshot] {
			places = append(places, r.at)
		}
	}
	slices.SortFunc(places, func(a, b manifest.Place) int { return cmp.Compare(a.Offset, b.Offset) })
	for _, at := range places {
		if err := x.publish(at); err != nil {
			return err
		}
	}
	return nil
}

// compareWithEarlier prepares to find repeats. A version's outcome is its row in the journal.
func (e *volumeExtraction) compareWithEarlier(p *pass) {
	e.compared = e.versions.beginPass(p)
	e.compared.worthReading = func(manifest.Place) bool { return true }
	e.compared.form = func(s *ntfs.Stream) *ntfs.Stream { return e.opts.inForm(s, new(manifest.Written)) }
	e.compared.stop = func() bool { return e.ctx.Err() != nil }
}

// pointToCopy completes the row of a target that repeats a version, if it does.
func (e *volumeExtraction) pointToCopy(i int, r *manifest.Row) error {
	same := e.compared.repeats(i)
	if same == nil {
		return nil
	}
	lines, err := e.journal.AppendFrom(nil, same.outcome)
	for copied := range manifest.Rows(bytes.NewReader(lines)) {
		r.Output, r.OutputSize, r.Digests, r.HashSkipped = copied.Output, copied.OutputSize, copied.Digests, copied.HashSkipped
		r.Status, r.Damage, r.Oddities = copied.Status, copied.Damage, copied.Oddities
		r.SameAs = cmp.Or(copied.SameAs, &copied.Snapshot)
		e.earlier.remove(e.outputs[i])
		return nil
	}
	return fmt.Errorf("reading back the row of %s: %w", r.Path, cmp.Or(err, errors.New("it is spoilt")))
}

// repeatsByLink reports whether another name of w's file repeats a version of its own path.
func (w *writing) repeatsByLink(i int) bool {
	if !w.in.compared.pass.hasOthers || w.opened == nil {
		return false
	}
	content := w.in.compared.form(w.opened)
	return content.Err() == nil && w.in.compared.known(&sweepJob{target: w.in.target(i), number: i, content: content, result: lostResult("", w.file.Err())})
}

// foldersOnDemand makes a folder only when a file goes into it, since most of a
// snapshot's would stay empty.
type foldersOnDemand struct {
	output.Output
	mu      sync.Mutex
	waiting map[string]ntfs.Times
}

// begin forgets the folders that the last snapshot did not need.
func (f *foldersOnDemand) begin(top string) {
	times, waits := f.waiting[snapshotsTree]
	if f.waiting = map[string]ntfs.Times{top: {}}; waits {
		f.waiting[snapshotsTree] = times
	}
}

func (f *foldersOnDemand) Mkdir(name string, times ntfs.Times) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.waiting[name] = times
	return nil
}

func (f *foldersOnDemand) Create(spec output.Spec) (output.File, error) {
	if err := f.makeParent(spec.Name); err != nil {
		return nil, err
	}
	return f.Output.Create(spec)
}

func (f *foldersOnDemand) Link(existing string, as output.Spec) error {
	if err := f.makeParent(as.Name); err != nil {
		return err
	}
	return f.Output.Link(existing, as)
}

func (f *foldersOnDemand) makeParent(name string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	var missing []string
	for name = path.Dir(name); ; name = path.Dir(name) {
		if _, waits := f.waiting[name]; !waits {
			break
		}
		missing = append(missing, name)
	}
	for _, name := range slices.Backward(missing) {
		if err := f.Output.Mkdir(name, f.waiting[name]); err != nil {
			return err
		}
		delete(f.waiting, name)
	}
	return nil
}

// restoreTimes has the folders of a file that an earlier run wrote made again, for their times.
func (e *volumeExtraction) restoreTimes(i int) error {
	if folders, onDemand := e.out.(*foldersOnDemand); onDemand && e.rows[i].written && !e.rows[i].repeats {
		return folders.makeParent(e.outputs[i])
	}
	return nil
}
