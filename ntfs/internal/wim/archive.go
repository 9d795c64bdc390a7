package wim

import (
	"bytes"
	"crypto/sha1" //nolint:gosec // The format's own digest.
	"errors"
	"fmt"
	"slices"
)

// A WIM starts with "MSWIM", and has u32 flags at 16, the u32 chunk size at 20,
// its GUID at 24, and the blob table's descriptor at 48. A descriptor is a u56
// stored size, a byte of flags, a u64 offset and a u64 size. The table has 50
// bytes for each blob: a descriptor, and the SHA-1 at 30.
const (
	HeaderSize = 72
	// MaxTableSize allows over two million blobs.
	MaxTableSize = 128 << 20

	flagCompressed = 0x2
	flagXpress     = 0x20000
	flagLZX        = 0x40000

	resourceSolid = 0x10
	blobSize      = 50
)

// A Header is the start of a WIM.
type Header struct {
	GUID      [16]byte
	ChunkSize int64
	Table     Resource
	flags     uint32
}

// ParseHeader parses the first [HeaderSize] bytes.
func ParseHeader(b []byte) (h Header, err error) {
	if len(b) < HeaderSize || string(b[:8]) != "MSWIM\x00\x00\x00" {
		return h, errors.New(`it does not start with "MSWIM"`)
	}
	h = Header{GUID: [16]byte(b[24:]), ChunkSize: int64(le.Uint32(b[20:])), flags: le.Uint32(b[16:])}
	if h.ChunkSize == 0 { // as the first WIMs have it
		h.ChunkSize = 32 << 10
	}
	h.Table, err = parseDescriptor(b[48:])
	return h, err
}

func parseDescriptor(b []byte) (Resource, error) {
	if b[7]&resourceSolid != 0 {
		return Resource{}, unsupported("its WIM archive keeps it in a solid resource")
	}
	return newResource(le.Uint64(b[8:]), le.Uint64(b)&(1<<56-1), le.Uint64(b[16:]))
}

// Codec is how a WIM's chunks are compressed.
type Codec uint8

// The codecs that Windows boots from.
const (
	XpressHuffman Codec = iota
	LZX
)

// Codec returns how compressed resources are to be decoded.
func (h Header) Codec() (Codec, error) {
	size := h.ChunkSize
	switch {
	case h.flags&flagCompressed == 0:
		return 0, errors.New("it is compressed, but its WIM archive is not")
	case h.flags&flagXpress != 0 && size >= 4<<10 && size <= 64<<10 && size&(size-1) == 0:
		return XpressHuffman, nil
	case h.flags&flagLZX != 0 && size == 32<<10:
		return LZX, nil
	}
	return 0, unsupported(fmt.Sprintf("its WIM archive has flags %#x and chunks of %d bytes, which Windows does not boot from", h.flags, size))
}

// A Table finds a WIM's blobs by their SHA-1.
type Table struct {
	SHA1  [20]byte
	bytes []byte
	order []uint32 // offsets of the entries, by their sums
}

// ParseTable keeps b, of at most [MaxTableSize] bytes.
func ParseTable(b []byte) *Table {
	t := &Table{SHA1: sha1.Sum(b), bytes: b, order: make([]uint32, len(b)/blobSize)} //nolint:gosec // The format's own digest.
	for i := range t.order {
		t.order[i] = uint32(i * blobSize)
	}
	slices.SortFunc(t.order, func(a, b uint32) int { return bytes.Compare(t.sumAt(a), t.sumAt(b)) })
	return t
}

func (t *Table) sumAt(at uint32) []byte { return t.bytes[at+30 : at+blobSize] }

// Locate returns where a pointer's content lies now. A WIM that was rewritten
// keeps its GUID, but not its offsets.
func (t *Table) Locate(p Pointer) (Resource, error) {
	if p.TableSHA1 == t.SHA1 {
		return p.Resource, nil
	}
	i, found := slices.BinarySearchFunc(t.order, p.SHA1[:], func(at uint32, sum []byte) int { return bytes.Compare(t.sumAt(at), sum) })
	if !found {
		return Resource{}, unsupported("its WIM archive has changed, and no longer lists it")
	}
	return parseDescriptor(t.bytes[t.order[i]:])
}
