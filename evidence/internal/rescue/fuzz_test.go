package rescue

import (
	"bufio"
	"bytes"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

// useAll opens and reads whatever was found.
func useAll(t *testing.T, disk []byte, finds *Finds) {
	for _, found := range Resolve(bytes.NewReader(disk), finds, Hints{}).Volumes {
		if found.Offset < 0 || found.Size <= 0 || found.Offset+found.Size > int64(len(disk)) {
			t.Fatalf("a volume of %d bytes at %d", found.Size, found.Offset)
		}
		v, err := found.Open(bytes.NewReader(disk[found.Offset:]), found.Size)
		if err != nil {
			continue
		}
		for _, e := range slices.Concat(v.Catalog().Entries(ntfs.RootRecord), v.Catalog().Deleted(ntfs.RootRecord)) {
			if f, err := v.File(e.Record); err == nil {
				f.Content().Salvage(make([]byte, 8192), 0)
			}
		}
	}
}

// FuzzScan writes over the structures that a sweep finds, three bytes saying where and one what.
func FuzzScan(f *testing.F) {
	disks := [][]byte{
		testimage.Bytes(f, "sample"),
		lossesOf(f, "sample").LoseBootSectors().Bytes,
		lossesOf(f, "sample").LoseBootSectors().LoseHead().Bytes,
		lossesOf(f, "sample").Over(testimage.Bytes(f, "features")[:1<<20], 0),
	}
	for i := range disks {
		f.Add(uint8(i), []byte{0, 0x2C, 0, 9, 70, 0x98, 1, 0xFF})
	}
	f.Fuzz(func(t *testing.T, which uint8, edits []byte) {
		disk := slices.Clone(disks[int(which)%len(disks)])
		finds := sweep(disk)
		places := slices.Clone(finds.marks)
		for _, b := range finds.blocks {
			places = append(places, b.Offset)
		}
		for _, s := range finds.spans {
			for n := s.first(); n < s.end(); n++ {
				places = append(places, s.offsetOf(n))
			}
		}
		for ; len(edits) >= 4; edits = edits[4:] {
			disk[(int(places[int(edits[0])%len(places)])+int(le.Uint16(edits[1:]))%1024)%len(disk)] = edits[3]
		}
		Locate(bytes.NewReader(disk), int64(len(disk)))
		useAll(t, disk, sweep(disk))
	})
}

func FuzzLoad(f *testing.F) {
	disk := lossesOf(f, "sample").LoseHead().Bytes
	good := saved(f, sweep(disk), disk)
	f.Add(good[:len(good)-4])
	f.Fuzz(func(t *testing.T, b []byte) {
		// Whoever forges a file can make its sum and its fingerprint too.
		finds, _, err := decode(bufio.NewReader(bytes.NewReader(le.AppendUint32(slices.Clone(b), crc32.ChecksumIEEE(b)))))
		if err == nil && finds.Size == int64(len(disk)) {
			finds.Sweep(bytes.NewReader(disk), func() {})
			useAll(t, disk, finds)
		}
	})
}
