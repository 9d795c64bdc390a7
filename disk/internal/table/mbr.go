package table

import (
	"errors"
	"fmt"
	"io"
)

// An MBR has four 16-byte slots at offset 446, and then the bytes 55 AA. An
// extended partition starts a chain of sectors of the same form, each with a
// logical partition, counted from that sector, and a link to the next,
// counted from the start of the extended partition.

const (
	maxLogical     = 1024
	typeDynamic    = 0x42
	typeProtective = 0xee
)

var mbrTypes = map[byte]string{
	0x01: "FAT12", 0x04: "FAT16", 0x06: "FAT16", 0x07: "NTFS/exFAT", 0x0b: "FAT32", 0x0c: "FAT32", 0x0e: "FAT16",
	0x17: "hidden NTFS", 0x27: "Windows recovery", typeDynamic: "dynamic disk", 0x82: "Linux swap", 0x83: "Linux",
	0x8e: "Linux LVM", 0xaf: "HFS+", typeProtective: "GPT protective", 0xef: "EFI system", 0xfd: "Linux RAID",
}

type slot struct {
	status, kind byte
	start, count int64
}

func (s slot) used() bool     { return s.count != 0 && (s.kind != 0 || s.start != 0) }
func (s slot) extended() bool { return s.kind == 0x05 || s.kind == 0x0f || s.kind == 0x85 }

func readSlots(r io.ReaderAt, off int64) (slots [4]slot, err error) {
	var sector [512]byte
	if err := readFull(r, sector[:], off); err != nil {
		return slots, err
	}
	if le.Uint16(sector[510:]) != 0xaa55 {
		return slots, errors.New("it lacks the signature 55 AA")
	}
	for i := range slots {
		b := sector[446+16*i:]
		slots[i] = slot{b[0], b[4], int64(le.Uint32(b[8:])), int64(le.Uint32(b[12:]))}
	}
	return slots, nil
}

// MBR reads the table in a disk's first sector, or returns nil if there is
// none. It also reports whether the table only stands guard for a GPT.
// Partitions are numbered as Linux does: logical ones from 5.
func MBR(r io.ReaderAt, sectorSize int64) (t *Table, protective bool) {
	slots, err := readSlots(r, 0)
	if err != nil {
		return nil, false
	}
	t = &Table{Scheme: "MBR"}
	var extended []int64
	for i, s := range slots {
		switch {
		case !s.used():
		case s.status&0x7f != 0:
			t.warnf("MBR slot %d is damaged (boot flag %#02x) and is left out", i+1, s.status)
		case s.kind == typeProtective:
			protective = true
		case s.extended():
			extended = append(extended, s.start)
		case s.start != 0: // mkfs.fat lists the volume itself
			t.addSlot(i+1, s, 0, sectorSize)
		}
	}
	if len(t.Entries) == 0 && len(extended) == 0 && !protective {
		return nil, false
	}
	number := 5
	for _, start := range extended {
		number = t.addLogical(r, number, start, sectorSize)
	}
	return t, protective
}

func (t *Table) addSlot(number int, s slot, base, sectorSize int64) {
	kind := fmt.Sprintf("%#02x", s.kind)
	if name := mbrTypes[s.kind]; name != "" {
		kind = name + " (" + kind + ")"
	}
	t.Entries = append(t.Entries, Entry{
		Number: number, Offset: (base + s.start) * sectorSize, Size: s.count * sectorSize,
		Type: kind, Dynamic: s.kind == typeDynamic,
	})
}

// addLogical follows one chain, and returns the next free number.
func (t *Table) addLogical(r io.ReaderAt, number int, first, sectorSize int64) int {
	seen := map[int64]bool{0: true}
	for at := first; ; {
		if seen[at] {
			t.warnf("the chain of logical partitions loops at sector %d", at)
			return number
		}
		if len(seen) > maxLogical {
			t.warnf("the chain of logical partitions has more than %d links; the rest are left out", maxLogical)
			return number
		}
		seen[at] = true
		slots, err := readSlots(r, at*sectorSize)
		if err != nil {
			t.warnf("the chain of logical partitions breaks at sector %d: %v", at, err)
			return number
		}
		next := int64(-1)
		for _, s := range slots {
			switch {
			case !s.used():
			case s.status&0x7f != 0:
				t.warnf("a slot of the logical partitions' table at sector %d is damaged (boot flag %#02x) and is left out", at, s.status)
			case !s.extended():
				t.addSlot(number, s, at, sectorSize)
				number++
			case next < 0:
				next = first + s.start
			}
		}
		if next < 0 {
			return number
		}
		at = next
	}
}
