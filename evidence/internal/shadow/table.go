package shadow

import (
	"cmp"
	"slices"
	"sort"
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
	block, to uint32
	kind      mappingKind
}

// An overlay replaces those of a block's 32 sectors that are in its mask.
type overlay struct {
	mapping
	mask uint32
}

// A table says where a store has each block.
type table struct {
	// mappings are sorted by block, and there is one for a block.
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
	r.sortMappings()
	r.sortOverlays()
	return r.table
}

func (r *tableReader) addBlock(b body) error {
	ended := false
	for at := 0; at < len(b.bytes); at += entrySize {
		entry := b.bytes[at:][:entrySize]
		switch flags := u32(entry, 24); {
		case at == b.sound && !ended: // a bad sector after the end held nothing
			return b.lost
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
	m := mapping{block: block, kind: mapsBadly}
	if stored, valid := blockAt(u64(entry, 16)); valid && stored != 0 {
		m.to, m.kind = stored, mapsCopy
	}
	if flags&entryOverlay != 0 {
		r.overlays = append(r.overlays, overlay{m, u32(entry, 28)})
		return nil
	}
	if origin, moved := r.movedFrom[block]; moved {
		delete(r.movedFrom, block)
		m.block = origin
	}
	switch {
	case forwards && target == m.block:
		m.kind = mapsNothing
	case forwards:
		m.to, m.kind, r.movedFrom[target] = target, mapsForward, m.block
	}
	if len(r.mappings) == cap(r.mappings) {
		r.mappings = slices.Grow(r.mappings, len(r.mappings)) // append's small steps cost more than all the parsing
	}
	r.mappings = append(r.mappings, m)
	return nil
}

// sortMappings keeps the last entry for each block.
func (t *table) sortMappings() {
	sorted := sortByBlock(t.mappings)
	t.mappings = sorted[:0]
	for i, m := range sorted {
		isLast := i+1 == len(sorted) || sorted[i+1].block != m.block
		// Where a forwarder's content is now may be in the part that is lost.
		if isLast && m.kind != mapsNothing && (m.kind != mapsForward || t.lost == nil) {
			t.mappings = append(t.mappings, m)
		}
	}
}

// sortByBlock is a radix sort, which is stable, and for a million entries several
// times as fast as package slices. It spoils its argument.
func sortByBlock(from []mapping) []mapping {
	const digit = 11 // bits
	to := make([]mapping, len(from))
	for shift := 0; shift < 32; shift += digit {
		var starts [1<<digit + 1]int
		for _, m := range from {
			starts[m.block>>shift%(1<<digit)+1]++
		}
		if starts[1] == len(from) {
			continue
		}
		for i := range 1 << digit {
			starts[i+1] += starts[i]
		}
		for _, m := range from {
			at := &starts[m.block>>shift%(1<<digit)]
			to[*at] = m
			*at++
		}
		from, to = to, from
	}
	return from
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

// from returns the mappings of the blocks that end after off.
func (t *table) from(off int64) []mapping {
	block := uint32(off / blockSize)
	return t.mappings[sort.Search(len(t.mappings), func(i int) bool { return t.mappings[i].block >= block }):]
}

// overlaysFrom returns the overlays of the blocks that end after off.
func (t *table) overlaysFrom(off int64) []overlay {
	i, _ := slices.BinarySearchFunc(t.overlays, uint32(off/blockSize), func(o overlay, block uint32) int { return cmp.Compare(o.block, block) })
	return t.overlays[i:]
}

func offsetOf(block uint32) int64 { return int64(block) * blockSize }
