package disk

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
)

func TestFixedVHD(t *testing.T) {
	data := sample(1, 65536)
	copy(data, "vhdxfile") // the guest's own bytes decide nothing
	f := containertest.FixedVHD(data, 1).Data
	wantContent(t, openBytes(t, f), data)
	wantContent(t, openBytes(t, f[:len(f)-1]), data)

	endsWithOne := append(sample(2, 4096), f...)
	wantContent(t, openBytes(t, endsWithOne), endsWithOne)
}

func TestDamagedVHD(t *testing.T) {
	const block = 65536
	data := sample(1, 4*block)
	build := func() *containertest.File { return containertest.VHD(containertest.Layer{Data: data}, block) }

	f := build()
	clear(f.Data[:512])
	wantContent(t, openBytes(t, f.Data), data)

	f = build()
	im := openBytes(t, f.Data[:f.Marks["block 2"]+1000])
	wantWarnings(t, im, "footer")
	wantContent(t, im, data, gap{2*block + 1000, 4 * block, "cut short"})

	clear(f.Data[f.Marks["table"]+4:][:4])
	wantContent(t, openBytes(t, f.Data), data, gap{block, 2 * block, "block table"})

	flip(f, "table", -1100)
	wantRefused(t, write(t, t.TempDir(), "image", f.Data), "header at offset 512 is damaged")
}

func TestDamagedVHDX(t *testing.T) {
	data := sample(1, 3*mib)
	f := containertest.VHDX(containertest.Layer{Data: data}, 512)
	wantContent(t, openBytes(t, f.Data[:f.Marks["block 2"]+512]), data, gap{2*mib + 512, 3 * mib, "cut short"})

	flip(f, "header 0", 9)
	flip(f, "regions 0", 33)
	f.Data[f.Marks["table"]+8] = 4
	im := openBytes(t, f.Data)
	wantWarnings(t, im, "header at offset 65536", "first region table")
	wantContent(t, im, data, gap{mib, 2 * mib, "state 4"})

	flip(f, "metadata", 32+2*32)
	wantRefused(t, write(t, t.TempDir(), "image", f.Data), "not known")
	flip(f, "header 1", 9)
	wantRefused(t, write(t, t.TempDir(), "image", f.Data), "both headers")
}

// pendingLog returns a VHDX whose table is out of date, and its content once the log is replayed.
func pendingLog(tail int) (f *containertest.File, want []byte) {
	const sequence = 5<<32 | 1
	want = sample(1, 3*mib)
	f = containertest.VHDX(containertest.Layer{Data: want}, 512)
	table, block0 := f.Marks["table"], f.Marks["block 0"]
	newTable := bytes.Clone(f.Data[table:][:4096])
	clear(f.Data[table:][:4096])
	page := func(b byte) []byte { return bytes.Repeat([]byte{b, b + 1, b + 2, b + 3}, 1024) }
	type writes = []containertest.LogWrite
	for _, e := range []containertest.LogEntry{
		{At: 100, Tail: 100, Sequence: 9, Writes: writes{{Offset: block0 + 40960, Data: page(1)}}},                  // of an earlier lap
		{At: tail - 2, Tail: tail - 2, Sequence: sequence, Writes: writes{{Offset: block0 + 45056, Data: page(2)}}}, // before the tail
		{At: tail, Tail: tail - 2, Sequence: sequence + 1, Writes: writes{{Offset: block0 + 4096, Data: page(3)}}},  // the tail
		{At: tail + 2, Tail: tail, Sequence: sequence + 2, Writes: writes{{Offset: table, Data: newTable}, {Offset: block0, Zeros: 16384}}},
		{At: (tail + 4) % 256, Tail: tail, Sequence: sequence + 3, Writes: writes{{Offset: block0 + 8192, Data: page(4)}}},
	} {
		f.Log(e)
	}
	want = bytes.Clone(want)
	clear(want[:16384])
	copy(want[8192:], page(4))
	return f, want
}

func TestVHDXLogIsReplayed(t *testing.T) {
	f, want := pendingLog(253) // so that an entry wraps around the ring
	im := openBytes(t, f.Data)
	wantWarnings(t, im, "replayed in memory")
	wantContent(t, im, want)

	// An entry that was being written when the power failed does not count.
	f.Log(containertest.LogEntry{At: 3, Tail: 253, Sequence: 5<<32 | 5, Writes: []containertest.LogWrite{{Offset: f.Marks["table"], Zeros: 4096}}})
	wantContent(t, openBytes(t, f.Data), make([]byte, len(want)))
	flip(f, "log 21474836485", 200)
	wantContent(t, openBytes(t, f.Data), want)

	im = openBytes(t, f.Data[:len(f.Data)-4096])
	wantWarnings(t, im, "cut short")
	wantContent(t, im, want, gap{3*mib - 4096, 3 * mib, "cut short"})
}

func TestVHDXLogGrowsTheFile(t *testing.T) {
	f := containertest.VHDX(containertest.Layer{Data: make([]byte, mib), Held: func(int) bool { return false }}, 512)
	table := make([]byte, 4096)
	binary.LittleEndian.PutUint64(table, uint64(len(f.Data)|6))
	want := slices.Concat(sample(1, 4096), make([]byte, mib-4096))
	f.Log(containertest.LogEntry{Sequence: 1, Growth: mib, Writes: []containertest.LogWrite{
		{Offset: f.Marks["table"], Data: table}, {Offset: len(f.Data), Data: want[:4096]},
	}})
	wantContent(t, openBytes(t, f.Data), want)
}

func TestVMDKExtents(t *testing.T) {
	dir, data := t.TempDir(), sample(1, 5*8192)
	clear(data[8192:16384])
	write(t, dir, "a flat.vmdk", slices.Concat(sample(2, 1024), data[:8192]))
	write(t, dir, "s002.vmdk", containertest.SparseVMDK(containertest.Layer{Data: data[24576:32768]}, false).Data)
	write(t, dir, "short.vmdk", data[32768:33000])
	descriptor := containertest.VMDKDescriptor(containertest.Layer{}, "custom", `RW 16 FLAT "a flat.vmdk" 2
RW 16 ZERO
RW 16 SPARSE "s001.vmdk"
RDONLY 16 SPARSE "s002.vmdk"
RW 16 VMFS "short.vmdk"`).Data
	im := mustOpen(t, write(t, dir, "disk.vmdk", bytes.ReplaceAll(descriptor, []byte("\n"), []byte("\r\n"))))
	wantWarnings(t, im, `"s001.vmdk" cannot be read`, `"short.vmdk" is cut short`)
	wantContent(t, im, data, gap{16384, 24576, `"s001.vmdk"`}, gap{33000, len(data), "cut short"})

	for message, extents := range map[string]string{
		"line 9 is neither": "RW 16 ZERO\nRW sixteen FLAT \"x\" 0",
		"no extent":         "",
		"more than 1 PiB":   "RW 99999999999999999999999 ZERO",
		"encrypted":         "RW 16 ZERO\nencryption.keySafe = \"vmware:key/list\"",
	} {
		wantRefused(t, write(t, dir, "bad.vmdk", containertest.VMDKDescriptor(containertest.Layer{}, "custom", extents).Data), message)
	}
	wantRefused(t, write(t, dir, "x-delta.vmdk", containertest.COWD(containertest.Layer{Data: data}).Data), "open its descriptor")
}

func TestDamagedStreamVMDK(t *testing.T) {
	data := sample(1, 8*4096)
	f := containertest.SparseVMDK(containertest.Layer{Data: data}, true)
	flip(f, "grain 1", 30)
	table := f.Data[f.Marks["table 0"]:]
	copy(table[4*5:], table[4*6:][:4])
	wantContent(t, openBytes(t, f.Data), data, gap{4096, 8192, "VMDK grain 1"}, gap{5 * 4096, 6 * 4096, "for sector 48"})
	wantRefused(t, write(t, t.TempDir(), "image", f.Data[:len(f.Data)-2048]), "cut short")
}

func TestDamagedQCOW2(t *testing.T) {
	const cluster = 4096
	data := sample(1, 8*cluster)
	f := containertest.QCOW2(containertest.Layer{Data: data}, containertest.QCOW2Options{})
	f.Data[f.Marks["table"]+8+6] |= 2 // 512 bytes off
	f.Data[f.Marks["cluster 2"]] |= 6 // a reserved kind of block
	f.Data[79] |= 3                   // dirty and corrupt
	im := openBytes(t, f.Data[:f.Marks["cluster 7"]+100])
	wantWarnings(t, im, "as corrupt", "not closed cleanly")
	wantContent(t, im, data, gap{cluster, 2 * cluster, "cluster 1 has the entry"}, gap{2 * cluster, 3 * cluster, "QCOW2 cluster 2"},
		gap{7*cluster + 100, 8 * cluster, "cut short"})
}

func TestQCOW2Headers(t *testing.T) {
	data := sample(1, 8192)
	with := func(off int, value uint32) []byte {
		b := containertest.QCOW2(containertest.Layer{Data: data}, containertest.QCOW2Options{}).Data
		binary.BigEndian.PutUint32(b[off:], value)
		return b
	}
	for message, image := range map[string][]byte{
		"version 1": with(4, 1), "clusters of 2^63": with(20, 63), "1 PiB": with(24, 1<<30), "L1 table": with(24, 1),
		"encrypted": with(32, 2), "unknown features": with(76, 32), "claims to be": with(100, 1<<30),
	} {
		wantRefused(t, write(t, t.TempDir(), "image", image), message)
	}
	// The library would allocate for these counts of L1 entries and of snapshots.
	wantContent(t, openBytes(t, with(36, 1<<32-1)), data)
	wantContent(t, openBytes(t, with(60, 65536)), data)
}

// Inflating a cluster looks it up, so the two caches must not share their locks.
func TestCompressedClustersOfTheSizeOfATablePage(t *testing.T) {
	data := bytes.Repeat([]byte{7}, 3*2048*4096)
	im := openBytes(t, containertest.QCOW2(containertest.Layer{Data: data}, containertest.QCOW2Options{}).Data)
	var b [1]byte
	for off := int64(0); off < im.Size(); off += 4096 {
		if _, err := im.ReadAt(b[:], off); err != nil || b[0] != 7 {
			t.Fatalf("at %d: got %d, %v", off, b[0], err)
		}
	}
}

func TestVHDWithAStaleChecksum(t *testing.T) {
	data := sample(1, 65536)
	fixed, dynamic := containertest.FixedVHD(data, 1).Data, containertest.VHD(containertest.Layer{Data: data}, 8192).Data
	const created = 27
	for _, b := range []*byte{&fixed[len(fixed)-512+created], &dynamic[len(dynamic)-512+created], &dynamic[created]} {
		*b++
	}
	for _, file := range [][]byte{fixed, dynamic} {
		im := openBytes(t, file)
		wantWarnings(t, im, "wrong checksum")
		wantContent(t, im, data)
	}
	dynamic[created]++
	wantRefused(t, write(t, t.TempDir(), "image", dynamic), "both damaged")
}
