package shadow

import (
	"cmp"
	"slices"
)

// An entry of a store's table has the block's offset on the volume, an offset
// that only forwarders use at 8, where its content is stored at 16, flags at 24
// and an overlay's mask at 28.
const (
	entrySize = 32

	entryForwarder = 1 // the content was moved on the volume, and not copied
	entryOverlay   = 2 // the snapshot itself was written to, as when a database is recovered in it
	entryUnused    = 4
)

type mappingKind uint8

const (
	mapsNothing mappingKind = iota
	mapsCopy                // to is a block of the storage volume
	mapsForward             // to is a block of the next snapshot
	mapsBadly               // its place in the store is impossible
)

type mapping struct {
	to   uint32
	kind mappingKind
}

// An overlay replaces those of a block's 32 sectors that are in its mask.
type overlay struct {
	block, mask uint32
	mapping
}

// A table says where a store has each block.
type table struct {
	// A key is a block's number above an index in mappings. Keys are sorted, and
	// there is one for a block. As plain numbers they sort several times faster.
	keys     []uint64
	mappings []mapping
	// overlays are sorted by block, and no two have a sector in common.
	overlays []overlay
	// lost, if set, is why there may be further entries.
	lost error
	// hasGap means that a block that is not full comes before one that is in use.
	hasGap bool
}

// A tableReader builds a table from its entries, in order.
type tableReader struct {
	table
	budget *budget
	// movedFrom has the forwarders' targets. The next entry for a target is
	// really of the block that was moved there.
	movedFrom map[uint32]uint32
	ended     bool
}

func (s storeItem) readTable(b *budget) table {
	r := tableReader{budget: b, movedFrom: map[uint32]uint32{}}
	for body, err := range chain(s.r, typeTable, s.table, &b.blocks) {
		if err == nil {
			err = r.addBlock(body)
		}
		// A lost forwarder changes the meaning of later entries, so they are no use.
		if r.lost = err; err != nil {
			break
		}
	}
	r.sortKeys()
	r.sortOverlays()
	return r.table
}

func (r *tableReader) addBlock(body []byte) error {
	ended := false
	for entry := range slices.Chunk(body, entrySize) {
		switch flags := u32(entry, 24); {
		case flags == 0 && u64(entry, 16) == 0:
			ended = true
		case ended: // as where a bad sector was imaged as zeros
			return corruptf("table: entries follow its end")
		case flags&entryUnused == 0:
			r.hasGap = r.hasGap || r.ended
			if err := r.add(entry, flags); err != nil {
				return err
			}
		}
	}
	r.ended = r.ended || ended
	return nil
}

func blockAt(offset uint64) (block uint32, valid bool) {
	return uint32(offset / blockSize), offset%blockSize == 0 && offset < maxVolumeSize
}

func (r *tableReader) add(entry []byte, flags uint32) error {
	block, valid := blockAt(u64(entry, 0))
	target, validTarget := blockAt(u64(entry, 8))
	forwards := flags&entryForwarder != 0
	switch r.budget.entries--; {
	case !valid || forwards && (!validTarget || flags&entryOverlay != 0):
		return corruptf("table: an entry for byte %d with flags %#x and target %d, expected whole blocks", u64(entry, 0), flags, u64(entry, 8))
	case r.budget.entries < 0:
		return errTooLarge
	}
	m := mapping{kind: mapsBadly}
	if stored, valid := blockAt(u64(entry, 16)); valid && stored != 0 {
		m = mapping{stored, mapsCopy}
	}
	if flags&entryOverlay != 0 {
		r.overlays = append(r.overlays, overlay{block, u32(entry, 28), m})
		return nil
	}
	if origin, moved := r.movedFrom[block]; moved {
		delete(r.movedFrom, block)
		block = origin
	}
	switch {
	case forwards && target == block:
		m = mapping{kind: mapsNothing}
	case forwards:
		m, r.movedFrom[target] = mapping{target, mapsForward}, block
	}
	r.keys, r.mappings = append(r.keys, uint64(block)<<32|uint64(len(r.mappings))), append(r.mappings, m)
	return nil
}

// sortKeys keeps the last entry for each block.
func (t *table) sortKeys() {
	slices.Sort(t.keys)
	kept := t.keys[:0]
	for i, key := range t.keys {
		if i+1 < len(t.keys) && t.keys[i+1]>>32 == key>>32 {
			continue
		}
		// Where a forwarder's content is now may be in the part that is lost.
		if kind := t.mappings[uint32(key)].kind; kind != mapsNothing && (kind != mapsForward || t.lost == nil) {
			kept = append(kept, key)
		}
	}
	t.keys = kept
}

// sortOverlays gives each sector to the last overlay that has it.
func (t *table) sortOverlays() {
	slices.Reverse(t.overlays)
	slices.SortStableFunc(t.overlays, func(a, b overlay) int { return cmp.Compare(a.block, b.block) })
	kept, taken := t.overlays[:0], uint32(0)
	for _, o := range t.overlays {
		if len(kept) == 0 || kept[len(kept)-1].block != o.block {
			taken = 0
		}
		if o.mask &^= taken; o.mask != 0 {
			kept, taken = append(kept, o), taken|o.mask
		}
	}
	t.overlays = kept
}

// from returns the keys of the blocks that end after off.
func (t *table) from(off int64) []uint64 {
	i, _ := slices.BinarySearch(t.keys, uint64(off/blockSize)<<32)
	return t.keys[i:]
}

// overlaysFrom returns the overlays of the blocks that end after off.
func (t *table) overlaysFrom(off int64) []overlay {
	i, _ := slices.BinarySearchFunc(t.overlays, uint32(off/blockSize), func(o overlay, block uint32) int { return cmp.Compare(o.block, block) })
	return t.overlays[i:]
}

func offsetOf(block uint32) int64 { return int64(block) * blockSize }
