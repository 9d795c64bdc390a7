package disk

import (
	"encoding/binary"
	"io"
	"math/bits"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// Content is what a partition or an image holds.
type Content int

// The kinds of content that [Identify] tells apart. NTFS and MFT can be read.
const (
	Unknown Content = iota
	NTFS
	MFT // a bare $MFT file
	BitLocker
	DynamicDisk
	StorageSpaces
	FAT
	ExFAT
	ReFS
	Ext // ext2, ext3 or ext4
	XFS
	Btrfs
	APFS
	HFSPlus
	LUKS
	LVM
)

const otherFileSystem = "only NTFS can be read; use a tool for that file system"

var contents = [...]struct{ name, advice string }{
	Unknown:       {"unknown", "if a volume starts further in, give its --offset; 'ntfsz carve' finds compressed data without a file system"},
	NTFS:          {"NTFS", ""},
	MFT:           {"bare $MFT", ""},
	BitLocker:     {"BitLocker", "it is encrypted; unlock it with its owner's key, by --key-file or NTFSZ_PASSWORD, or open what dislocker makes of it"},
	DynamicDisk:   {"part of a dynamic disk", "assemble its volumes with ldmtool and open the device that it makes, or give the --offset of a simple volume"},
	StorageSpaces: {"Storage Spaces", "attach the pool's disks read-only in Windows, and image the virtual disk"},
	FAT:           {"FAT", "only NTFS can be read; use The Sleuth Kit or mtools"},
	ExFAT:         {"exFAT", "only NTFS can be read; use The Sleuth Kit"},
	ReFS:          {"ReFS", "only NTFS can be read; attach it read-only in Windows, or read it with libfsrefs"},
	Ext:           {"ext2/ext3/ext4", "only NTFS can be read; use The Sleuth Kit or debugfs"},
	XFS:           {"XFS", otherFileSystem},
	Btrfs:         {"Btrfs", otherFileSystem},
	APFS:          {"APFS", otherFileSystem},
	HFSPlus:       {"HFS+", otherFileSystem},
	LUKS:          {"LUKS", "it is encrypted; unlock it with cryptsetup --readonly, and open the decrypted device"},
	LVM:           {"LVM", "activate its logical volumes read-only, and open one of those"},
}

func (c Content) known() Content {
	if c < 0 || int(c) >= len(contents) {
		return Unknown
	}
	return c
}

// String returns the content's usual name.
func (c Content) String() string { return contents[c.known()].name }

// Advice says what to do with content that cannot be read, as a clause in
// lower case. It is empty for NTFS and MFT.
func (c Content) Advice() string { return contents[c.known()].advice }

// signatures are tried in order. BitLocker To Go comes before FAT, whose boot
// sector it imitates.
var signatures = []struct {
	offset  int
	magic   string
	content Content
}{
	{3, "NTFS    ", NTFS},
	{3, "-FVE-FS-", BitLocker},
	{424, "\x3b\xd6\x67\x49\x29\x2e\xd8\x4a\x83\x99\xf6\xa3\x39\xe3\xd0\x01", BitLocker},
	{424, "\x3b\x4d\xa8\x92\x80\xdd\x0e\x4d\x9e\x4e\xb1\xe3\x28\x4e\xae\xd8", BitLocker}, // encrypt-on-write
	{3, "EXFAT   ", ExFAT},
	{3, "ReFS\x00\x00\x00\x00", ReFS},
	{54, "FAT12   ", FAT},
	{54, "FAT16   ", FAT},
	{54, "FAT     ", FAT},
	{82, "FAT32   ", FAT},
	{0, "SPACEDB ", StorageSpaces},
	{0, "LUKS\xba\xbe", LUKS},
	{0, "XFSB", XFS},
	{32, "NXSB", APFS},
	{512, "LABELONE", LVM},
	{6 * 512, "PRIVHEAD", DynamicDisk},
	{1024, "H+\x00\x04", HFSPlus},
	{1024, "HX\x00\x05", HFSPlus},
	{0x10040, "_BHRfS_M", Btrfs},
}

// Identify tells what the size bytes of r hold, from their signatures. A
// volume whose first sector is lost is still NTFS if its last sector holds the
// backup boot sector.
func Identify(r io.ReaderAt, size int64) Content {
	head := make([]byte, 0x10200)
	_, _ = r.ReadAt(head[:max(0, min(int64(len(head)), size))], 0) // what is unreadable matches nothing
	for _, s := range signatures {
		if string(head[s.offset:][:len(s.magic)]) == s.magic {
			return s.content
		}
	}
	switch {
	case isMFT(head):
		return MFT
	case isExt(head[1024:]):
		return Ext
	case hasBackupBootSector(r, size):
		return NTFS
	}
	return Unknown
}

// isMFT looks for a file record at the start or, in case that one is damaged,
// for record 1 in its place.
func isMFT(head []byte) bool {
	le := binary.LittleEndian
	if magic := string(head[:4]); magic == "FILE" || magic == "BAAD" {
		size := le.Uint32(head[28:])
		if size >= 256 && size <= 1<<16 && bits.OnesCount32(size) == 1 {
			return true
		}
	}
	for _, size := range []uint32{1024, 4096} {
		if r := head[size:]; string(r[:4]) == "FILE" && le.Uint32(r[28:]) == size && le.Uint32(r[44:]) == 1 {
			return true
		}
	}
	return false
}

// isExt checks the block size and revision too, since the magic is only two bytes.
func isExt(super []byte) bool {
	le := binary.LittleEndian
	return le.Uint16(super[56:]) == 0xef53 && le.Uint32(super[24:]) <= 6 && le.Uint32(super[76:]) <= 1
}

// hasBackupBootSector reports whether the last sector is the boot sector of a
// volume of this size, and not that of a disk's last partition.
func hasBackupBootSector(r io.ReaderAt, size int64) bool {
	var boot [512]byte
	for sector := int64(512); sector <= 4096 && sector < size; sector *= 2 {
		last := size/sector - 1
		if n, _ := r.ReadAt(boot[:], last*sector); n < len(boot) {
			continue
		}
		if string(boot[3:11]) != "NTFS    " || int64(binary.LittleEndian.Uint16(boot[11:])) != sector {
			continue
		}
		// A resized volume stops up to a cluster short of its backup.
		const leastPartitionStart = 32
		if uint64(last)-binary.LittleEndian.Uint64(boot[40:]) < leastPartitionStart {
			return true
		}
	}
	return false
}

// volumeSize returns the size that an NTFS boot sector at the start of r
// gives, or 0 if there is none.
func volumeSize(r io.ReaderAt) int64 {
	var boot [48]byte
	if n, _ := r.ReadAt(boot[:], 0); n < len(boot) || string(boot[3:11]) != "NTFS    " {
		return 0
	}
	return media.Offset(binary.LittleEndian.Uint64(boot[40:]), max(1, int64(binary.LittleEndian.Uint16(boot[11:]))))
}
