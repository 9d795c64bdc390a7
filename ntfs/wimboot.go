package ntfs

import (
	"crypto/sha1" //nolint:gosec // The format's own digest.
	"hash"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs/internal/wim"
)

// A WIMBoot file is a pointer to a resource of a WIM. Its chunks have no
// checksums, and its SHA-1 covers it whole, so a read of a part has the whole
// read first, once. In a file past longestCheckedFirst, only a read of the
// last byte waits for that.
const longestCheckedFirst = 64 << 20

type wimSource struct {
	opening sync.Once
	openErr error
	source  // of the resource, unchecked

	sum      [sha1.Size]byte
	archive  *archive
	resource wim.Resource

	checking sync.Once
	checkErr error
}

func (w *wimSource) open(s *Stream) error {
	w.opening.Do(func() { w.openErr = w.locate(s) })
	return w.openErr
}

func (w *wimSource) locate(s *Stream) error {
	pointer, err := wim.ParsePointer(s.file.reparse.data)
	if err != nil {
		return wimFile.parseError("WIMBoot reparse point", err)
	}
	if w.archive, err = s.file.vol.archive(pointer.Source); err != nil {
		return err
	}
	w.sum, w.resource = pointer.SHA1, pointer.Resource
	if w.archive.table != nil {
		if w.resource, err = w.archive.table.Locate(pointer); err != nil {
			return wimFile.parseError("WIM blob table", err)
		}
	}
	r, holder := w.resource, w.archive.holder
	switch {
	case r.Size != s.size:
		return corruptf("WIMBoot pointer: it leads to %d bytes, expected %d", r.Size, s.size)
	case r.Offset+r.Stored > holder.size:
		return corruptf("WIMBoot pointer: its data ends at byte %d of a WIM of %d", r.Offset+r.Stored, holder.size)
	case r.Stored == r.Size:
		w.source = &pieces{list: []Block{s.directBlock(0, s.size, holder, r.Offset)}}
		return nil
	}
	codec, err := w.archive.header.Codec()
	if err != nil {
		return wimFile.parseError("WIMBoot pointer", err)
	}
	c := &chunked{
		holder: holder, start: r.Offset, stored: r.Stored, size: r.Size,
		chunkSize: w.archive.header.ChunkSize, isLZX: codec == wim.LZX, kind: "WIM", name: "WIM",
	}
	w.source = c
	return c.checkSize()
}

// chunkID numbers a resource's blocks from its offset, since it has fewer of them than bytes.
func (w *wimSource) chunkID(b Block) (ChunkID, bool) {
	id := ChunkID{w.archive.header.GUID, uint64(w.resource.Offset)}
	if c, isChunked := w.source.(*chunked); isChunked && b.Kind == BlockTable {
		id.Number += uint64(c.count())
	} else if isChunked {
		id.Number += uint64(b.Offset / c.chunkSize)
	}
	return id, true
}

func (w *wimSource) finish(r reading) reading {
	s, end := r.s, r.off+int64(len(r.out))
	var err error
	switch {
	case int64(len(r.out)) == s.size:
		sum := sha1.New() //nolint:gosec // The format's own digest.
		sum.Write(r.out)
		err = w.judge(sum, r.gaps)
	// Without the blob table, nothing else says that the pointer's offset is still right.
	case s.size <= longestCheckedFirst || end == s.size || w.archive.table == nil:
		w.checking.Do(func() { w.checkErr = w.checkWhole(s) })
		err = w.checkErr
	}
	if err != nil {
		r.gaps = nil
		r.lose(r.off, end, err)
	}
	return r
}

func (w *wimSource) checkWhole(s *Stream) error {
	unchecked := *s
	unchecked.source = w.source
	piece := borrow(batchSize)
	defer scratch.Put(piece)
	sum := sha1.New() //nolint:gosec // The format's own digest.
	for off := int64(0); off < s.size; off += batchSize {
		r := unchecked.read(*piece, off)
		if r.gaps != nil {
			return w.judge(sum, r.gaps)
		}
		sum.Write(r.out)
	}
	return w.judge(sum, nil)
}

// judge lets the rest of a damaged file stand, as that of a WOF file does, if it is surely in the right place.
func (w *wimSource) judge(sum hash.Hash, gaps []gap) error {
	switch {
	case gaps != nil && w.archive.table == nil:
		return gaps[0].cause
	case gaps == nil && [sha1.Size]byte(sum.Sum(nil)) != w.sum:
		return corruptf("WIMBoot file: its SHA-1 is %x, expected %x, so any of its bytes may be wrong", sum.Sum(nil), w.sum)
	}
	return nil
}
