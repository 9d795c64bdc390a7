package shadow

import (
	"errors"
	"fmt"
	"io"
	"sync"
)

// A Stack is a volume's snapshots with their stores. It reads a store once, when
// a view first needs it, and is safe for concurrent use.
type Stack struct {
	live   io.ReaderAt
	stores []*store // the oldest first
	// places has each snapshot's place in stores, which also stand for lost ones.
	places []int

	mu     sync.Mutex
	loaded int // stores from this one on are read
	budget budget
}

// A budget is what is left of the limits on stores.
type budget struct{ blocks, entries int }

type store struct {
	Snapshot
	number int    // from 1
	name   string // for messages
	item   storeItem
	absent error // why there is no item

	table table
	marks marks
	// followsGap means that the catalogue's numbers skip before this one.
	followsGap bool
}

// NewStack joins a volume's snapshots to their stores. storage is the catalogue
// of the volume that holds those, or nil.
func NewStack(c, storage *Catalogue) *Stack {
	s := &Stack{live: c.r, budget: budget{maxStoreBlocks, maxEntries}}
	unexplained := c.lostItems
	addLost := func(name string, cause error) { s.stores = append(s.stores, &store{name: name, absent: cause}) }
	for i, snapshot := range c.Snapshots {
		st := &store{Snapshot: snapshot, number: i + 1, name: fmt.Sprintf("the store of snapshot %d", i+1)}
		st.followsGap = i > 0 && snapshot.sequence != c.Snapshots[i-1].sequence+1
		if st.followsGap && (c.lostItems > 0 || c.hasStrayStore()) {
			addLost(fmt.Sprintf("a store between snapshots %d and %d", i, i+1), corruptf("catalogue: its snapshot is missing"))
			st.followsGap = false
			unexplained--
		}
		if st.item, st.absent = c.locate(snapshot, storage); st.absent != nil && c.Storage == c.Volume {
			unexplained--
		}
		s.places, s.stores = append(s.places, len(s.stores)), append(s.stores, st)
	}
	if unexplained > 0 {
		addLost("the store of any later snapshot", c.Damage)
	}
	s.loaded = len(s.stores)
	return s
}

// Details reads the description of a snapshot, counting from 0.
func (s *Stack) Details(snapshot int) (Details, error) {
	st := s.stores[s.places[snapshot]]
	if st.absent != nil {
		return Details{}, st.absent
	}
	return st.item.readDetails()
}

// Missing returns why a store that a snapshot depends on is nowhere, or nil.
func (s *Stack) Missing(snapshot int) error {
	for _, st := range s.stores[s.places[snapshot]:] {
		if st.absent != nil {
			return st.fault(st.absent)
		}
	}
	return nil
}

// View returns the volume as of a snapshot, counting from 0.
func (s *Stack) View(snapshot int) *View {
	s.mu.Lock()
	defer s.mu.Unlock()
	place := s.places[snapshot]
	for ; s.loaded > place; s.loaded-- {
		s.stores[s.loaded-1].load(&s.budget)
	}
	return &View{live: s.live, stores: s.stores[place:]}
}

func (st *store) load(b *budget) {
	if st.absent != nil {
		st.table.lost = st.fault(st.absent)
		return
	}
	st.table, st.marks = st.item.readTable(b), st.item.readMarks(st.Size, b)
	st.table.lost, st.marks.lost = st.fault(st.table.lost), st.fault(st.marks.lost)
}

func (st *store) fault(cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", st.name, cause)
}

// Warnings say what is wrong with the stores that the view depends on.
func (v *View) Warnings() (warnings []string) {
	for i, st := range v.stores {
		warn := func(cause error, effect string) { warnings = append(warnings, fmt.Sprintf("%v; %s", cause, effect)) }
		if st.followsGap && i > 0 {
			warn(st.fault(errors.New("the catalogue's numbers skip before it")), "if a store is missing there, what is read may be later content")
		}
		if st.table.hasGap {
			warn(st.fault(errors.New("its table has a gap")), "if entries are missing there, what is read may be later content")
		}
		switch {
		case st.table.lost != nil:
			warn(st.table.lost, "the blocks that depend on it cannot be read")
			return warnings // nor is any later store reached
		case st.marks.lost != nil && i == 0:
			warn(st.marks.lost, "the blocks that it may have left out cannot be read")
		case st.marks.lost != nil && st.item.previousBitmap != 0:
			warn(st.marks.lost, "it is taken to have kept what older snapshots need")
		}
	}
	return warnings
}
