// Package shadowtest gives a volume shadow copies, by doing what Windows'
// driver does as the volume is written to. It shares no code with their reader.
package shadowtest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
)

// BlockSize is the unit of copying.
const BlockSize = 16 << 10

// Flags of a snapshot.
const (
	Offline   = 0x100
	ZeroMarks = 0x400
)

// Flags of an entry.
const (
	Forwarder = 1
	Overlay   = 2
	Unused    = 4
)

// FirstCreated is 2024-01-01T00:00:00Z, the time of the first snapshot. Others follow a day apart.
const FirstCreated = 133485408000000000

// A Volume is a live volume and its stores.
type Volume struct {
	Live   []byte
	Stores []*Store
	// handled are the blocks that need no copy when they are next written.
	handled map[int]bool
}

// A Store belongs to one snapshot.
type Store struct {
	Size     int64
	Sequence uint64
	Flags    uint64
	Entries  []Entry
	// Marked and Previous are the blocks that are set in the bitmaps. A nil Previous is left out.
	Marked, Previous map[int]bool
}

// An Entry is one of a store's table.
type Entry struct {
	Block, Target int
	Flags, Mask   uint32
	Data          []byte // the block to store, if any
	StoredAt      int64  // used if there is no Data
}

// New starts with a copy of a volume's bytes.
func New(volume []byte) *Volume { return &Volume{Live: slices.Clone(volume)} }

// Snap takes a snapshot that leaves out the given blocks.
func (v *Volume) Snap(marked ...int) *Store {
	s := &Store{Size: int64(len(v.Live)), Sequence: uint64(len(v.Stores) + 1), Flags: 0x40, Marked: map[int]bool{}, Previous: v.handled}
	v.Stores, v.handled = append(v.Stores, s), map[int]bool{}
	for _, block := range marked {
		s.Marked[block], v.handled[block] = true, s.Previous == nil || s.Previous[block]
	}
	return s
}

// Blocks returns the blocks that a range of bytes touches.
func Blocks(offset, length int) (blocks []int) {
	for b := offset / BlockSize; b*BlockSize < offset+length; b++ {
		blocks = append(blocks, b)
	}
	return blocks
}

func blockOf(volume []byte, block int) []byte {
	return volume[block*BlockSize : min((block+1)*BlockSize, len(volume))]
}

func (v *Volume) note(e Entry) {
	if len(v.Stores) > 0 && !v.handled[e.Block] {
		s := v.Stores[len(v.Stores)-1]
		s.Entries, v.handled[e.Block] = append(s.Entries, e), true
	}
}

// Become writes each block that differs from the volume's next state.
func (v *Volume) Become(next []byte) {
	for _, block := range Blocks(0, len(v.Live)) {
		if old := blockOf(v.Live, block); !bytes.Equal(old, blockOf(next, block)) {
			v.note(Entry{Block: block, Data: slices.Clone(old)})
			copy(old, blockOf(next, block))
		}
	}
}

// Move copies one block over another, as defragmenting does. If no snapshot
// needs the target, the store gets a forwarder to it in place of a copy.
func (v *Volume) Move(from, to int) {
	if v.handled[to] && !v.handled[from] {
		v.note(Entry{Block: from, Target: to, Flags: Forwarder})
		v.handled[to] = false
	} else if from != to {
		v.note(Entry{Block: to, Data: slices.Clone(blockOf(v.Live, to))})
	}
	copy(blockOf(v.Live, to), blockOf(v.Live, from))
}

// An Image is a volume's bytes, with its catalogue and stores after the file system's end.
type Image struct {
	Bytes []byte
	// At has the offsets of "catalogue", and of "snapshot N", "store N" (its two
	// items), "details N", "table N", "bitmap N" and "previous N", from 1.
	At map[string]int
}

// Image returns the volume with its stores on it.
func (v *Volume) Image() *Image {
	m := newImage(v.Live)
	m.writeCatalogue(volumeID, volumeID, v, true, true)
	return m
}

// Split returns the volume, and storage with the stores added to it.
func (v *Volume) Split(storage []byte) (volume, stores *Image) {
	volume, stores = newImage(v.Live), newImage(storage)
	volume.writeCatalogue(volumeID, storageID, v, true, false)
	stores.writeCatalogue(storageID, storageID, v, false, true)
	return volume, stores
}

// The volume's header, which an Image has in place of these bytes of the volume.
const (
	HeaderAt   = 7680
	HeaderSize = 128
)

var (
	le                  = binary.LittleEndian
	volumeID, storageID = bytes.Repeat([]byte{0x11}, 16), bytes.Repeat([]byte{0x22}, 16)
)

func newImage(volume []byte) *Image {
	return &Image{append(slices.Clone(volume), make([]byte, -len(volume)&(BlockSize-1))...), map[string]int{}}
}

func putHeader(b []byte, kind uint32, relative, at, next int) {
	copy(b, "\x6b\x87\x08\x38\x76\xc1\x48\x4e\xb7\xae\x04\x04\x6e\x6c\xc7\x52\x01")
	le.PutUint32(b[20:], kind)
	put(b[24:], relative, at, next)
}

func put[T int | int64 | uint64](b []byte, values ...T) {
	for i, value := range values {
		le.PutUint64(b[8*i:], uint64(value))
	}
}

func (m *Image) addBlock(content []byte) (at int) {
	at = len(m.Bytes)
	m.Bytes = append(m.Bytes, make([]byte, BlockSize)...)
	copy(m.Bytes[at:], content)
	return at
}

// addChain writes a body over as many blocks as it needs, at least one.
func (m *Image) addChain(name string, kind uint32, body []byte) (first int) {
	const room = BlockSize - HeaderSize
	first = len(m.Bytes)
	for more := true; more; {
		at, next := m.addBlock(nil), 0
		body = body[copy(m.Bytes[at+HeaderSize:][:room], body):]
		if more = len(body) > 0; more {
			next = at + BlockSize
		}
		putHeader(m.Bytes[at:], kind, at-first, at, next)
	}
	m.At[name] = first
	return first
}

func (m *Image) writeCatalogue(id, storage []byte, v *Volume, snapshots, stores bool) {
	var items []byte
	places := map[string]int{}
	add := func(name string, kind uint64, number int) []byte {
		places[fmt.Sprint(name, " ", number)] = len(items) / 128
		items = append(items, make([]byte, 128)...)
		item := items[len(items)-128:]
		put(item, kind, 0, uint64(number), 0xABCD)
		return item
	}
	for i, s := range v.Stores {
		if snapshots {
			item := add("snapshot", 2, i+1)
			put(item[8:], s.Size)
			put(item[32:], s.Sequence, s.Flags, FirstCreated+uint64(i)*864e9)
		}
		if stores {
			m.addStore(add("store", 3, i+1), s, i+1)
		}
	}
	first := m.addChain("catalogue", 2, append(items, make([]byte, max(4*127*128-len(items), 0))...))
	for name, i := range places {
		m.At[name] = first + i/127*BlockSize + HeaderSize + i%127*128
	}
	header := m.Bytes[HeaderAt:][:HeaderSize]
	clear(header)
	putHeader(header, 1, HeaderAt, HeaderAt, 0)
	put(header[48:], first)
	copy(header[64:], id)
	copy(header[80:], storage)
}

func (m *Image) addStore(item []byte, s *Store, number int) {
	name := func(part string) string { return fmt.Sprint(part, " ", number) }
	const machine = "\x08\x00T\x00E\x00S\x00T\x00"
	details := append(make([]byte, 64), machine+machine...)
	put(details[16:], number, 0xC0, number, 0x5E)
	start := m.addChain(name("details"), 4, details)
	put(m.Bytes[start+48:], len(details))
	table := make([]byte, 32*len(s.Entries))
	for i, e := range s.Entries {
		relative := int64(e.Target) * BlockSize
		if e.Data != nil {
			e.StoredAt = int64(m.addBlock(e.Data))
			relative = e.StoredAt - int64(start)
		}
		put(table[32*i:], int64(e.Block)*BlockSize, relative, e.StoredAt, int64(e.Mask)<<32|int64(e.Flags))
	}
	put(item[8:], m.addChain(name("table"), 3, table))
	put(item[32:], start, m.addChain(name("ranges"), 5, nil), m.addChain(name("bitmap"), 6, bitmap(s.Marked, s.Size)))
	if s.Previous != nil {
		put(item[72:], m.addChain(name("previous"), 6, bitmap(s.Previous, s.Size)))
	}
}

func bitmap(blocks map[int]bool, size int64) []byte {
	b := make([]byte, size/BlockSize/8+1)
	for block, set := range blocks {
		if set {
			b[block/8] |= 1 << (block % 8)
		}
	}
	return b
}
