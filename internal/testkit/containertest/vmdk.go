package containertest

import (
	"bytes"
	"fmt"
)

const grainSize = 4096

// VMDKDescriptor returns a descriptor with the given lines of extents.
func VMDKDescriptor(l Layer, createType, extents string) *File {
	parent := "parentCID=ffffffff"
	if l.Parent != "" {
		parent = fmt.Sprintf("parentCID=%x\nparentFileNameHint=\"%s\"", id(l.ParentID)[:4], l.Parent)
	}
	f := new(File)
	f.put(0, fmt.Appendf(nil, "# Disk DescriptorFile\nversion=1\nCID=%x\n%s\ncreateType=\"%s\"\n\n# Extent description\n%s\n\nddb.adapterType = \"ide\"\n",
		id(l.ID)[:4], parent, createType, extents))
	return f
}

// SparseVMDK returns a monolithic sparse file with 4 KiB grains, or a
// stream-optimised one as VMware writes it, with the directory at the end.
// Marks: "grain N", "table N".
func SparseVMDK(l Layer, stream bool) *File {
	const perTable = 512
	var z compressor
	f, kind, version, flags, method := new(File), "monolithicSparse", uint32(2), uint32(1|4), uint16(0)
	if stream {
		kind, version, flags, method = "streamOptimized", 3, 1|3<<16, 1
	}
	header := func(directory int64) []byte {
		return pack(le, "KDMV", version, flags, uint64(len(l.Data)/512), uint64(grainSize/512), uint64(1), uint64(1),
			uint32(perTable), uint64(0), directory, uint64(2), "\x00\n \r\n", method)
	}
	marker := func(sectors uint64, kind uint32) int {
		if stream {
			f.put(f.end(512), pack(le, sectors, uint32(0), kind))
		}
		return f.end(512)
	}
	f.put(512, VMDKDescriptor(l, kind, fmt.Sprintf(`RW %d SPARSE "its first name.vmdk"`, len(l.Data)/512)).Data)

	grains := ceil(len(l.Data), grainSize)
	entries := make([]uint32, ceil(grains, perTable)*perTable)
	for i := range grains {
		data := l.unit(i*grainSize, grainSize)
		switch {
		case !l.holds(i * grainSize):
			continue
		case stream:
			packed := z.zlib(data[:min(grainSize, len(l.Data)-i*grainSize)])
			f.mark(f.put(f.end(512), pack(le, uint64(i*grainSize/512), uint32(len(packed)))), "grain %d", i)
			f.write(len(f.Data), packed)
		case bytes.Count(data, []byte{0}) == grainSize:
			entries[i] = 1
			continue
		default:
			f.mark(f.end(512), "grain %d", i)
			f.write(len(f.Data), data)
		}
		entries[i] = uint32(f.Marks[fmt.Sprint("grain ", i)] / 512)
	}
	var directory []uint32
	for i := 0; i < grains; i += perTable {
		at := marker(4, 1)
		f.mark(at, "table %d", i/perTable)
		f.put(at, pack(le, entries[i:min(i+perTable, grains)]))
		f.write(at+4*perTable, nil)
		directory = append(directory, uint32(at/512))
	}
	at := int64(f.put(marker(1, 2), pack(le, directory)) / 512)
	if stream {
		f.put(marker(1, 3), header(at))
		marker(0, 0)
		at = -1
	}
	f.put(0, header(at))
	f.end(512)
	return f
}

// COWD returns an extent of type VMFSSPARSE, with 512-byte grains, of at most 2 MiB.
func COWD(l Layer) *File {
	const directory, table = 4, 5
	f, sectors := new(File), len(l.Data)/512
	f.put(0, pack(le, "COWD", []uint32{1, 3, uint32(sectors), 1, directory, 1}))
	f.put(directory*512, pack(le, uint32(table)))
	f.put(table*512, make([]byte, 4*sectors))
	f.write(table*512+4*4096, nil)
	for i := range sectors {
		if l.holds(i * 512) {
			le.PutUint32(f.Data[table*512+4*i:], uint32(len(f.Data)/512))
			f.write(len(f.Data), l.unit(i*512, 512))
		}
	}
	return f
}

// SESparse returns an extent of type SESPARSE, of at most 16 MiB.
func SESparse(l Layer) *File {
	const volatile, directory, tables, grains = 1, 2, 3, 3 + 2*64
	f, count := new(File), ceil(len(l.Data), grainSize)
	f.put(0, pack(le, []uint64{0xcafebabe, 0x200000001, uint64(len(l.Data) / 512), 8, 64, 0, 0, 0, 0, 0,
		volatile, 1, 0, 0, 0, 0, directory, 1, tables, 2 * 64, 0, 0, 0, 0, grains, uint64(8 * count)}))
	f.put(volatile*512, pack(le, []uint64{0xcafecafe, 0, 0, 0}))
	f.put(directory*512, pack(le, uint64(1<<60|1)))
	table := f.put((tables+64)*512, make([]byte, 8*count))
	f.write(grains*512, nil)
	for i := range count {
		data, index := l.unit(i*grainSize, grainSize), count-1-i // grains need not be in order
		switch {
		case !l.holds(i * grainSize):
		case bytes.Count(data, []byte{0}) == grainSize:
			le.PutUint64(f.Data[table+8*i:], 2<<60)
		default:
			le.PutUint64(f.Data[table+8*i:], 3<<60|uint64(index&0xfff)<<48|uint64(index>>12))
			f.write(grains*512+index*grainSize, data)
		}
	}
	return f
}
