package shadow

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	volumeHeaderAt = 7680
	itemSize       = 128
)

// The kinds of item in a catalogue. A snapshot and its store have the same ID,
// and are in different catalogues if the store is on another volume.
const (
	itemEnd = iota
	itemFree
	itemSnapshot
	itemStore
)

// A snapshot's flags.
const (
	flagOffline   = 0x100
	flagZeroMarks = 0x400 // Windows reads marked blocks as zeros, not as today's
)

// A Catalogue is what one volume says of its snapshots, and of the stores that it holds.
type Catalogue struct {
	// Volume is this volume, and Storage the one that holds its stores.
	Volume, Storage GUID
	// Snapshots are in order, the oldest first.
	Snapshots []Snapshot
	// Damage is the first fault that was found, if any.
	Damage error

	r      io.ReaderAt
	stores map[GUID]storeItem
	// lostItems is how many items the damage may hide.
	lostItems int
}

// A Snapshot is a catalogue's item for one.
type Snapshot struct {
	ID      GUID
	Size    int64 // of the volume, then
	Created ntfs.Time

	sequence, flags uint64
}

// Offline reports whether Windows has deleted the snapshot, and keeps its store for older ones.
func (s Snapshot) Offline() bool { return s.flags&flagOffline != 0 }

// A storeItem has the offsets of a store's chains, on the volume r.
type storeItem struct {
	r                                      io.ReaderAt
	table, details, bitmap, previousBitmap uint64
}

// ReadCatalogue reads a volume's catalogue, which is empty if there is none.
// It fails only if the header that points to it cannot be read.
func ReadCatalogue(r io.ReaderAt) (*Catalogue, error) {
	c := &Catalogue{r: r, stores: map[GUID]storeItem{}}
	header := make([]byte, headerSize)
	_, err := readAt(r, header, volumeHeaderAt)
	if errors.Is(err, errTruncated) || err == nil && string(header[:len(signature)]) != signature {
		return c, nil
	}
	if err = cmp.Or(err, checkHeader(header, typeVolume, volumeHeaderAt)); err != nil {
		return nil, err
	}
	c.Volume, c.Storage = GUID(header[64:]), GUID(header[80:])
	if first := u64(header, 48); first != 0 {
		c.readItems(first)
	}
	slices.SortStableFunc(c.Snapshots, func(a, b Snapshot) int { return cmp.Compare(a.sequence, b.sequence) })
	return c, nil
}

func (c *Catalogue) readItems(first uint64) {
	budget, ends := maxCatalogueBlocks, 0
	for body, err := range chain(c.r, typeCatalogue, first, &budget) {
		if err != nil && ends > 0 {
			c.lose(0, err) // Windows makes four blocks at once, and the rest were not yet used
			return
		} else if err != nil {
			c.lose(maxSnapshots, err)
			return
		}
		ends = 0
		for at := 0; at < len(body.bytes); at += itemSize {
			if at == body.sound && ends == 0 { // a bad sector comes before the end
				c.lose(maxSnapshots, body.lost)
			}
			item := body.bytes[at:][:itemSize]
			if u32(item, 0) == itemEnd {
				ends++
				continue
			}
			if ends > 0 {
				c.lose(ends, cmp.Or(body.lost, corruptf("catalogue: items follow its end")))
				ends = 0
			}
			if err := c.addItem(item); err != nil {
				c.lose(1, err)
			}
		}
	}
}

func (c *Catalogue) lose(items int, cause error) {
	c.lostItems, c.Damage = c.lostItems+items, cmp.Or(c.Damage, cause)
}

func (c *Catalogue) addItem(item []byte) error {
	switch kind, id := u32(item, 0), GUID(item[16:]); kind {
	case itemFree:
	case itemSnapshot:
		size := u64(item, 8)
		if size == 0 || size > maxVolumeSize {
			return corruptf("catalogue: a snapshot of %d bytes, expected 1 to %d", size, int64(maxVolumeSize))
		}
		if len(c.Snapshots) == maxSnapshots {
			return corruptf("catalogue: more than %d snapshots", maxSnapshots)
		}
		c.Snapshots = append(c.Snapshots, Snapshot{id, int64(size), ntfs.Time(u64(item, 48)), u64(item, 32), u64(item, 40)})
	case itemStore:
		c.stores[id] = storeItem{c.r, u64(item, 8), u64(item, 32), u64(item, 48), u64(item, 72)}
	default:
		return corruptf("catalogue: an item of kind %d, expected 0 to 3", kind)
	}
	return nil
}

// NeedsStorage reports whether any snapshot's store is on another volume.
func (c *Catalogue) NeedsStorage() bool {
	return c.Storage != c.Volume && slices.ContainsFunc(c.Snapshots, func(s Snapshot) bool { return !c.holds(s) })
}

// Stores reports whether c's volume holds stores for the snapshots of other.
func (c *Catalogue) Stores(other *Catalogue) bool {
	return c.Volume == other.Storage && slices.ContainsFunc(other.Snapshots, c.holds)
}

func (c *Catalogue) holds(s Snapshot) bool {
	_, found := c.stores[s.ID]
	return found
}

// locate finds a snapshot's store, here or in storage, which may be nil.
func (c *Catalogue) locate(s Snapshot, storage *Catalogue) (storeItem, error) {
	switch {
	case c.holds(s):
		return c.stores[s.ID], nil
	case c.Storage == c.Volume:
		return storeItem{}, corruptf("catalogue: it does not list store %s", s.ID)
	case storage == nil:
		return storeItem{}, fmt.Errorf("%w, %s", ErrStorageAbsent, c.Storage)
	case !storage.holds(s):
		return storeItem{}, fmt.Errorf("%w: the storage volume does not list store %s", ntfs.ErrUnavailable, s.ID)
	}
	return storage.stores[s.ID], nil
}

// hasStrayStore reports whether a store is listed for no snapshot of this volume.
func (c *Catalogue) hasStrayStore() bool {
	paired := 0
	for _, s := range c.Snapshots {
		if c.holds(s) {
			paired++
		}
	}
	return paired < len(c.stores)
}
