package disk

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
)

func withMagic(off int, magic string) []byte {
	b := make([]byte, 128<<10)
	copy(b[off:], magic)
	return b
}

func threePartitions(sectorSize int) []containertest.Partition {
	return []containertest.Partition{
		{Data: withMagic(82, "FAT32   "), Type: 0x0c, GUID: "c12a7328-f81f-11d2-ba4b-00a0c93ec93b"},
		{Data: withMagic(3, "-FVE-FS-"), Type: 0x99, GUID: "01234567-89ab-cdef-0123-456789abcdef"},
		{Data: volume(64<<10, sectorSize), Type: 0x07, GUID: containertest.BasicData, Name: "Données 𝄞"},
	}
}

func wantPartitions(t *testing.T, im *Image, scheme string, want []Partition) {
	t.Helper()
	if got, err := im.Partitions(); err != nil || !slices.Equal(got, want) || im.Scheme() != scheme {
		t.Errorf("got %q %v, %v\nwant %q %v", im.Scheme(), got, err, scheme, want)
	}
}

func TestMBR(t *testing.T) {
	for _, sectorSize := range []int{512, 4096} {
		f := containertest.MBR(sectorSize, threePartitions(sectorSize)...)
		want := []Partition{
			{1, int64(f.Marks["partition 0"]), 128 << 10, "FAT32 (0x0c)", "", FAT},
			{5, int64(f.Marks["partition 1"]), 128 << 10, "0x99", "", BitLocker},
			{6, int64(f.Marks["partition 2"]), 64 << 10, "NTFS/exFAT (0x07)", "", NTFS},
		}
		im := openBytes(t, f.Data)
		wantPartitions(t, im, "MBR", want)
		wantWarnings(t, im)
		if got := Identify(im, im.Size()); got != Unknown {
			t.Errorf("a disk that ends with a volume's backup boot sector is %v", got)
		}
		wantWarnings(t, openBytes(t, f.Data[:len(f.Data)-512]), "partition 6 ends 512 bytes past the end")

		copy(f.Data[f.Marks["link 2"]+446+16:], "\x00\x00\x00\x00\x05\x00\x00\x00\x00\x00\x00\x00\x01")
		im = openBytes(t, f.Data)
		wantPartitions(t, im, "MBR", want)
		wantWarnings(t, im, "loops")

		flip(f, "link 2", 510)
		im = openBytes(t, f.Data)
		wantPartitions(t, im, "MBR", want[:2])
		wantWarnings(t, im, "breaks at sector")
	}
}

func TestGPT(t *testing.T) {
	for _, sectorSize := range []int{512, 4096} {
		for name, c := range map[string]struct {
			damage   func(f *containertest.File)
			warnings []string
		}{
			"sound":       {func(*containertest.File) {}, nil},
			"header":      {func(f *containertest.File) { flip(f, "header 0", 72) }, []string{"using the backup"}},
			"entries":     {func(f *containertest.File) { flip(f, "entries 0", 32) }, []string{"using the backup"}},
			"wiped start": {func(f *containertest.File) { clear(f.Data[:f.Marks["partition 0"]]) }, []string{"using the backup"}},
			"huge count":  {func(f *containertest.File) { flip(f, "header 0", 83); f.Seal() }, []string{"it claims"}},
			"on a larger disk": {func(f *containertest.File) {
				flip(f, "entries 0", 32)
				f.Data = append(f.Data, make([]byte, 65536)...)
			}, []string{"using the backup"}},
		} {
			t.Run(fmt.Sprint(name, " ", sectorSize), func(t *testing.T) {
				f := containertest.GPT(sectorSize, threePartitions(sectorSize)...)
				c.damage(f)
				im := openBytes(t, f.Data)
				wantWarnings(t, im, c.warnings...)
				wantPartitions(t, im, "GPT", []Partition{
					{1, int64(f.Marks["partition 0"]), 128 << 10, "EFI system", "", FAT},
					{2, int64(f.Marks["partition 1"]), 128 << 10, "01234567-89ab-cdef-0123-456789abcdef", "", BitLocker},
					{3, int64(f.Marks["partition 2"]), 64 << 10, "basic data", "Données 𝄞", NTFS},
				})
			})
		}
	}

	f := containertest.GPT(512, threePartitions(512)...)
	flip(f, "header 0", 72)
	flip(f, "entries 1", 32)
	_, err := openBytes(t, f.Data).Partitions()
	wantError(t, err, "both copies of the GPT are damaged")
}

func TestLeftoversOfAnEarlierFormat(t *testing.T) {
	// A boot sector's code and messages lie where an MBR has its slots.
	bare := volume(mib, 512)
	copy(bare[446:], "\x80\x01\x01\x00\x07\xfe\xff\xff\x3f\x00\x00\x00\x00\x01\x00\x00BOOTMGR is missing")
	wantPartitions(t, openBytes(t, bare), "", nil)
	bare[450] = 'B'
	wantPartitions(t, openBytes(t, bare), "", nil)

	gpt := containertest.GPT(512, threePartitions(512)...).Data
	copy(gpt, volume(mib, 512)[:8192])
	wantPartitions(t, openBytes(t, gpt), "", nil)

	// fdisk keeps the boot code, and so the signature, of what it partitions.
	mbr := containertest.MBR(512, threePartitions(512)[2])
	copy(mbr.Data, bare[:440])
	wantPartitions(t, openBytes(t, mbr.Data), "MBR", []Partition{{1, 63 * 512, 64 << 10, "NTFS/exFAT (0x07)", "", NTFS}})
}

func TestDynamicDisks(t *testing.T) {
	p := containertest.Partition{Data: volume(65536, 512), Type: 0x42, GUID: "af9b60a0-1431-4f62-bc68-3311714a69ad"}
	for _, f := range []*containertest.File{containertest.MBR(512, p), containertest.GPT(512, p)} {
		if got, _ := openBytes(t, f.Data).Partitions(); len(got) != 1 || got[0].Content != DynamicDisk {
			t.Errorf("got %v", got)
		}
	}
}

func TestIdentify(t *testing.T) {
	wiped := func(sectorSize int) []byte {
		b := volume(65536, sectorSize)
		clear(b[:8192])
		return b
	}
	record := func(number uint32) []byte {
		b := withMagic(0, "FILE0")[:1024]
		binary.LittleEndian.PutUint32(b[28:], 1024)
		binary.LittleEndian.PutUint32(b[44:], number)
		return b
	}
	toGo := withMagic(82, "FAT32   ")
	copy(toGo[424:], "\x3b\xd6\x67\x49\x29\x2e\xd8\x4a\x83\x99\xf6\xa3\x39\xe3\xd0\x01")
	for want, all := range map[Content][][]byte{
		NTFS:      {volume(65536, 512), wiped(512), wiped(4096)},
		MFT:       {record(0), append(make([]byte, 1024), record(1)...)},
		BitLocker: {withMagic(3, "-FVE-FS-"), toGo},
		FAT:       {withMagic(54, "FAT12   "), withMagic(82, "FAT32   ")},
		ExFAT:     {withMagic(3, "EXFAT   ")},
		ReFS:      {withMagic(3, "ReFS")},
		Ext:       {withMagic(1080, "\x53\xef")},
		Unknown:   {nil, []byte("FILE: notes"), sample(3, 100000)},
	} {
		for i, data := range all {
			if got := Identify(bytes.NewReader(data), int64(len(data))); got != want {
				t.Errorf("%v number %d is taken for %v", want, i, got)
			}
		}
	}
	for c := Unknown - 1; c <= LVM+1; c++ {
		if c.String() == "" || (c.Advice() == "") != (c == NTFS || c == MFT) {
			t.Errorf("content %d is %q, with advice %q", int(c), c, c.Advice())
		}
	}
}

func TestMBRSectorSizeWithNoKnownContent(t *testing.T) {
	unknown := containertest.Partition{Data: make([]byte, 64<<10), Type: 0x83}
	wantOffsets := func(im *Image, f *containertest.File, count int, warnings ...string) {
		t.Helper()
		wantWarnings(t, im, warnings...)
		got, _ := im.Partitions()
		if len(got) != count || got[count-1].Offset != int64(f.Marks[fmt.Sprint("partition ", count-1)]) || got[0].Size != 64<<10 {
			t.Errorf("got %v, want them at %v", got, f.Marks)
		}
	}
	for _, sectorSize := range []int{512, 4096} {
		f := containertest.MBR(sectorSize, unknown, unknown)
		wantOffsets(openBytes(t, append(f.Data, make([]byte, 8*mib)...)), f, 2) // the chain of logical partitions tells
	}
	small, large := containertest.MBR(512, unknown), containertest.MBR(4096, unknown)
	wantOffsets(openBytes(t, small.Data), small, 1)
	wantOffsets(openBytes(t, append(small.Data, make([]byte, 8*mib)...)), small, 1, "taking 512 bytes")
	wantOffsets(openBytes(t, large.Data), large, 1, "taking 4096 bytes")
	roomy := containertest.Layer{Data: append(large.Data, make([]byte, 2*mib)...)}
	wantOffsets(openBytes(t, containertest.VHDX(roomy, 4096).Data), large, 1)
}

func TestADamagedLogicalSlotIsNamed(t *testing.T) {
	f := containertest.MBR(512, threePartitions(512)...)
	flip(f, "link 2", 446)
	wantWarnings(t, openBytes(t, f.Data), "is left out")
}
