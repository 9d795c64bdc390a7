package disk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"path/filepath"
	"runtime/metrics"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
)

type piece struct {
	offset int64
	data   []byte
}

// memoryFile returns a file in dir that has these pieces, and zeros between them.
func memoryFile(dir string, pieces ...piece) *media.File {
	content := new(media.Concat)
	for _, p := range pieces {
		content.Append(media.Zeros, 0, p.offset-content.Size())
		content.Append(bytes.NewReader(p.data).ReadAt, 0, int64(len(p.data)))
	}
	return new(media.Pool).NewFile(filepath.Join(dir, "image.E01"), content)
}

// edit applies edits of four bytes each: a position, a width and a value. Input
// this short is minimised at once, so the fuzzer spends its time on new paths.
func edit(b, edits []byte) {
	for ; len(edits) >= 4; edits = edits[4:] {
		field := b[int(binary.LittleEndian.Uint16(edits))%len(b):]
		for i := range min(len(field), 1<<(edits[2]&3)) {
			if edits[2]&4 == 0 {
				field[i] = edits[3]
			} else {
				field[i] += edits[3]
			}
		}
	}
}

// structures returns a function that makes file its first self with edits to its structures.
func structures(file *containertest.File) func(edits []byte) {
	var original []byte
	for _, s := range file.Structures {
		original = append(original, file.Data[s[0]:s[1]]...)
	}
	return func(edits []byte) {
		b := slices.Clone(original)
		edit(b, edits)
		for _, s := range file.Structures {
			b = b[copy(file.Data[s[0]:s[1]], b):]
		}
	}
}

// fuzzStructures lets the fuzzer rewrite the structures of built files, and cut
// the files short. It mends their checksums, which would stop nearly all input.
// Other files that the images name are in dir.
func fuzzStructures(f *testing.F, dir string, files ...*containertest.File) {
	var rewrite []func([]byte)
	for i, file := range files {
		rewrite = append(rewrite, structures(file))
		f.Add(uint8(i), []byte{}, uint32(0), true)
	}
	rng := rand.NewChaCha8([32]byte{})
	for i := range 100 {
		edits := make([]byte, 4+4*(i%5))
		_, _ = rng.Read(edits)
		f.Add(uint8(i), edits, uint32(0), true)
	}
	buf := make([]byte, 20000)
	f.Fuzz(func(t *testing.T, which uint8, edits []byte, cut uint32, seal bool) {
		file := files[int(which)%len(files)]
		rewrite[int(which)%len(files)](edits)
		if seal {
			file.Seal()
		}

		allocated := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		metrics.Read(allocated)
		before := allocated[0].Value.Uint64()
		first := memoryFile(dir, piece{0, file.Data[:len(file.Data)-int(cut)%len(file.Data)]})
		defer first.Pool.Close()
		if im, err := open(first, Options{}, nil); err == nil {
			probe(t, im, buf)
		}
		if metrics.Read(allocated); allocated[0].Value.Uint64()-before > 3*media.MaxChunkSize {
			t.Errorf("allocated %d bytes", allocated[0].Value.Uint64()-before)
		}
	})
}

// probe holds whatever opened to the contract of ReadAt.
func probe(t *testing.T, im *Image, buf []byte) {
	size := im.Size()
	if size <= 0 {
		t.Fatalf("size %d", size)
	}
	partitions, _ := im.Partitions()
	for _, p := range partitions {
		if p.Offset < 0 || p.Size <= 0 || p.Offset+p.Size < 0 {
			t.Errorf("partition %v", p)
		}
	}
	for _, off := range []int64{0, min(4000, size), size / 3, size / 2, max(size-5000, 0)} {
		n, err := im.ReadAt(buf, off)
		if want := min(int64(len(buf)), size-off); int64(n) == want {
			if n == len(buf) && err != nil || n < len(buf) && !errors.Is(err, io.EOF) {
				t.Errorf("all %d bytes at %d, and error %v", n, off, err)
			}
		} else if length, _ := media.Skip(err); int64(n) > want || errors.Is(err, io.EOF) || length <= 0 || length > size-off-int64(n) {
			t.Errorf("%d bytes at %d of %d, and %d unreadable: %v", n, off, size, length, err)
		}
	}
}

// fuzzLayer returns a small child of a file called "base".
func fuzzLayer(size int) containertest.Layer {
	l := changed(sample(1, size), 2, 4096)
	l.Parent, l.ParentID = "base", 1
	return l
}

func FuzzPartitions(f *testing.F) {
	small := func(sectorSize int) []containertest.Partition {
		p := containertest.Partition{Data: volume(8192, sectorSize), Type: 7, GUID: containertest.BasicData, Name: "data"}
		return []containertest.Partition{p, p, p}
	}
	fuzzStructures(f, f.TempDir(), containertest.MBR(512, small(512)...), containertest.MBR(4096, small(4096)...),
		containertest.GPT(512, small(512)...), containertest.GPT(4096, small(4096)...))
}

func FuzzE01(f *testing.F) {
	dir, data := f.TempDir(), sample(1, 8192-512)
	shape := containertest.E01Options{ChunkSize: 1024, ChunksPerTable: 4, Unread: [][2]uint32{{3, 2}, {9, 1}}}
	whole := containertest.E01(data, shape)[0]
	shape.TablesPerSegment = 1
	segments := containertest.E01(data, shape)
	write(f, dir, "image.E02", segments[1].Data)
	fuzzStructures(f, dir, whole, segments[0])
}

func FuzzVHD(f *testing.F) {
	dir, base := f.TempDir(), containertest.Layer{Data: sample(1, 32768), ID: 1}
	write(f, dir, "base", containertest.FixedVHD(base.Data, 1).Data)
	fuzzStructures(f, dir, containertest.FixedVHD(base.Data, 1), containertest.VHD(base, 8192), containertest.VHD(fuzzLayer(32768), 8192))
}

func FuzzVHDX(f *testing.F) {
	logged, _ := pendingLog(253)
	fuzzStructures(f, f.TempDir(), logged, containertest.VHDX(fuzzLayer(3*mib), 512))
}

func FuzzVMDK(f *testing.F) {
	dir, l := f.TempDir(), fuzzLayer(32768)
	write(f, dir, "base", containertest.SparseVMDK(containertest.Layer{Data: l.Data, ID: 1}, true).Data)
	write(f, dir, "flat", l.Data)
	fuzzStructures(f, dir, containertest.SparseVMDK(l, false), containertest.SparseVMDK(l, true),
		containertest.VMDKDescriptor(l, "custom", "RW 8 FLAT \"flat\" 2\nRW 8 ZERO\nRW 64 SPARSE \"base\""))
}

// FuzzVMDKExtent covers the lines of a descriptor, and the extents that only a descriptor leads to.
func FuzzVMDKExtent(f *testing.F) {
	dir, l := f.TempDir(), fuzzLayer(32768)
	extents := []*containertest.File{containertest.COWD(l), containertest.SESparse(l)}
	rewrite := []func([]byte){structures(extents[0]), structures(extents[1])}
	f.Add(uint8(0), []byte{20, 0, 4, 1}, "RW 8 ZERO")
	f.Add(uint8(1), []byte{}, `RW 8 FLAT "e" 1`)
	buf := make([]byte, 20000)
	f.Fuzz(func(t *testing.T, which uint8, edits []byte, line string) {
		rewrite[which%2](edits)
		write(t, dir, "e", extents[which%2].Data)
		first := memoryFile(dir, piece{0, containertest.VMDKDescriptor(containertest.Layer{}, "custom", `RW 64 SESPARSE "e"`+"\n"+line).Data})
		defer first.Pool.Close()
		if im, err := open(first, Options{}, nil); err == nil {
			probe(t, im, buf)
		}
	})
}

func FuzzQCOW2(f *testing.F) {
	dir, l := f.TempDir(), fuzzLayer(65536)
	write(f, dir, "base", l.Data)
	fuzzStructures(f, dir, containertest.QCOW2(l, containertest.QCOW2Options{ParentFormat: "raw"}),
		containertest.QCOW2(containertest.Layer{Data: l.Data}, containertest.QCOW2Options{ClusterBits: 14, Extended: true}))
}
