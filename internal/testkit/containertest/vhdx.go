package containertest

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
)

const (
	mib          = 1 << 20
	vhdxLog      = 1 * mib
	vhdxMetadata = 2 * mib
	vhdxTable    = 3 * mib
	logID        = 0x10
)

// VHDX returns a dynamic or differencing disk with 1 MiB blocks and an empty
// 1 MiB log. Marks: "header 0" (the older), "header 1", "regions 0", "regions 1",
// "metadata", "table", "block N".
func VHDX(l Layer, sectorSize int) *File {
	f := new(File)
	f.write(vhdxTable+mib, nil)
	f.put(0, pack(le, "vhdxfile", wide(le, "containertest")))
	for i, identifier := range []byte{^l.ID, l.ID} {
		header := f.put((1+i)<<16, pack(le, "head", uint32(0), uint64(7+i), id(0x40+l.ID), id(identifier), id(0),
			uint16(0), uint16(1), uint32(mib), uint64(vhdxLog)))
		regions := f.put((3+i)<<16, pack(le, "regi", uint32(0), uint64(2),
			guid("2dc27766-f623-4200-9d64-115e9bfd4a08"), uint64(vhdxTable), uint32(mib), uint32(1),
			guid("8b7ca206-4790-4b9a-b8fe-575f050f886e"), uint64(vhdxMetadata), uint32(mib), uint32(1)))
		f.mark(header, "header %d", i)
		f.mark(regions, "regions %d", i)
		f.seals = append(f.seals, func() {
			sealCRC32C(f.Data[header:][:4<<10])
			sealCRC32C(f.Data[regions:][:64<<10])
		})
	}
	f.vhdxMetadata(l, sectorSize)

	blocks := ceil(len(l.Data), mib)
	f.mark(f.put(vhdxTable, make([]byte, 8*blocks)), "table")
	bitmap := make([]byte, ceil(blocks*mib/sectorSize, 8))
	for i := range blocks {
		data, held := l.block(i*mib, mib)
		if len(held) == 0 {
			continue
		}
		state := 6
		if l.Parent != "" && len(held) < mib/512 {
			state = 7
			for _, sector := range held {
				bit := (i*mib + sector*512) / sectorSize
				bitmap[bit/8] |= 1 << (bit % 8)
			}
		}
		f.mark(len(f.Data), "block %d", i)
		le.PutUint64(f.Data[vhdxTable+8*i:], uint64(len(f.Data)|state))
		f.write(len(f.Data), data)
	}
	if l.Parent != "" {
		chunkRatio := sectorSize << 23 / mib
		f.put(vhdxTable+8*chunkRatio, pack(le, uint64(f.put(len(f.Data), bitmap)|6)))
		f.end(mib)
	}
	return f.Seal()
}

func (f *File) vhdxMetadata(l Layer, sectorSize int) {
	type item struct {
		id    string
		flags uint64
		data  []byte
	}
	items := []item{
		{"caa16737-fa36-4d43-b3b6-33f0aa44e76b", 4, pack(le, uint32(mib), uint32(0))},
		{"2fa54224-cd1b-4876-b211-5dbed83bf4b8", 6, pack(le, uint64(len(l.Data)))},
		{"beca12ab-b2e6-4523-93ef-c309e000c746", 6, id(9)},
		{"8141bf1d-a96f-4709-ba47-f233a8faab5f", 6, pack(le, uint32(sectorSize))},
		{"cda348c7-445d-4471-9cc9-e9885251c556", 6, pack(le, uint32(4096))},
	}
	if l.Parent != "" {
		items[0].data[4] = 2
		linkage := strings.ReplaceAll("{xxxx-xx-xx-xx-xxxxxx}", "x", fmt.Sprintf("%02X", l.ParentID))
		locator := pack(le, guid("b04aefb7-d19e-4a81-b789-25b8e9445913"), uint16(0), uint16(2))
		var text []byte
		for _, pair := range [][2]string{{"parent_linkage", linkage}, {"relative_path", l.Parent}} {
			key, value, at := wide(le, pair[0]), wide(le, pair[1]), 20+2*12+len(text)
			locator = pack(le, locator, uint32(at), uint32(at+len(key)), uint16(len(key)), uint16(len(value)))
			text = slices.Concat(text, key, value)
		}
		items = append(items, item{"a8d35f2d-b30b-454d-abf7-d3d84834ab0c", 4, append(locator, text...)})
	}
	table, at := pad(pack(le, "metadata", uint16(0), uint16(len(items))), 32), 64<<10
	for _, it := range items {
		table = pack(le, table, guid(it.id), uint32(at), uint32(len(it.data)), it.flags)
		f.put(vhdxMetadata+at, it.data)
		at += len(it.data)
	}
	f.mark(f.put(vhdxMetadata, table), "metadata")
}

func sealCRC32C(b []byte) {
	clear(b[4:8])
	le.PutUint32(b[4:], crc32.Checksum(b, crc32.MakeTable(crc32.Castagnoli)))
}

// A LogWrite puts 4 KiB of Data, or else Zeros zero bytes, at an offset of the file.
type LogWrite struct {
	Offset, Zeros int
	Data          []byte
}

// A LogEntry is an entry of a VHDX's log. At and Tail count 4 KiB sectors of the ring.
type LogEntry struct {
	At, Tail int
	Sequence uint64
	Growth   int // by how much the file was about to grow
	Writes   []LogWrite
}

// Log adds an entry to a VHDX's log, and marks the log as pending. Marks: "log SEQUENCE".
func (f *File) Log(e LogEntry) {
	var descriptors, sectors []byte
	for _, w := range e.Writes {
		if w.Data == nil {
			descriptors = pack(le, descriptors, "zero", uint32(0), uint64(w.Zeros), uint64(w.Offset), e.Sequence)
			continue
		}
		descriptors = pack(le, descriptors, "desc", w.Data[4092:], w.Data[:8], uint64(w.Offset), e.Sequence)
		sectors = pack(le, sectors, "data", uint32(e.Sequence>>32), w.Data[8:4092], uint32(e.Sequence))
	}
	head := pack(le, "loge", uint32(0), uint32(4096+len(sectors)), uint32(e.Tail*4096), e.Sequence,
		uint64(len(e.Writes)), id(logID), uint64(len(f.Data)), uint64(len(f.Data)+e.Growth), descriptors)
	at := func(sector int) int { return vhdxLog + (e.At+sector)*4096%mib }
	f.mark(f.put(at(0), head), "log %d", e.Sequence)
	for i := range len(sectors) / 4096 {
		f.write(at(1+i), sectors[4096*i:][:4096])
	}
	copy(f.Data[f.Marks["header 1"]+48:], id(logID))
	f.seals = append(f.seals, func() {
		var entry []byte
		for i := range 1 + len(sectors)/4096 {
			entry = append(entry, f.Data[at(i):][:4096]...)
		}
		sealCRC32C(entry)
		copy(f.Data[at(0):], entry[:8])
	})
	f.Seal()
}
