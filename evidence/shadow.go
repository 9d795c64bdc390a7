package evidence

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"sync"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence/internal/shadow"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// ErrNotPreserved is the cause of a read that failed because Windows left the
// range out of the snapshot. It is an [ntfs.ErrUnavailable].
var ErrNotPreserved = shadow.ErrNotPreserved

type shadowState struct {
	// list is set once the layers below are open.
	list   func() ([]*Snapshot, error)
	chosen *Snapshot
	// filled is the chosen snapshot with its free space, for Evidence.Bytes.
	filled *io.SectionReader
}

// A Snapshot is a Volume Shadow Copy. It can be used until its Evidence is closed.
type Snapshot struct {
	Number  int    // from 1 for the oldest
	ID      string // of its store
	Created ntfs.Time
	Size    int64 // of the volume, then
	// Offline means that Windows has deleted it, and keeps its store for older ones.
	Offline bool
	// CopyID and SetID are those that vssadmin lists, and Machine is whose
	// volume it was. They are empty if the store does not give them.
	CopyID, SetID, Machine string
	// Err says that a store that it depends on is missing.
	Err error

	view   func() *shadow.View
	rescue func() *ntfs.Volume // nil without a scan
	host   *Evidence           // of the same partition, with nothing open
}

// Snapshots lists the live volume's shadow copies, the oldest first. It needs
// [Evidence.OpenLayers] to have got as far as them. The first call may add to the
// warnings and the provenance, so it must not be concurrent with reading those.
func (e *Evidence) Snapshots() ([]*Snapshot, error) {
	if e.shadow.list == nil {
		return nil, errors.New("the volume's layers are not open")
	}
	list, err := e.shadow.list()
	return slices.Clone(list), err
}

// Snapshot returns the shadow copy that e shows, or nil for the live volume.
func (e *Evidence) Snapshot() *Snapshot { return e.shadow.chosen }

// rewind puts the snapshot that was asked for on top of e.bytes.
func (e *Evidence) rewind() error {
	live := e.bytes
	if e.rescue.placed != nil && e.bitLocker.view == nil { // a scan may know only roughly where it ends
		live = e.section(disk.Partition{Offset: e.partition.Offset, Size: e.image.Size()})
	}
	e.shadow.list = sync.OnceValues(func() ([]*Snapshot, error) { return e.findSnapshots(live) })
	if e.opts.Snapshot == 0 {
		return nil
	}
	list, err := e.shadow.list()
	switch n := e.opts.Snapshot; {
	case err != nil:
		return err
	case len(list) == 0:
		return fmt.Errorf("there is no snapshot %d: the volume has none", n)
	case n < 0 || n > len(list):
		return fmt.Errorf("there is no snapshot %d: the volume has %s, which 'ntfsz snapshots' lists", n, display.Count(len(list), "snapshot"))
	}
	s := list[e.opts.Snapshot-1]
	if s.lacksStorage() {
		return s.Err
	}
	view := s.view()
	for _, warning := range view.Warnings() {
		e.warn(LayerSnapshot, "%s", warning)
	}
	e.bytes = io.NewSectionReader(view, 0, s.Size)
	e.shadow.chosen, e.shadow.filled = s, io.NewSectionReader(view.Filled(), 0, s.Size)
	e.details = append(e.details, disk.Detail{Name: "Snapshot", Value: strconv.Itoa(s.Number)},
		disk.Detail{Name: "Snapshot ID", Value: s.ID}, disk.Detail{Name: "Snapshot created", Value: s.Created.String()})
	return nil
}

// hasSnapshots reports whether the top layer has a catalogue, sound or not.
func (e *Evidence) hasSnapshots() bool {
	c, err := shadow.ReadCatalogue(e.bytes)
	return err == nil && (len(c.Snapshots) > 0 || c.Damage != nil)
}

// An unlistedError is a fault of the volume, and not of the options.
type unlistedError struct{ error }

func (e unlistedError) Unwrap() error { return e.error }

// Unlisted tells the command that it can go on with the live volume.
func (unlistedError) Unlisted() bool { return true }

func (e *Evidence) findSnapshots(live *io.SectionReader) ([]*Snapshot, error) {
	catalogue, err := shadow.ReadCatalogue(live)
	if err == nil && len(catalogue.Snapshots) == 0 {
		err = catalogue.Damage
	} else if err == nil && e.isReplaced(live) {
		err = errors.New("a later volume lies over theirs, and has changed blocks that they depend on")
	}
	if err != nil {
		err = unlistedError{fmt.Errorf("cannot list the snapshots: %w", err)}
		e.details = append(e.details, disk.Detail{Name: "Snapshots", Value: err.Error()})
		return nil, err
	}
	if catalogue.Damage != nil {
		e.warn(LayerSnapshot, "some snapshots may be missing: %v", catalogue.Damage)
	}
	storage, err := e.findStorage(catalogue)
	if err != nil {
		return nil, err
	}
	stack := shadow.NewStack(catalogue, storage)
	var list []*Snapshot
	host := e.beside(e.partition)
	for i, item := range catalogue.Snapshots {
		s := &Snapshot{
			Number: i + 1, ID: item.ID.String(), Created: item.Created, Size: item.Size, Offline: item.Offline(), Err: e.adviseStorage(stack.Missing(i)),
			host: host, view: sync.OnceValue(func() *shadow.View { return stack.View(i) }),
		}
		s.rescue = e.rescuer(s)
		if d, err := stack.Details(i); err == nil { // no read depends on them
			s.CopyID, s.SetID, s.Machine = d.CopyID.String(), d.SetID.String(), d.Machine
		}
		list = append(list, s)
	}
	return list, nil
}

// isReplaced reports whether the live volume was written to with no regard for its snapshots.
func (e *Evidence) isReplaced(live *io.SectionReader) bool {
	content := disk.Identify(live, live.Size())
	return isForeign(content) && content != disk.ReFS || // which has snapshots of its own
		e.rescue.placed != nil && e.rescue.placed.Replaced
}

func (e *Evidence) adviseStorage(missing error) error {
	switch {
	case !errors.Is(missing, shadow.ErrStorageAbsent):
		return missing
	case len(e.opts.Storage) > 0:
		return fmt.Errorf("%w; that is not in what --storage names", missing)
	}
	return fmt.Errorf("%w; give an image of that disk with --storage", missing)
}

// lacksStorage reports whether nothing can be read without another image.
func (s *Snapshot) lacksStorage() bool { return errors.Is(s.Err, shadow.ErrStorageAbsent) }

// Open opens the NTFS volume as it was. Each call gives a new one, so that the
// memory of one that is finished with is freed; the stores are read only once.
func (s *Snapshot) Open() (*ntfs.Volume, error) {
	if s.lacksStorage() {
		return nil, s.Err
	}
	v, err := ntfs.Open(s.view(), s.Size)
	if err != nil && s.rescue != nil {
		if rescued := s.rescue(); rescued != nil {
			v, err = rescued, nil
		}
	}
	if err == nil {
		e := s.host.beside(s.host.partition)
		e.volume = v
		e.offerNeighbours()
	}
	return v, err
}

// Warnings say what is wrong with the stores that the snapshot depends on.
func (s *Snapshot) Warnings() []string {
	if s.lacksStorage() {
		return nil // Open fails, and says why
	}
	return s.view().Warnings()
}

// An Origin is where some of a snapshot's bytes lie today. Bytes with the same
// origin are the same, in whichever snapshot.
type Origin struct {
	ntfs.Extent       // of the live volume, or of the one that holds the store
	Store       int   // the snapshot in whose store they are, or 0 for the live volume
	Err         error // why they are nowhere; then only Length is set
}

// Origins yields the origins of an extent of the snapshot, in order, with no reading.
func (s *Snapshot) Origins(extent ntfs.Extent) iter.Seq[Origin] {
	return func(yield func(Origin) bool) {
		for span := range s.view().Spans(max(extent.Offset, 0), extent.Offset+extent.Length) {
			if !yield(Origin{ntfs.Extent{Offset: span.At, Length: span.Length}, span.Store(), span.Err}) {
				return
			}
		}
	}
}
