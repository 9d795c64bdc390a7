package containertest

import (
	"bytes"
	"cmp"
)

// QCOW2Options shape a QCOW2.
type QCOW2Options struct {
	ClusterBits  int  // 12 by default
	Extended     bool // L2 entries with subclusters
	ParentFormat string
}

// QCOW2 returns a version 3 image without reference counts. Every third
// cluster that is held whole is compressed. Marks: "table", "cluster N".
func QCOW2(l Layer, o QCOW2Options) *File {
	var z compressor
	bits := cmp.Or(o.ClusterBits, 12)
	f, size, entrySize, features := new(File), 1<<bits, 8, uint64(0)
	if o.Extended {
		entrySize, features = 16, 1<<4
	}
	clusters := ceil(len(l.Data), size)
	tables := ceil(clusters*entrySize, size)
	l1, refcounts, l2 := size, 2*size, 3*size
	var extensions []byte
	if o.ParentFormat != "" {
		extensions = pack(be, uint32(0xe2792aca), uint32(len(o.ParentFormat)), pad([]byte(o.ParentFormat), 8))
	}
	nameAt := 0
	if l.Parent != "" {
		nameAt = 104 + len(extensions) + 8
	}
	f.put(0, pack(be, "QFI\xfb", uint32(3), uint64(nameAt), uint32(len(l.Parent)), uint32(bits), uint64(len(l.Data)), uint32(0),
		uint32(tables), uint64(l1), uint64(refcounts), uint32(1), uint32(0), uint64(0),
		features, uint64(0), uint64(0), uint32(4), uint32(104), extensions, uint64(0), l.Parent))
	for i := range tables {
		f.put(l1+8*i, pack(be, uint64(l2+i*size)))
	}
	f.mark(f.put(l2, make([]byte, clusters*entrySize)), "table")
	f.end(size)

	for i := range clusters {
		data := l.unit(i*size, size)
		var entry, held uint64
		for sub := range 32 {
			if o.Extended && l.holds(i*size+sub*size/32) || !o.Extended && l.holds(i*size) {
				held |= 1 << sub
			}
		}
		switch packed := z.zlib(data); {
		case held == 0:
		case bytes.Count(data, []byte{0}) == size:
			if held <<= 32; !o.Extended {
				entry = 1
			}
		case i%3 == 2 && held == 1<<32-1 && len(packed) < size:
			start, packed := len(f.Data), packed[2:len(packed)-4]
			f.mark(start, "cluster %d", i)
			f.write(start, packed)
			entry, held = 1<<62|uint64((len(f.Data)-1)/512-start/512)<<(70-bits)|uint64(start), 0
		default:
			entry = uint64(f.end(size))
			f.mark(int(entry), "cluster %d", i)
			f.write(int(entry), data)
		}
		copy(f.Data[l2+i*entrySize:], pack(be, entry, held)[:entrySize])
	}
	f.end(512)
	return f
}
