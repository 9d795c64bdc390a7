package containertest

import "bytes"

// FixedVHD returns data and a footer.
func FixedVHD(data []byte, identifier byte) *File {
	f := &File{Data: bytes.Clone(data)}
	f.vhdFooter(len(data), 2, 1<<64-1, identifier)
	return f.Seal()
}

// VHD returns a dynamic or differencing disk. Marks: "table", "block N".
func VHD(l Layer, blockSize int) *File {
	const header, locator, table = 512, 1536, 2048
	f, kind := new(File), uint32(3)
	blocks := ceil(len(l.Data), blockSize)
	fields := pack(be, "cxsparse", int64(-1), uint64(table), uint32(0x10000), uint32(blocks), uint32(blockSize), uint32(0))
	if l.Parent != "" {
		kind = 4
		path := wide(le, l.Parent)
		fields = pack(be, fields, id(l.ParentID), uint64(0), pad(wide(be, l.Parent), 512),
			"W2ru", uint32(512), uint32(len(path)), uint32(0), uint64(locator))
	}
	f.vhdFooter(len(l.Data), kind, header, l.ID)
	f.vhdSealed(pad(fields, 1024), 36)
	f.put(locator, wide(le, l.Parent))
	f.mark(f.put(table, bytes.Repeat([]byte{0xff}, ceil(4*blocks, 512)*512)), "table")
	for i := range blocks {
		data, held := l.block(i*blockSize, blockSize)
		if len(held) == 0 {
			continue
		}
		bitmap := make([]byte, ceil(blockSize/512, 8))
		for _, sector := range held {
			bitmap[sector/8] |= 0x80 >> (sector % 8)
		}
		be.PutUint32(f.Data[table+4*i:], uint32(f.put(len(f.Data), bitmap)/512))
		f.mark(f.end(512), "block %d", i)
		f.write(len(f.Data), data)
	}
	f.vhdFooter(len(l.Data), kind, header, l.ID)
	return f.Seal()
}

func (f *File) vhdFooter(size int, kind uint32, header uint64, identifier byte) {
	f.vhdSealed(pad(pack(be, "conectix", uint32(2), uint32(0x10000), header, uint32(0), "win ", uint32(0), "Wi2k",
		uint64(size), uint64(size), uint32(0xffff10ff), kind, uint32(0), id(identifier)), 512), 64)
}

func (f *File) vhdSealed(b []byte, sumAt int) {
	start := f.put(len(f.Data), b)
	f.seals = append(f.seals, func() {
		structure, sum := f.Data[start:start+len(b)], uint32(0)
		clear(structure[sumAt : sumAt+4])
		for _, c := range structure {
			sum += uint32(c)
		}
		be.PutUint32(structure[sumAt:], ^sum)
	})
}
