// Package bitlockertest encrypts volumes as BitLocker does. It shares no code
// with the reader, and dislocker and cryptsetup open what it writes.
package bitlockertest

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// The methods of encryption.
const (
	Elephant128 = 0x8000 + iota
	Elephant256
	CBC128
	CBC256
	XTS128
	XTS256
)

// The states of conversion, other than done.
const (
	Decrypted  = 1
	Converting = 2
	Paused     = 3
)

// ChunkSize is the unit of the encrypt-on-write map, which has two regions.
const ChunkSize = 32 << 10

// Options describe a volume. The zero value is fully encrypted with XTS128 in
// sectors of 512 bytes, and has protectors for [Password], [Recovery] and [BEK].
type Options struct {
	Method, SectorSize int
	Vista, ToGo        bool
	// Protectors are the kinds of protector, in place of the usual ones.
	Protectors []int
	// State, if set, leaves all from EncryptedSize on plain. Window is recorded beside it.
	State, EncryptedSize, Window int
	// OnWrite, if set, makes the volume encrypt-on-write, and tells whether the
	// chunk that starts at an offset is encrypted.
	OnWrite func(offset int) bool
	// AreasAt, if set, is where BitLocker's own [AreasSize] bytes lie within the
	// plain volume, as they do in Windows. Otherwise they follow it.
	AreasAt int
}

// AreasSize is the room that BitLocker's own areas take.
const AreasSize = 5 * areaSize

// A Volume is the plain one, with BitLocker's own areas.
type Volume struct {
	Bytes []byte
	View  []byte // what unlocking must give
	FVEK  []byte // as the metadata holds it

	// Where things are.
	Metadata         [3]int
	Moved            int
	Maps, Bitmaps    [2]int
	Regions, Records [2][2]int // each region's start and end; its older and newer record
}

const (
	movedSize = 8 << 10
	areaSize  = 64 << 10
	created   = 133_500_000_000_000_000 // 2024-01-17T21:20:00Z
)

// Description is in the metadata of every volume.
const Description = "TEST-PC Evidence 17/01/2024"

// Encrypt returns plain as a BitLocker volume.
func Encrypt(plain []byte, o Options) *Volume {
	o.Method, o.SectorSize = cmp.Or(o.Method, XTS128), cmp.Or(o.SectorSize, 512)
	end := cmp.Or(o.AreasAt, (len(plain)+areaSize-1)/areaSize*areaSize)
	v := &Volume{FVEK: fvek(o.Method), Moved: end + areaSize, Metadata: [3]int{end, end + 2*areaSize, end + 3*areaSize}}
	v.View = make([]byte, max(len(plain), end+AreasSize))
	copy(v.View, plain)
	clear(v.View[end:][:AreasSize])
	v.Bytes = slices.Clone(v.View)
	if !o.Vista {
		copy(v.Bytes[v.Moved:], plain[:movedSize])
	}
	if o.State == 0 {
		o.EncryptedSize = len(v.Bytes)
	}
	middle := end/2 + 4096 // as in Windows, chunks are not aligned
	v.Regions = [2][2]int{{movedSize, middle}, {middle, len(v.Bytes)}}

	encrypt := newEncrypter(o.Method, v.FVEK)
	for at := movedSize; at < o.EncryptedSize; at += o.SectorSize {
		start := v.Regions[min(at/middle, 1)][0]
		if o.OnWrite == nil || o.OnWrite(at-(at-start)%ChunkSize) {
			encrypt(v.Bytes[at:][:o.SectorSize], at)
		}
	}
	if o.OnWrite != nil {
		v.writeMap(end+4*areaSize, o)
	}
	block := v.metadata(o)
	for _, at := range v.Metadata {
		copy(v.Bytes[at:], pad(block, 16<<10))
	}
	v.writeBootSector(o)
	return v
}

func (v *Volume) writeBootSector(o Options) {
	boot := v.Bytes[:movedSize]
	if o.Vista {
		copy(boot[3:], "-FVE-FS-")
		le.PutUint64(boot[56:], uint64(v.Metadata[0]/o.SectorSize/int(boot[13])))
		return
	}
	clear(boot)
	name, at := "-FVE-FS-", 160
	if o.ToGo {
		name, at = "MSWIN4.1", 424
	}
	copy(boot, pack("\xeb\x58\x90", name, uint16(o.SectorSize), uint8(4096/o.SectorSize), [7]byte{}, uint8(0xf8)))
	copy(boot[71:], "NO NAME    FAT32   ")
	guid := "\x3b\xd6\x67\x49\x29\x2e\xd8\x4a\x83\x99\xf6\xa3\x39\xe3\xd0\x01"
	if o.OnWrite != nil {
		guid = "\x3b\x4d\xa8\x92\x80\xdd\x0e\x4d\x9e\x4e\xb1\xe3\x28\x4e\xae\xd8"
	}
	copy(boot[at:], pack(guid, v.Metadata[0], v.Metadata[1], v.Metadata[2], v.Maps[0], v.Maps[1]))
	copy(boot[510:], "\x55\xaa")
}

func (v *Volume) metadata(o Options) []byte {
	entries := entry(7, 2, wide(Description+"\x00"))
	kinds := o.Protectors
	if kinds == nil {
		kinds = []int{ByPassword, ByRecovery, ByBEK}
	}
	for _, kind := range kinds {
		entries = append(entries, protector(kind)...)
	}
	entries = append(entries, wrapped(3, VMK, o.Method, v.FVEK)...)
	version, moved, movedTo, next := 2, movedSize/o.SectorSize, v.Moved, 4
	if o.Vista {
		version, moved, movedTo = 1, 0, int(le.Uint64(v.View[56:]))
		if o.State == 0 {
			o.EncryptedSize = 0
		}
	} else {
		entries = append(entries, entry(15, 15, pack(v.Moved, movedSize))...)
	}
	if o.State == Decrypted {
		next = Decrypted
	}
	size := (112 + len(entries) + 15) / 16 * 16
	block := pad(pack("-FVE-FS-", uint16(size/[...]int{1: 1, 2: 16}[version]), uint16(version), uint16(cmp.Or(o.State, 4)), uint16(next),
		o.EncryptedSize, uint32(o.Window), uint32(moved), v.Metadata[0], v.Metadata[1], v.Metadata[2], movedTo,
		dataset(id(0x70), o.Method, entries)), size)
	digest := sha256.Sum256(block)
	return pack(block, uint16(areaSize-size), uint16(version), crc32.ChecksumIEEE(block), wrapped(0, VMK, 0x2005, digest[:]))
}

// Edit changes a copy of the metadata as someone with no key could: the
// checksum is made right, and the signed digest is not.
func (v *Volume) Edit(number int, change func(block []byte)) {
	block := v.Bytes[v.Metadata[number]:]
	size := 16 * int(le.Uint16(block[8:]))
	change(block[:size])
	le.PutUint32(block[size+4:], crc32.ChecksumIEEE(block[:size]))
}

// writeMap gives each region an older record that is all wrong.
func (v *Volume) writeMap(at int, o Options) {
	const part, logSize = 4096, 4096
	put := func(at int, b []byte, checksumAt int) {
		le.PutUint32(b[checksumAt:], crc32.ChecksumIEEE(b))
		copy(v.Bytes[at:], b)
	}
	clear(v.Bytes[at:][:areaSize])
	v.Maps, v.Bitmaps = [2]int{at, at + part}, [2]int{at + 2*part, at + 6*part}
	for _, header := range v.Maps {
		put(header, pack("FVE-EOW\x00", uint16(56), uint16(72), uint32(o.SectorSize), uint32(o.SectorSize), uint32(ChunkSize), uint32(logSize),
			uint32(logSize/2), uint32(2), uint32(0), v.Maps[0], v.Maps[1], v.Bitmaps[0], v.Bitmaps[1]), 36)
	}
	for i, bitmap := range v.Bitmaps {
		start, end := v.Regions[i][0], v.Regions[i][1]
		put(bitmap, pad(pack("FVE-EOWBM\x00", uint16(60), uint32(3*part), uint32(i), start, end-start, bitmap+3*part,
			uint32(part), uint32(2*part), uint32(part)), part), 56)
		v.Records[i] = [2]int{bitmap + (1+i)*part, bitmap + (2-i)*part}
		chunks := (end - start + ChunkSize - 1) / ChunkSize
		for sequence, record := range v.Records[i] {
			bits := make([]byte, part-36)
			for chunk := range chunks {
				if o.OnWrite(start+chunk*ChunkSize) == (sequence == 1) {
					bits[chunk/8] |= 1 << (chunk % 8)
				}
			}
			put(record, pack("FVE-EOWBR\x00", uint16(36), uint32(part), uint32(chunks), 7+sequence, uint32(0), uint32(0), bits), 32)
		}
	}
	// What the map leaves of its area is ordinary space.
	encrypt := newEncrypter(o.Method, v.FVEK)
	for free := at; free < at+areaSize; free += o.SectorSize {
		used := free >= at+2*part && free < at+10*part || free == v.Maps[0] || free == v.Maps[1]
		if !used && o.OnWrite(free-(free-v.Regions[1][0])%ChunkSize) {
			encrypt(v.Bytes[free:][:o.SectorSize], free)
		}
	}
}

var le = binary.LittleEndian

// pack joins fields. An int takes 64 bits.
func pack(fields ...any) (b []byte) {
	for _, field := range fields {
		switch f := field.(type) {
		case string:
			b = append(b, f...)
		case int:
			b = le.AppendUint64(b, uint64(f))
		default:
			b, _ = binary.Append(b, le, f)
		}
	}
	return b
}

func pad(b []byte, size int) []byte { return slices.Concat(b, make([]byte, size-len(b))) }
