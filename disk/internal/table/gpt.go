package table

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// A GPT (UEFI specification, chapter 5) has a header in sector 1 and a backup
// in the last sector. Each points to its own array of entries, and carries a
// CRC-32 of itself and one of the array.

const (
	maxArraySize = 1 << 20
	ldmMetadata  = "5808c8aa-7e8f-42e0-85d2-e1e90434cfb3"
	ldmData      = "af9b60a0-1431-4f62-bc68-3311714a69ad"
)

var gptTypes = map[string]string{
	"ebd0a0a2-b9e5-4433-87c0-68b6b72699c7": "basic data",
	"c12a7328-f81f-11d2-ba4b-00a0c93ec93b": "EFI system",
	"e3c9e316-0b5c-4db8-817d-f92df00215ae": "Microsoft reserved",
	"de94bba4-06d1-4d40-a16a-bfd50179d6ac": "Windows recovery",
	"e75caf8f-f680-4cee-afa3-b001e56efc2d": "Storage Spaces",
	ldmMetadata:                            "dynamic disk metadata",
	ldmData:                                "dynamic disk data",
	"21686148-6449-6e6f-744e-656564454649": "BIOS boot",
	"0fc63daf-8483-4772-8e79-3d69d8477de4": "Linux",
	"0657fd6d-a4ab-43c4-84e5-0933c84b4f4f": "Linux swap",
	"e6d6d379-f507-44c2-a23c-238f2a3df928": "Linux LVM",
	"48465300-0000-11aa-aa11-00306543ecac": "HFS+",
	"7c3457ef-0000-11aa-aa11-00306543ecac": "APFS",
}

var errNoHeader = errors.New("no header")

// GPT reads a disk's GUID partition table, from the backup if the first copy
// is damaged. Both results are nil if there is no trace of either copy.
func GPT(r io.ReaderAt, size int64) (*Table, error) {
	var failure error
	for _, sectorSize := range []int64{512, 4096} {
		t, alternate, firstErr := readGPT(r, 1, sectorSize)
		if firstErr == nil {
			return t, nil
		}
		// On a disk that was copied to a larger one, the backup is not at the end.
		t, _, backupErr := readGPT(r, size/sectorSize-1, sectorSize)
		if backupErr != nil && alternate > 1 {
			t, _, backupErr = readGPT(r, alternate, sectorSize)
		}
		if backupErr == nil {
			t.warnf("the first GPT is damaged (%v); using the backup", firstErr)
			return t, nil
		}
		if !errors.Is(firstErr, errNoHeader) || !errors.Is(backupErr, errNoHeader) {
			failure = fmt.Errorf("both copies of the GPT are damaged (first: %w; backup: %w)", firstErr, backupErr)
		}
	}
	return nil, failure
}

// readGPT reads the copy whose header is at sector lba. If that header is
// sound, alternate is the sector of the other one.
func readGPT(r io.ReaderAt, lba, sectorSize int64) (t *Table, alternate int64, err error) {
	header := make([]byte, 512)
	if lba < 1 || readFull(r, header, lba*sectorSize) != nil || string(header[:8]) != "EFI PART" {
		return nil, 0, errNoHeader
	}
	headerSize, sum := le.Uint32(header[12:]), le.Uint32(header[16:])
	clear(header[16:20])
	if headerSize < 92 || headerSize > 512 || crc32.ChecksumIEEE(header[:headerSize]) != sum {
		return nil, 0, errors.New("its header fails its checksum")
	}
	if le.Uint64(header[24:]) != uint64(lba) {
		return nil, 0, errNoHeader // it belongs to a disk inside this one
	}
	sectors := uint64(math.MaxInt64 / sectorSize)
	if other := le.Uint64(header[32:]); other < sectors {
		alternate = int64(other)
	}
	start, count, entrySize := le.Uint64(header[72:]), uint64(le.Uint32(header[80:])), uint64(le.Uint32(header[84:]))
	if start >= sectors/2 || entrySize < 128 || count*entrySize > maxArraySize {
		return nil, alternate, fmt.Errorf("it claims %d entries of %d bytes at sector %d", count, entrySize, start)
	}
	array := make([]byte, count*entrySize)
	if err := readFull(r, array, int64(start)*sectorSize); err != nil {
		return nil, alternate, err
	}
	if crc32.ChecksumIEEE(array) != le.Uint32(header[88:]) {
		return nil, alternate, errors.New("its entries fail their checksum")
	}

	t = &Table{Scheme: "GPT"}
	for i := range count {
		b := array[i*entrySize:]
		guid, first, last := media.GUID(b), le.Uint64(b[32:]), le.Uint64(b[40:])
		if guid == (media.GUID{}) {
			continue
		}
		if first > last || last >= sectors {
			t.warnf("GPT entry %d runs from sector %d to %d and is left out", i+1, first, last)
			continue
		}
		id := guid.String()
		kind, ok := gptTypes[id]
		if !ok {
			kind = id
		}
		t.Entries = append(t.Entries, Entry{
			Number: int(i + 1), Offset: int64(first) * sectorSize, Size: int64(last-first+1) * sectorSize,
			Type: kind, Name: media.UTF16(b[56:128], le), Dynamic: id == ldmMetadata || id == ldmData,
		})
	}
	return t, alternate, nil
}
