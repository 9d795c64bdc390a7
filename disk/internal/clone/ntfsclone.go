package clone

import (
	"errors"
	"fmt"
	"sync"

	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/sectors"
)

// After its header, an ntfsclone image is a series of commands: a 1 and a
// cluster, or a 0 and a 64-bit count of clusters that are left out. One cluster
// past the volume's last holds the backup boot sector, and may be short. There
// is no checksum, and no index: the commands are followed as far as reads need.

const (
	// NTFSClone is the format's name.
	NTFSClone = "ntfsclone"
	// NTFSCloneMagic starts the file.
	NTFSCloneMagic = "\x00ntfsclone-image"
)

const (
	ntfsCloneHeaderSize = 50
	commandGap          = 0
	commandCluster      = 1
	gapCommandSize      = 9
	scanWindow          = 1 << 20
)

type ntfsClone struct {
	file              *media.File
	size, clusterSize int64
	volumeEnd         int64 // of its whole clusters

	mu      sync.RWMutex
	runs    runs  // at is the offset in the file of the first cluster
	reached int64 // how much of the volume the commands so far cover
	next    int64 // the offset of the command after them
	rest    error // why the volume cannot be read from reached on, once that is known
}

// OpenNTFSClone opens the ntfsclone image in f.
func OpenNTFSClone(f *media.File) (*media.Container, error) {
	c, err := openNTFSClone(f)
	if err != nil {
		return nil, fmt.Errorf("the ntfsclone image cannot be used: %w", err)
	}
	return c, nil
}

func openNTFSClone(f *media.File) (*media.Container, error) {
	h, err := f.Bytes(0, ntfsCloneHeaderSize)
	if err != nil {
		return nil, err
	}
	if h[16] != 10 {
		return nil, fmt.Errorf("it is of version %d.%d; restore it with 'ntfsclone --restore-image'", h[16], h[17])
	}
	r := &ntfsClone{file: f, next: int64(le.Uint32(h[46:]))}
	if r.clusterSize, err = checkClusterSize(le.Uint32(h[18:])); err != nil {
		return nil, err
	}
	if r.size, err = media.CheckSize(le.Uint64(h[22:]), 1); err != nil {
		return nil, err
	}
	r.volumeEnd = media.Offset(le.Uint64(h[30:]), r.clusterSize)
	if r.volumeEnd > r.size || r.next < ntfsCloneHeaderSize {
		return nil, fmt.Errorf("its header is damaged: it claims a volume of %d bytes on a device of %d, from offset %d", r.volumeEnd, r.size, r.next)
	}
	// A whole image starts with the boot sector, and one of metadata with the $MFT.
	if f.Has(r.next, string(rune(commandGap))) {
		return nil, errors.New("it was made with --metadata, which wipes the files' content and times; " +
			"to list what is left, restore it with 'ntfsclone --restore-image'")
	}

	c := &media.Container{Format: NTFSClone, Disk: withoutFiller(r, NTFSClone)}
	saved := le.Uint64(h[38:])
	c.Detailf("Version", "%d.%d", h[16], h[17])
	c.Detailf("Cluster size", "%d", r.clusterSize)
	c.Detailf("Clusters saved", "%d of %d", saved, r.volumeEnd/r.clusterSize)
	if least := r.next + media.Offset(saved, r.clusterSize+1); f.Size() < least {
		c.Warnf("%q is cut short, or its last segments are missing: it has %d bytes, and needs at least %d", f.Name(), f.Size(), least)
	}
	return c, nil
}

func (r *ntfsClone) Size() int64 { return r.size }

func (r *ntfsClone) ReadAt(p []byte, off int64) (int, error) {
	return media.ReadPieces(p, off, r.size, r.readPiece)
}

func (r *ntfsClone) readPiece(p []byte, off int64) (int, error) {
	held, err := r.find(off, off+int64(len(p)))
	if err != nil {
		return 0, err
	}
	return readSpaced(r.file, held.at, r.clusterSize, r.clusterSize+1, media.Clip(p, held.end-off), off-held.start)
}

// find returns the run that holds off, once the commands are known up to end.
func (r *ntfsClone) find(off, end int64) (run, error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	for r.reached < end && r.rest == nil {
		r.mu.RUnlock()
		r.scan(end)
		r.mu.RLock()
	}
	switch held, found := r.runs.from(off); {
	case found && held.start <= off:
		return held, nil
	case found:
		return run{}, sectors.Bad(held.start-off, leftOut(NTFSClone))
	case off < r.reached:
		return run{}, sectors.Bad(r.reached-off, leftOut(NTFSClone))
	}
	return run{}, sectors.Bad(r.size-off, r.rest)
}

// scan follows the commands in the next window of the file, unless another
// reader has got past end.
func (r *ntfsClone) scan(end int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.reached >= end || r.rest != nil {
		return
	}
	// An image from before version 10.1 lacks the backup boot sector.
	if r.reached > r.volumeEnd || r.reached == r.volumeEnd && r.next >= r.file.Size() {
		r.rest = leftOut(NTFSClone)
		return
	}
	before := r.next
	if r.file.WithBytes(r.next, scanWindow, r.follow) != nil && r.next == before {
		// Only the command itself must be readable.
		r.rest = r.file.WithBytes(r.next, gapCommandSize, r.follow)
	}
	if r.rest != nil {
		// The cause's own range is that of the file, and says nothing of the volume.
		r.rest = errors.New("the rest of the ntfsclone image cannot be placed: " + r.rest.Error())
	}
}

// follow takes the commands in b, which starts with the next. It fails only if that one is bad.
func (r *ntfsClone) follow(b []byte) error {
	for start := r.next; r.next < start+int64(len(b)) && r.reached <= r.volumeEnd; {
		if err := r.take(b[r.next-start:]); err != nil {
			if r.next == start {
				return err
			}
			break
		}
	}
	return nil
}

func (r *ntfsClone) take(command []byte) error {
	switch {
	case command[0] == commandCluster:
		if err := r.runs.add(run{r.reached, r.reached + r.clusterSize, r.next + 1}); err != nil {
			return err
		}
		r.reached, r.next = r.reached+r.clusterSize, r.next+1+r.clusterSize
		return nil
	case command[0] == commandGap && len(command) >= gapCommandSize:
		if size := media.Offset(le.Uint64(command[1:]), r.clusterSize); size > 0 && size <= r.volumeEnd+r.clusterSize-r.reached {
			r.reached, r.next = r.reached+size, r.next+gapCommandSize
			return nil
		}
	}
	return fmt.Errorf("%q is damaged or cut short at offset %d", r.file.Name(), r.next)
}
