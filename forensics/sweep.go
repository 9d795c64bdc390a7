package forensics

import (
	"cmp"
	"context"
	"strings"

	"github.com/ntfsz/ntfsz/forensics/internal/sweep"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A sweeper does the work of Extract, Verify, Search and their like on one
// volume: it reads a selection in the order of the disk, and delivers the
// results in the order of paths.
type sweeper struct {
	vol       *ntfs.Volume
	disk      *sweep.Disk
	targets   []packedTarget
	work      int64               // bytes, for a meter
	stored    int                 // targets that have clusters
	contested map[uint64][]uint64 // see contestedFiles
}

// A packedTarget is most often only a place in a listing, as all are held at once.
type packedTarget struct {
	in    *listing
	index int
	whole *target // if it differs from that entry
}

// newSweep walks a selection, and checks that every pattern selects something.
func newSweep(ctx context.Context, s *selector) (*sweeper, error) {
	w, err := walkForSweep(ctx, s)
	if err == nil {
		if err = s.unmatched(); err != nil {
			w.close()
		}
	}
	return w, err
}

// walkForSweep is newSweep without that check.
func walkForSweep(ctx context.Context, s *selector) (*sweeper, error) {
	w := &sweeper{vol: s.vol, disk: sweep.Attach(s.vol)}
	if err := w.disk.FetchFiles(ctx, s.recordsOpened()); err != nil {
		w.close()
		return nil, err
	}
	w.contested = s.contestedFiles()
	for t := range s.targets() {
		w.add(&t)
		if t.Type != ntfs.TypeFile && t.Size > 0 && t.Err == nil {
			t.Path, t.Type = t.Path+ownDataSuffix, ntfs.TypeFile
			w.add(&t)
		}
	}
	return w, nil
}

// recordsOpened returns those that a walk and contestedFiles open one by one.
func (s *selector) recordsOpened() (records []uint64) {
	if s.Deleted {
		everything := &selector{vol: s.vol, Selection: Selection{Deleted: true, System: true}}
		for v := range everything.walk() {
			if v.HasStreams || v.Deleted && v.Stored > 0 {
				records = append(records, v.Record)
			}
		}
	} else if s.Streams || strings.Contains(strings.Join(s.Patterns, ""), ":") {
		for v := range s.walk() {
			if v.HasStreams {
				records = append(records, v.Record)
			}
		}
	}
	return records
}

// ownDataSuffix ends the path of the data that a link or a folder holds, which
// Windows does not show.
const ownDataSuffix = "::$DATA"

func (t *target) isOwnData() bool { return strings.HasSuffix(t.Path, ownDataSuffix) }

func (w *sweeper) add(t *target) {
	packed := packedTarget{in: t.in, index: t.index}
	if t.in == nil || t.Err != nil || t.stream != nil || t.Recycled != nil || t.isOwnData() {
		packed.whole = new(*t)
	}
	if t.Stored > 0 || t.Type == ntfs.TypeFolder {
		w.stored++
	}
	w.targets, w.work = append(w.targets, packed), w.work+t.work()
}

func (w *sweeper) len() int { return len(w.targets) }

// target returns the ith, in the order of paths.
func (w *sweeper) target(i int) target {
	p := w.targets[i]
	if p.whole != nil {
		return *p.whole
	}
	e := w.entry(i)
	return target{Item: Item{Path: strings.TrimSuffix(p.in.item.Path, "/") + "/" + e.Name, Entry: *e}, in: p.in, index: p.index}
}

// entry is the ith target's, which is quicker to have than its path.
func (w *sweeper) entry(i int) *ntfs.Entry {
	p := w.targets[i]
	if p.whole != nil {
		return &p.whole.Entry
	}
	return &p.in.entries[p.index]
}

func (w *sweeper) close() { w.disk.Close() }

// An operation is what a sweep does with its targets.
type operation struct {
	order sweep.Order
	// reach is how many bytes a sink reads beyond both ends of a piece.
	reach int64
	// skip, if set, picks targets that are not read, though they are delivered.
	// It is called for each in the order of paths, before all else.
	skip func(i int, t *target) bool
	// form, if set, picks what is read of j.opened, which may be unreadable. It
	// is called more than once, on any goroutine.
	form func(j *sweepJob) *ntfs.Stream
	// known, if set, picks targets whose content need not be read: their jobs
	// begin with none. It is called on any goroutine, once their record is in hand.
	known func(j *sweepJob) bool
	// begin is called on any goroutine, in the order of the disk. It should be quick.
	begin func(j *sweepJob) (sink, error)
	// deliver is called on the caller's goroutine, in the order of paths, once
	// a target and all before it are finished.
	deliver func(i int) error
}

// A sink takes one target's content. If the sweep fails, it is dropped unfinished.
type sink interface {
	// prepare reads a piece, while its clusters are in memory. Calls overlap.
	prepare(p *piece)
	// add is called for one piece at a time, and releasing it is left to the sweep.
	add(p *piece) error
	// finish is called last, when the job's result is whole.
	finish() error
}

// A sweepJob is a target that is open.
type sweepJob struct {
	target
	number  int          // in the order of paths
	file    *ntfs.File   // nil if its record cannot be read
	opened  *ntfs.Stream // nil if it has none
	content *ntfs.Stream // what is read; nil if nothing can be
	result  Result
}

// open checks all of a target but its content.
func (w *sweeper) open(i int, op *operation) *sweepJob {
	j := &sweepJob{target: w.target(i), number: i}
	j.result = lostResult(j.Path, j.Err)
	switch {
	case j.Err != nil || j.Type == ntfs.TypeFolder && j.Deleted:
		return j
	case j.Type == ntfs.TypeFolder:
		w.checkFolder(j)
		return j
	}
	stream, err := j.open(w.vol)
	if err != nil {
		j.result.addError(err)
		return j
	}
	j.file = stream.File()
	if j.Type == ntfs.TypeLink {
		if _, err = j.file.Target(); err == nil {
			err = j.file.Err()
		}
		j.result.addError(err)
		return j
	}
	j.opened, j.result.ContestedBy = stream, w.contested[j.Record]
	if op.form != nil {
		stream = op.form(j)
	}
	if err := stream.Err(); err != nil {
		j.result.addError(err) // the record's own fault is this one's cause
		return j
	}
	// With an extension record lost, a name or a stream may be missing unseen.
	if j.content = stream; j.stream == nil {
		j.result.addError(j.file.Err())
	}
	return j
}

func (w *sweeper) checkFolder(j *sweepJob) {
	fault := w.vol.Catalog().CheckIndex(j.Record)
	if fault == nil && !j.Incomplete {
		return
	}
	f, err := w.vol.File(j.Record)
	if j.file = f; err == nil {
		err = f.Err()
	}
	j.result.addError(cmp.Or(fault, err))
}
