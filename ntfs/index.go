package ntfs

import (
	"cmp"
	"fmt"

	"www.velocidex.com/golang/go-ntfs/parser"
)

// A folder's index is a B-tree of $FILE_NAME keys. Its root lies in
// $INDEX_ROOT, and its other nodes in the blocks of $INDEX_ALLOCATION, whose
// $BITMAP marks those in use: the rest are stale. An entry is
//
//	0x00 u64 the file    0x08 u16 length    0x0A u16 key length    0x0C flags
//
// then the key, and last the VCN of the child that holds the lesser keys. A
// node's final entry has no key.

const (
	indexName          = "$I30"
	usualIndexBlock    = 4096
	indexRootHeader    = 16
	indexBlockHeader   = 24
	indexNodeHeader    = 16
	indexEntryHeader   = 16
	indexEntryHasChild = 1
	indexEntryIsLast   = 2
)

type index struct {
	record    uint64
	sequence  uint16
	root      []byte // entries
	blocks    *Stream
	inUse     []byte // nil if unknown
	blockSize int64
	vcnSize   int64
	fault     error // in the folder's record or the index's bitmap, which a search does without
}

type indexEntry struct {
	file reference
	key  fileName
}

func (f *File) openIndex() (*index, error) {
	a := f.firstExtent(typeIndexRoot, indexName)
	if a == nil || !a.resident || len(a.value) < indexRootHeader {
		return nil, cmp.Or(f.incomplete, corruptf("folder: it has no index root"))
	}
	fields := parser.INDEX_ROOT{Reader: buffer(a.value), Profile: profile}
	x := &index{record: f.Record, sequence: f.Sequence, fault: f.incomplete, blockSize: int64(fields.Idxalloc_size_b())}
	if !powerOfTwoIn(x.blockSize, fixupStride, maxIndexBlock) {
		return nil, corruptf("index root: blocks of %d bytes, expected a power of two from 512 to %d", x.blockSize, maxIndexBlock)
	}
	if x.vcnSize = f.vol.boot.clusterSize; x.vcnSize > x.blockSize {
		x.vcnSize = 512
	}
	var err error
	if x.root, err = nodeEntries(a.value[indexRootHeader:]); err != nil {
		return nil, fmt.Errorf("index root: %w", err)
	}
	x.blocks = f.attributeStream(typeIndexAllocation, indexName)
	if bitmap := f.attributeStream(typeBitmap, indexName); bitmap != nil {
		if inUse, err := bitmap.readWhole(maxAttributeList); err == nil {
			x.inUse = inUse
		} else {
			x.fault = cmp.Or(x.fault, fmt.Errorf("index bitmap: %w", err))
		}
	}
	return x, nil
}

func nodeEntries(node []byte) ([]byte, error) {
	fields := parser.INDEX_NODE_HEADER{Reader: buffer(node), Profile: profile}
	start, end := int64(fields.Offset_to_index_entry()), int64(fields.Offset_to_end_index_entry())
	if start < indexNodeHeader || start > end || end > int64(len(node)) {
		return nil, corruptf("node: entries from offset %d to %d, expected them within %d bytes", start, end, len(node))
	}
	return node[start:end], nil
}

func (x *index) readBlock(vcn uint64) ([]byte, error) {
	if x.blocks == nil || vcn >= uint64(x.blocks.size/x.vcnSize) {
		return nil, corruptf("index: the block lies outside $INDEX_ALLOCATION")
	}
	off := int64(vcn) * x.vcnSize
	if x.inUse != nil && !bitIsSet(x.inUse, off/x.blockSize) {
		return nil, corruptf("index: the block is marked as free")
	}
	b := make([]byte, x.blockSize)
	if err := x.blocks.readFull(b, off); err != nil {
		return nil, err
	}
	if string(b[:4]) != "INDX" {
		return nil, corruptf("header: signature %q, expected \"INDX\"", b[:4])
	}
	if _, err := undoFixups(b, false); err != nil {
		return nil, err
	}
	fields := parser.STANDARD_INDEX_HEADER{Reader: buffer(b), Profile: profile}
	if found := fields.VcnOfINDX(); found != vcn {
		return nil, corruptf("header: it calls itself block %d", found)
	}
	return nodeEntries(b[indexBlockHeader:])
}

// A search visits, in order, the entries for which order gives 0; order says
// whether the keys sought come before or after a key. It goes on past a bad
// node, and returns the first error.
type search struct {
	*index
	order func(fileName) int
	visit func(indexEntry)
	flat  bool // it stays in one node
	seen  map[uint64]bool
	err   error
}

func (x *index) search(order func(fileName) int, visit func(indexEntry)) error {
	s := search{index: x, order: order, visit: visit}
	if err := s.node(x.root, 0); err != nil {
		return cmp.Or(s.err, fmt.Errorf("index root: %w", err))
	}
	return s.err
}

func (x *index) all(visit func(indexEntry)) error {
	return x.search(func(fileName) int { return 0 }, visit)
}

func (s *search) node(b []byte, depth int) error {
	for {
		if len(b) < indexEntryHeader {
			return corruptf("node: it has no final entry")
		}
		length, flags := int(u16(b, 8)), u16(b, 12)
		keyEnd := length - 8*int(flags&indexEntryHasChild)
		if keyEnd < indexEntryHeader || length > len(b) {
			return corruptf("entry: %d bytes long, expected 16 to %d", length, len(b))
		}
		order, key := -1, fileName(nil)
		if flags&indexEntryIsLast == 0 {
			var err error
			if key, err = parseFileName(b[indexEntryHeader:keyEnd]); err != nil {
				return err
			}
			order = s.order(key)
		}
		if order <= 0 && flags&indexEntryHasChild != 0 && !s.flat {
			s.child(u64(b, keyEnd), depth+1)
		}
		if order < 0 {
			return nil
		}
		if order == 0 {
			s.visit(indexEntry{reference(u64(b, 0)), key})
		}
		b = b[length:]
	}
}

func (s *search) child(vcn uint64, depth int) {
	var entries []byte
	var err error
	if s.seen[vcn] || depth > maxIndexDepth {
		err = corruptf("index: it loops, or has more than %d levels", maxIndexDepth)
	} else {
		if s.seen == nil {
			s.seen = map[uint64]bool{}
		}
		s.seen[vcn] = true
		entries, err = s.readBlock(vcn)
	}
	if err == nil {
		err = s.node(entries, depth)
	}
	if err != nil && s.err == nil {
		s.err = fmt.Errorf("index block %d of record %d: %w", vcn, s.record, err)
	}
}
