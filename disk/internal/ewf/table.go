package ewf

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const (
	tableHeaderSize = 24
	maxTableEntries = 1 << 24
	compressedBit   = 1 << 31
)

var errTable = errors.New("an E01 chunk table is damaged")

// A table locates a run of chunks, or stands for chunks that cannot be located.
type table struct {
	first, count int64
	lost         error // why they cannot

	file    *media.File
	copies  []int64 // where the entries are: in table, in table2
	base    int64   // what they count from
	dataEnd int64   // where the last chunk ends
}

type entries struct {
	raw []byte
	// EnCase 6.7 lets offsets pass 2 GiB. From this entry on, the top bit is
	// part of the offset and no chunk is compressed.
	wideFrom int64
}

// readTable reads a table's header. chunksEnd is the end of the sectors
// section before it, or 0 in the formats that keep the chunks in the table.
func readTable(sec section, chunksEnd int64) *table {
	b, err := readSealed(sec.file, sec.start, tableHeaderSize)
	if err == nil {
		count := int64(le.Uint32(b))
		if count <= maxTableEntries && tableHeaderSize+4*count <= sec.end-sec.start {
			if chunksEnd == 0 {
				chunksEnd = sec.end
			}
			return &table{
				count: count, file: sec.file, copies: []int64{sec.start + tableHeaderSize},
				base: media.Offset(le.Uint64(b[8:]), 1), dataEnd: chunksEnd,
			}
		}
		err = fmt.Errorf("it claims %d entries", count)
	}
	return &table{lost: fmt.Errorf("%w, at offset %d of %q: %w", errTable, sec.start, sec.file.Name(), err)}
}

// load reads the first sound copy of the entries. A wrong entry could lead to
// another sound chunk, so entries that fail their check are never used.
func (t *table) load(hasChecksum bool) (entries, error) {
	var err error
	for _, off := range t.copies {
		e := entries{wideFrom: t.count}
		if hasChecksum {
			e.raw, err = readSealed(t.file, off, 4*t.count+4)
		} else {
			e.raw, err = t.file.Bytes(off, 4*t.count)
		}
		if err != nil {
			continue
		}
		for i := int64(1); i < e.wideFrom && err == nil; i++ {
			previous, _ := e.at(i - 1)
			switch offset, compressed := e.at(i); {
			case offset > previous:
			case !hasChecksum:
				err = errors.New("its entries are out of order")
			case compressed && t.base+offset+compressedBit < t.dataEnd:
				e.wideFrom = i
			}
		}
		if err == nil {
			return e, nil
		}
	}
	return entries{}, fmt.Errorf("%w, at offset %d of %q: %w", errTable, t.copies[0]-tableHeaderSize, t.file.Name(), err)
}

func (e entries) at(i int64) (offset int64, compressed bool) {
	entry := int64(le.Uint32(e.raw[4*i:]))
	if i >= e.wideFrom {
		return entry, false
	}
	return entry &^ compressedBit, entry&compressedBit != 0
}

// locate returns where the table's chunk i starts, and where the next does.
func (t *table) locate(e entries, i int64) (start, end int64, compressed bool) {
	start, compressed = e.at(i)
	if i+1 == t.count {
		return t.base + start, t.dataEnd, compressed
	}
	end, _ = e.at(i + 1)
	return t.base + start, t.base + end, compressed
}

// placeTables numbers the chunks. Tables before the first loss are counted
// from the start of the disk, and those after the last loss from its end.
// Any between two losses have no known place.
func (s *set) placeTables() []*table {
	isLost := func(t *table) bool { return t.lost != nil }
	total := (s.size + s.chunkSize - 1) / s.chunkSize
	head, tail := s.tables, []*table(nil)
	gap := &table{lost: errors.New("the E01 holds fewer chunks than its disk has: the acquisition did not finish")}
	firstLoss := slices.IndexFunc(s.tables, isLost)
	if firstLoss >= 0 {
		head, tail = s.tables[:firstLoss], s.tables[firstLoss:]
		gap.lost = tail[0].lost
		for i := 0; i >= 0; i = slices.IndexFunc(tail, isLost) {
			tail = tail[i+1:]
		}
	}

	var placed []*table
	place := func(t *table) {
		if len(placed) > 0 {
			last := placed[len(placed)-1]
			t.first = last.first + last.count
		}
		if t.count > 0 {
			placed = append(placed, t)
		}
	}
	listed := countChunks(head)
	if listed+countChunks(tail) > total {
		s.Warnf("the E01 lists %d chunks, but its disk has only %d", listed+countChunks(tail), total)
		tail = nil
	}
	gap.count = total - listed - countChunks(tail)
	for _, t := range slices.Concat(head, []*table{gap}, tail) {
		place(t)
	}
	if gap.count > 0 && firstLoss < 0 {
		s.Warnf("%v", gap.lost)
	}
	if gap.count > 0 {
		s.Warnf("%d bytes of the disk, from offset %d, cannot be read",
			min(gap.count*s.chunkSize, s.size-listed*s.chunkSize), listed*s.chunkSize)
	}
	return placed
}

func countChunks(tables []*table) (count int64) {
	for _, t := range tables {
		count += t.count
	}
	return count
}
