package disk

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/compress/zstd"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

const cluster = 4096

// usedClusters is a volume of 100 clusters and a sector, of which 10 to 19 and 37 are free.
func usedClusters() (l containertest.Layer, free []gap) {
	l = containertest.Layer{Data: sample(1, 100*cluster+512), Held: func(sector int) bool { return sector/80 != 1 && sector/8 != 37 }}
	return l, gapsWhere(len(l.Data), "left these clusters out", func(sector int) bool { return !l.Held(sector) })
}

var noBackupBootSector = gap{100 * cluster, 100*cluster + 512, "left these clusters out"}

func TestClonesLeaveFreeClustersAbsent(t *testing.T) {
	l, free := usedClusters()
	for name, f := range map[string]*containertest.File{
		"ntfsclone": containertest.NTFSClone(l, cluster), "partclone": containertest.Partclone(l, cluster, 7),
		"partclone 1": containertest.PartcloneV1(l, cluster, 4), "partclone 1, wide": containertest.PartcloneV1(l, cluster, 8),
	} {
		t.Run(name, func(t *testing.T) {
			gaps, dir := free, t.TempDir()
			if name != "ntfsclone" {
				gaps = append(slices.Clip(free), noBackupBootSector)
			}
			for i, part := range slices.Collect(slices.Chunk(f.Data, 100_001)) {
				write(t, dir, fmt.Sprintf("sda1.ntfs-img.a%c", 'a'+i), part)
			}
			for _, im := range []*Image{openBytes(t, f.Data), mustOpen(t, filepath.Join(dir, "sda1.ntfs-img.aa"))} {
				wantWarnings(t, im)
				wantContent(t, im, l.Data, gaps...)
				var cause interface{ Absent() bool }
				if _, err := im.ReadAt(make([]byte, 1), 37*cluster); !errors.As(err, &cause) || !cause.Absent() {
					t.Errorf("a free cluster gives %v", err)
				}
				if _, damage, err := im.Verify(t.Context(), nil); damage != nil || err != nil || !strings.HasPrefix(name, im.Format()) {
					t.Errorf("%s: Verify finds %v, %v", im.Format(), damage, err)
				}
			}
		})
	}
}

func TestDamagedPartclone(t *testing.T) {
	l, free := usedClusters()
	f := containertest.Partclone(l, cluster, 7)
	flip(f, "cluster 8", 99)
	im := openBytes(t, f.Data[:f.Marks["cluster 97"]])
	wantWarnings(t, im, "cut short")
	wantContent(t, im, l.Data, gap{7 * cluster, 10 * cluster, "fails its checksum"}, free[0], gap{20 * cluster, 24 * cluster, "strip 1"},
		free[1], gap{95 * cluster, 100 * cluster, "cut short"}, noBackupBootSector)
	if _, damage, _ := im.Verify(t.Context(), nil); len(damage) != 3 {
		t.Errorf("Verify finds %v", damage)
	}

	flip(f, "bitmap", 1)
	wantRefused(t, write(t, t.TempDir(), "image", f.Data), "bitmap is damaged")
	flip(f, "bitmap", -50)
	wantRefused(t, write(t, t.TempDir(), "image", f.Data), "header fails its checksum")
	wantRefused(t, write(t, t.TempDir(), "image", containertest.PartcloneV1(l, cluster, 8).Data[:200_000]), "cut short")
}

func TestPartcloneWithXXH64(t *testing.T) {
	data := sample(1, 4*cluster)
	f := containertest.Partclone(containertest.Layer{Data: data}, cluster, 4)
	f.Data[96], f.Data[98] = 0x30, 8
	image := binary.LittleEndian.AppendUint64(f.Seal().Data[:len(f.Data)-4], xxhash.Sum64(data))
	wantContent(t, openBytes(t, image), data)
	image[1000]++
	wantContent(t, openBytes(t, image), data, gap{0, len(data), "fails its checksum"})

	f = containertest.Partclone(containertest.Layer{Data: data}, cluster, 2)
	f.Data[96] = 0x77
	im := openBytes(t, f.Seal().Data)
	wantWarnings(t, im, "not checked")
	wantContent(t, im, data)
}

func TestDamagedNTFSClone(t *testing.T) {
	l, free := usedClusters()
	f := containertest.NTFSClone(l, cluster)
	im := openBytes(t, f.Data[:f.Marks["cluster 50"]+1024])
	wantWarnings(t, im, "cut short")
	wantContent(t, im, l.Data, free[0], free[1], gap{50*cluster + 1024, len(l.Data), "cut short"})

	flip(f, "cluster 30", -1)
	wantContent(t, openBytes(t, f.Data), l.Data, free[0], gap{30 * cluster, len(l.Data), "cannot be placed"})
	flip(f, "cluster 20", -3) // the count of the gap before it
	wantContent(t, openBytes(t, f.Data), l.Data, gap{10 * cluster, len(l.Data), "cannot be placed"})
}

func TestSectorsThatACloneCouldNotRead(t *testing.T) {
	l := containertest.Layer{Data: sample(1, 8*cluster)}
	filler := func(word string, size int) string { return word + "\x00" + strings.Repeat("?", size-10) }
	copy(l.Data[1024:], filler("BADSECTOR", 512))
	copy(l.Data[2*cluster:], filler("BadSectoR", 4096))
	copy(l.Data[5*cluster:], strings.Repeat("?", 1024)) // which is data
	for _, f := range []*containertest.File{containertest.NTFSClone(l, cluster), containertest.Partclone(l, cluster, 3)} {
		wantContent(t, openBytes(t, f.Data), l.Data, gap{1024, 1536, "could not read"}, gap{2 * cluster, 3 * cluster, "could not read"})
	}
}

func TestCompressedClonesAreNamed(t *testing.T) {
	l, _ := usedClusters()
	dir := t.TempDir()
	var gzipped bytes.Buffer
	w := gzip.NewWriter(&gzipped)
	_, err := w.Write(containertest.Partclone(l, cluster, 7).Data)
	check(t, errors.Join(err, w.Close()))
	write(t, dir, "sda1.gz.ab", gzipped.Bytes()[gzipped.Len()/2:])
	path := write(t, dir, "sda1.gz.aa", gzipped.Bytes()[:gzipped.Len()/2])
	wantRefused(t, path, "a partclone image in a gzip file: unpack it, and open the result: cat '"+filepath.Join(dir, "sda1.gz.")+"'* | gzip -dc >")

	z, err := zstd.NewWriter(nil)
	check(t, err)
	path = write(t, dir, "backup", z.EncodeAll(containertest.NTFSClone(l, cluster).Data, nil))
	wantRefused(t, path, "an ntfsclone image in a zstd file: unpack it, and open the result: zstd -dc < '"+path+"' >")
}

func TestWhatTheCloningToolsWrite(t *testing.T) {
	source := testimage.Editable(t, "features")
	dir, bitmap := t.TempDir(), source.Stored("$Bitmap", "", 0)
	write(t, dir, "source", source.Bytes)
	const partclone = "partclone.ntfs -q -L log -c -s source -O out "
	for i, command := range []string{
		"ntfsclone -s -O out source", partclone, partclone + "-a0", partclone + "-k5 -K",
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel() // partclone sleeps
			out := fmt.Sprint("out", i)
			run(t, dir, strings.Replace(command, " out", " "+out, 1))
			im := mustOpen(t, filepath.Join(dir, out))
			wantWarnings(t, im)
			wantContent(t, im, source.Bytes, gapsWhere(len(source.Bytes), "left these clusters out", func(sector int) bool {
				if n := sector / 8; n < len(source.Bytes)/cluster-1 {
					return bitmap[n/8]>>(n%8)&1 == 0
				}
				return i > 0 // only ntfsclone keeps the backup boot sector
			})...)
		})
	}
	run(t, dir, "ntfsclone -sm -O metadata source")
	wantRefused(t, filepath.Join(dir, "metadata"), "made with --metadata")
}

func TestPartcloneRestoresOurVersion1(t *testing.T) {
	l := containertest.Layer{Data: sample(1, 20*cluster)}
	dir := t.TempDir()
	write(t, dir, "image", containertest.PartcloneV1(l, cluster, 4).Data)
	if run(t, dir, "partclone.restore -q -L log --restore_raw_file -s image -o out"); !bytes.Equal(readFile(t, dir, "out"), l.Data) {
		t.Error("it restores other bytes")
	}
}

func FuzzClones(f *testing.F) {
	l := fuzzLayer(32768 + 512)
	fuzzStructures(f, f.TempDir(), containertest.NTFSClone(l, 1024), containertest.Partclone(l, 1024, 3), containertest.PartcloneV1(l, 1024, 4))
}
