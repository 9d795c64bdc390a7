package ntfs

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
)

// The stream $SDS of $Secure holds the descriptors that files share. It comes in
// blocks of 256 KiB, each followed by a copy. An entry starts at a multiple of 16:
//
//	0x00 u32 hash    0x04 u32 id    0x08 u64 its own offset    0x10 u32 length
//
// The descriptor follows, and the length counts these 20 bytes.

const (
	secureBlockSize   = 256 << 10
	secureEntryHeader = 20
	secureAlignment   = 16
)

// loadSecureOwners returns the owner for each id. The error says why some may be missing.
func (v *Volume) loadSecureOwners() (map[uint32]SID, error) {
	f, err := v.File(recordSecure)
	if err != nil {
		return nil, err
	}
	s := f.attributeStream(typeData, "$SDS")
	switch {
	case s == nil:
		return nil, cmp.Or(f.incomplete, corruptf("record: it has no stream $SDS"))
	case s.unreadable != nil:
		return nil, s.unreadable
	case s.size > min(maxSecureSize, v.device.size):
		err = corruptf("$SDS: %d bytes, expected at most %d", s.size, min(maxSecureSize, v.device.size))
	}
	table := secureTable{owners: map[uint32]SID{}, shared: map[string]SID{}}
	pair := make([]byte, min(s.size, 2*secureBlockSize))
	for off := int64(0); off < min(s.size, maxSecureSize, v.device.size); off += 2 * secureBlockSize {
		r := s.read(pair, off)
		if err == nil && r.gaps != nil {
			err = r.gaps[0].cause
		}
		for block := range slices.Chunk(r.out, secureBlockSize) {
			table.addBlock(block, off)
		}
	}
	return table.owners, err
}

type secureTable struct {
	owners map[uint32]SID
	shared map[string]SID // by their bytes: there are far fewer owners than descriptors
}

// addBlock takes the sound entries of the block at off, or of its copy.
func (t *secureTable) addBlock(b []byte, off int64) {
	for at := 0; at+secureEntryHeader <= len(b); at += secureAlignment {
		length := int64(u32(b, at+0x10))
		if u64(b, at+8) != uint64(off)+uint64(at) || length < secureEntryHeader+descriptorHeaderSize || length > int64(len(b)-at) {
			continue
		}
		id, descriptor := u32(b, at+4), b[at+secureEntryHeader:at+int(length)]
		if _, known := t.owners[id]; !known {
			sid, err := ownerIn(descriptor)
			if err != nil || descriptorHash(descriptor) != u32(b, at) {
				continue
			}
			if _, known := t.shared[string(sid)]; !known {
				t.shared[string(sid)] = formatSID(sid)
			}
			t.owners[id] = t.shared[string(sid)]
		}
		at += int(roundUp(length, secureAlignment)) - secureAlignment
	}
}

func descriptorHash(b []byte) (hash uint32) {
	for at := 0; at+4 <= len(b); at += 4 {
		hash = bits.RotateLeft32(hash, 3) + u32(b, at)
	}
	return hash
}

func (v *Volume) secureOwner(id uint32) (SID, error) {
	owners, err := v.secureOwners()
	if sid, found := owners[id]; found {
		return sid, nil
	}
	return "", fmt.Errorf("$Secure: %w", cmp.Or(err, corruptf("$SDS: no sound descriptor has id %d", id)))
}
