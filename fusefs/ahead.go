//go:build linux || darwin

package fusefs

import (
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	largestAhead = 256 << 10 // of a file that is decoded before it is asked for
	fullTrust    = 2         // wrong guesses in a row that end the guessing
)

// The kernel reads ahead only within a file. A program that copies a tree goes
// through each folder as it is listed, so while it deals with one file, the
// server decodes the next. Nothing is handed to the kernel unasked: that waits
// for pages that a pending read has locked, so a server killed then never ends.
type lookAhead struct {
	mu        sync.Mutex
	entries   []ntfs.Entry // what is left of a listing; the first is the guess
	inDeleted bool
	current   nodeID // the file that was read last
	trust     int
	due       bool // the guess has not been prepared

	decoded  [2]decodedFile // the guess, and the one before it
	pending  nodeID         // the file that is being prepared
	prepared chan struct{}  // closed once it is
}

type decodedFile struct {
	id   nodeID
	data []byte
}

// listed notes that a folder has been listed to its end.
func (a *lookAhead) listed(folder *node, entries []ntfs.Entry) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.inDeleted, a.entries, a.due = folder.inDeleted, entries, true
}

// follow notes that a file is being read up to end, and moves the guess past it.
func (f *fileSystem) follow(id nodeID, n *node, end uint64) {
	a := &f.ahead
	a.mu.Lock()
	defer a.mu.Unlock()
	a.due = end >= uint64(n.Size) // any sooner would move a disk's head to and fro
	if id == a.current {
		return
	}
	a.current = id
	if a.entries = skipUnread(a.entries); len(a.entries) > 0 && a.entries[0].Record == n.Record {
		a.entries, a.trust = a.entries[1:], fullTrust
		return
	}
	// The program may have come back from a subfolder.
	if len(a.entries) > 0 {
		a.trust = max(a.trust-1, 0)
	}
	a.entries = nil
	for _, name := range n.stream.File().Names() {
		l, found := f.listings.Get(folderKey{name.Parent, n.inDeleted})
		if !found {
			continue
		}
		if i, found := slices.BinarySearchFunc(l.entries, name.ExactName, compareName); found {
			a.inDeleted, a.entries = n.inDeleted, l.entries[i+1:]
			return
		}
	}
}

// skipUnread passes the few entries that cost the kernel no request.
func skipUnread(entries []ntfs.Entry) []ntfs.Entry {
	for range 16 {
		if len(entries) == 0 || entries[0].Type == ntfs.TypeFolder || entries[0].Type == ntfs.TypeFile && entries[0].Size > 0 {
			break
		}
		entries = entries[1:]
	}
	return entries
}

// prepareNext is for the time between two requests. It keeps only what is
// sound, so that a fault is reported when, and if, it is read.
func (f *fileSystem) prepareNext() {
	next, spare, found := f.claimGuess()
	if !found {
		return
	}
	data, sound := f.decodeWhole(&next, spare)
	a := &f.ahead
	a.mu.Lock()
	defer a.mu.Unlock()
	if sound {
		a.decoded = [2]decodedFile{{a.pending, data}, a.decoded[0]}
	}
	a.pending = 0
	close(a.prepared)
}

// claimGuess makes the guess pending, if it is worth preparing, and frees a buffer for it.
func (f *fileSystem) claimGuess() (next node, spare []byte, found bool) {
	a := &f.ahead
	a.mu.Lock()
	defer a.mu.Unlock()
	entries := skipUnread(a.entries)
	if !a.due || a.pending != 0 || a.trust == 0 || len(entries) == 0 || entries[0].Type != ntfs.TypeFile || entries[0].Size > largestAhead {
		return next, nil, false
	}
	next, a.due = node{Entry: entries[0], inDeleted: a.inDeleted}, false
	id, spare := f.idOf(&next), a.decoded[1].data
	if id == a.decoded[0].id {
		return next, nil, false
	}
	a.pending, a.prepared, a.decoded[1] = id, make(chan struct{}), decodedFile{}
	return next, spare, true
}

func (f *fileSystem) decodeWhole(n *node, buffer []byte) (data []byte, sound bool) {
	// A panic here would end the server. The read that follows is guarded by go-fuse, and logs it.
	defer func() { _ = recover() }()
	s, err := f.content(n)
	if err != nil || s.Size() > largestAhead || s.Err() != nil {
		return nil, false
	}
	data = slices.Grow(buffer[:0], int(s.Size()))[:s.Size()]
	_, found := s.Salvage(data, 0)
	return data, found.Damage == nil && !slices.ContainsFunc(found.Oddities, isUnchecked)
}

// await spares a slow disk a second read of the file that is being prepared.
func (a *lookAhead) await(id nodeID) {
	a.mu.Lock()
	pending, prepared := a.pending, a.prepared
	a.mu.Unlock()
	if pending == id {
		<-prepared
	}
}

// read fills p from a file that was prepared, if id is one.
func (a *lookAhead) read(id nodeID, p []byte, off uint64) (n int, found bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, file := range a.decoded {
		if file.id == id {
			return copy(p, file.data[min(off, uint64(len(file.data))):]), true
		}
	}
	return 0, false
}
