package ntfs

import (
	"fmt"
	"hash/crc32"
)

// An ownerKey leads to a file's owner without its record, and fits the padding
// of [Metadata]. It is a security id, or from firstOwnKey on a hash of the SID in
// the file's own descriptor.
type ownerKey uint16

const (
	noOwner       ownerKey = 0
	ownerInRecord ownerKey = 1 // no key could be given; security ids start at 256
	firstOwnKey   ownerKey = 1 << 15
)

type knownOwner struct {
	key   ownerKey
	bytes string
	sid   SID
}

func (f *File) ownerKey() ownerKey {
	id := f.securityID()
	if id > uint32(ownerInRecord) && id < uint32(firstOwnKey) {
		return ownerKey(id)
	}
	a := f.firstExtent(typeSecurityDescriptor, "")
	switch {
	case id == 0 && a == nil:
		return noOwner
	case id != 0 || !a.resident:
		return ownerInRecord
	}
	sid, _ := ownerIn(a.value) // Owner reports a fault
	if sid == nil {
		return ownerInRecord
	}
	if f.lastOwner == nil || f.lastOwner.bytes != string(sid) {
		key := firstOwnKey | ownerKey(crc32.ChecksumIEEE(sid))
		known, found := f.vol.ownOwners.Load(key)
		if !found {
			known, _ = f.vol.ownOwners.LoadOrStore(key, &knownOwner{key, string(sid), formatSID(sid)})
		}
		if f.lastOwner = known.(*knownOwner); f.lastOwner.bytes != string(sid) {
			return ownerInRecord
		}
	}
	return f.lastOwner.key
}

// Owner returns the owner of the file that m, from this volume, describes, or ""
// if it has none. The first call reads $Secure, and later ones seldom read at
// all. A bare $MFT lacks $Secure's data, so there most give [ErrUnavailable].
func (v *Volume) Owner(m Metadata) (SID, error) {
	switch {
	case m.owner == noOwner:
		return "", nil
	case m.owner >= firstOwnKey:
		if known, found := v.ownOwners.Load(m.owner); found {
			return known.(*knownOwner).sid, nil
		}
	case m.owner != ownerInRecord:
		return v.secureOwner(uint32(m.owner))
	}
	f, err := v.File(m.Record)
	if err != nil {
		return "", err
	}
	return f.readOwner()
}

func (f *File) readOwner() (SID, error) {
	if id := f.securityID(); id != 0 {
		return f.vol.secureOwner(id)
	}
	s := f.attributeStream(typeSecurityDescriptor, "")
	if s == nil {
		return "", f.incomplete
	}
	descriptor, err := s.readWhole(maxDescriptorSize)
	if err != nil {
		return "", fmt.Errorf("security descriptor: %w", err)
	}
	sid, err := ownerIn(descriptor)
	return formatSID(sid), err
}
