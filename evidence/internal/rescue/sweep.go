package rescue

import (
	"io"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

// Finds are the places of the structures in an image. They say where to look,
// and are never taken for what is there.
type Finds struct {
	// Snapshot identifies the shadow copy that is swept, if any. Samples cannot tell two apart.
	Snapshot   string
	Size       int64 // of the image
	Done       int64 // how much of it has been swept
	Unreadable int64
	Full       bool // a limit was reached, and some finds were left out

	marks   []int64 // boot sectors, and BitLocker's headers, metadata and maps
	spans   []span
	blocks  []firstBlock
	folders folderNames
}

// Marks returns the offsets of the boot sectors and of BitLocker's structures, in order.
func (f *Finds) Marks() []int64 { return f.marks }

// A span is records that follow each other in place and in number.
type span struct {
	Offset       int64
	First, Count uint32
	RecordSize   uint32
}

func (s span) first() int64 { return int64(s.First) }
func (s span) end() int64   { return int64(s.First) + int64(s.Count) }

// origin is where record 0 would be, if the $MFT were in one piece.
func (s span) origin() int64 { return s.Offset - s.first()*int64(s.RecordSize) }

func (s span) offsetOf(number int64) int64 { return s.origin() + number*int64(s.RecordSize) }

// part returns the records of s in [first, end), of which there may be none.
func (s span) part(first, end int64) span {
	first, end = max(first, s.first()), min(end, s.end())
	return span{s.offsetOf(first), uint32(first), uint32(max(end-first, 0)), s.RecordSize}
}

// A firstBlock is the index block that a folder's first run starts with.
type firstBlock struct {
	Offset int64
	Folder reference
}

// folderNames are what indexes call folders, for those whose records are lost.
type folderNames struct {
	list  []folderName
	units []byte
}

type folderName struct {
	Offset         int64 // of the index
	Folder, Parent reference
	At, Length     uint32 // in units
}

func (f *folderNames) add(offset int64, folder reference, name fileName) {
	if name.namesFolder() && len(f.list) < maxFinds && len(f.units) < maxNameBytes-sector {
		f.list = append(f.list, folderName{offset, folder, name.parent(), uint32(len(f.units)), uint32(len(name.units()))})
		f.units = append(f.units, name.units()...)
	}
}

// sweepStep is small enough to be searched while it is still in the cache.
const sweepStep = 512 << 10

// Sweep reads the rest of the image, once and in order. It calls step after
// each read, when f can be saved.
func (f *Finds) Sweep(r io.ReaderAt, step func()) {
	r = sectors.NewReader(r)
	// The end of each read is kept for the next, so that index blocks are whole.
	buffer := make([]byte, maxIndexBlock+sweepStep)
	for kept := 0; f.Done < f.Size; {
		from := f.Done + int64(kept)
		held := buffer[:kept+int(min(sweepStep, f.Size-from))]
		f.Unreadable += fill(r, held[kept:], from)
		searched := len(held)
		if f.Done+int64(searched) < f.Size {
			searched -= maxIndexBlock
		}
		for at := 0; at+sector <= searched; at += sector {
			if b := held[at:]; b[3] == 'E' || b[3] == 'X' || b[3] == 'N' || b[3] == '-' {
				f.examine(b, f.Done+int64(at))
			}
		}
		f.Done, kept = f.Done+int64(searched), copy(buffer, held[searched:])
		step()
	}
}

func (f *Finds) examine(b []byte, offset int64) {
	if size := protectedSize(b, "FILE", maxRecordSize); size > 0 {
		f.addRecord(b, offset, size)
	} else if size := protectedSize(b, "INDX", min(maxIndexBlock, int64(len(b)))); size > 0 {
		var block [maxIndexBlock]byte // b may be searched again
		f.addBlock(block[:copy(block[:], b[:size])], offset)
	} else if isBoot(b) || isBitLocker(b) || isBitLockerRecord(b) {
		f.marks = appendWithin(f, f.marks, offset, maxMarks)
	}
}

func appendWithin[T any](f *Finds, list []T, find T, limit int) []T {
	if len(list) >= limit {
		f.Full = true
		return list
	}
	return append(list, find)
}

func (f *Finds) addRecord(r record, offset, size int64) {
	if !r.isNumbered() || int64(le.Uint32(r[0x1C:])) != size || r.number() >= f.mostRecords() {
		return
	}
	neverUsed := r.isEmpty() || r.number() == 0 && !r.inUse() // and may have been given no number
	if n := len(f.spans); n > 0 {
		last := &f.spans[n-1]
		if (last.end() == r.number() || neverUsed && r.number() == 0) && int64(last.RecordSize) == size && last.offsetOf(last.end()) == offset &&
			last.end() < f.mostRecords() {
			last.Count++
			return
		}
	}
	if !neverUsed {
		f.spans = appendWithin(f, f.spans, span{offset, uint32(r.number()), 1, uint32(size)}, maxFinds)
	}
}

// mostRecords is as many as the image could hold, or as a cut image may have held.
func (f *Finds) mostRecords() int64 { return min(max(f.Size/1024, 1<<22), 1<<31) }

func (f *Finds) addBlock(b []byte, offset int64) {
	first := isFirstBlock(b)
	for file, name := range blockEntries(b) {
		if first {
			f.blocks, first = appendWithin(f, f.blocks, firstBlock{offset, name.parent()}, maxFinds), false
		}
		f.folders.add(offset, file, name)
	}
}
