package bitlocker

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// ErrNoFit means that none of the keys opens the volume.
var ErrNoFit = errors.New("no key fits")

// Unlock returns the decrypted view. A volume that is decrypted or has a clear
// key needs no keys.
func (v *Volume) Unlock(keys []Key) (*View, error) {
	m := v.copies[0]
	if m.state == statePlain {
		return v.view(m, nil)
	}
	if !m.method.isKnown() {
		return nil, fmt.Errorf("its cipher is %s, which cannot be read", m.method)
	}
	for _, p := range m.protectors {
		if p.Kind == KindClear {
			if vmk := p.open(findKey(p.entries)); vmk != nil {
				return v.withVMK(vmk, p.Kind.String())
			}
		}
	}
	for _, key := range keys {
		if key.kind == kindRaw {
			if view, err := v.withRawKey(key.secret); !errors.Is(err, ErrNoFit) {
				return view, err
			}
		}
	}
	stretches := 0
	for _, named := range []bool{true, false} { // first the keys whose files name a protector
		for _, key := range keys {
			for _, p := range m.protectors {
				if p.Kind != key.kind || (key.ID == p.ID.String()) != named {
					continue
				}
				secret := key.secret
				if key.kind != KindStartup {
					if stretches++; stretches > maxStretches {
						return nil, fmt.Errorf("none of the first %d pairs of a key and a protector fits: give only this volume's key", maxStretches)
					}
					secret = stretch(secret, p.salt())
				}
				if vmk := p.open(secret); vmk != nil {
					return v.withVMK(vmk, fmt.Sprintf("%s %s", p.Kind, p.ID))
				}
			}
		}
	}
	return nil, ErrNoFit
}

// withVMK uses the first copy of the metadata that the VMK vouches for.
func (v *Volume) withVMK(vmk []byte, opener string) (*View, error) {
	signed := slices.IndexFunc(v.copies, func(m *metadata) bool { return m.isSignedBy(vmk) })
	m := v.copies[max(signed, 0)]
	fvek := unwrap(vmk, m.wrappedFVEK)
	if fvek == nil {
		return nil, fmt.Errorf("its %s fits, but does not lead to the key of its sectors", opener)
	}
	c := newSectorCipher(m.method, fvek, int(v.boot.sectorSize))
	if c == nil {
		return nil, fmt.Errorf("the key of its sectors has %d bytes, which does not suit %s", len(fvek), m.method)
	}
	view, err := v.view(m, c)
	if err != nil {
		return nil, err
	}
	view.Opener = opener
	if signed < 0 {
		view.warn("BitLocker's metadata does not match its signed digest: it has been changed without the key")
	} else if signed > 0 {
		view.warn("using copy %d of BitLocker's metadata: copy %d does not match its signed digest", m.number, v.copies[0].number)
	}
	return view, nil
}

func (v *Volume) withRawKey(key []byte) (*View, error) {
	m := v.copies[0]
	if unwrap(key, m.wrappedFVEK) != nil {
		return v.withVMK(key, "VMK")
	}
	c := newSectorCipher(m.method, key, int(v.boot.sectorSize))
	if c == nil {
		return nil, ErrNoFit
	}
	view, err := v.view(m, c)
	if err != nil {
		return nil, err
	}
	switch fits, tested := view.testKey(); {
	case !tested:
		view.warn("the FVEK cannot be checked, since no ciphertext was found: if it is wrong, what is decrypted is noise")
	case !fits:
		return nil, ErrNoFit
	}
	view.Opener = "FVEK"
	return view, nil
}

// testKey looks for ciphertext that decrypts to something orderly, since an
// FVEK has no tag. The boot sector or the $MFT nearly always settles it.
func (v *View) testKey() (fits, tested bool) {
	const sampleSize, spreadSamples, enough = 8 << 10, 256, 32
	places := []int64{0, vistaPlainSize}
	stored, plain := make([]byte, sampleSize), make([]byte, sampleSize)
	if n, _ := v.ReadAt(plain[:bootSize], 0); n == bootSize && string(plain[3:11]) == "NTFS    " {
		cluster := int64(u16(plain, 11)) * int64(plain[13])
		places = append(places, min(offset(plain, 48), 1<<32)*cluster, min(offset(plain, 56), 1<<32)*cluster)
	}
	for i := range int64(spreadSamples) {
		places = append(places, min(v.size, v.encryptedEnd)/sampleSize*i/spreadSamples*sampleSize)
	}
	failed := 0
	for _, off := range places {
		s := v.locate(off/v.sectorSize*v.sectorSize, sampleSize)
		if s.kind != encrypted {
			continue
		}
		n, _ := v.r.ReadAt(stored[:s.size], s.at) // what is unreadable tells nothing
		n -= n % int(v.sectorSize)
		copy(plain, stored[:n])
		v.cipher.decrypt(plain[:n], s.at)
		if isOrderly(plain[:n]) || off == 0 && n > 0 && v.isBootSector(plain) {
			return true, true
		}
		for sector := range slices.Chunk(stored[:n], int(v.sectorSize)) {
			if !isOrderly(sector) {
				failed++
				break
			}
		}
		if failed == enough {
			break
		}
	}
	return false, failed > 0
}

// isBootSector is for FAT, whose code can fill the sector.
func (v *View) isBootSector(b []byte) bool {
	return (b[0] == 0xEB || b[0] == 0xE9) && int64(u16(b, 11)) == v.sectorSize && u16(b, 510) == 0xAA55
}

// isOrderly reports whether b has eight zeros in a row, as most metadata
// does. Noise has them once in 2^64 bytes.
func isOrderly(b []byte) bool { return bytes.Contains(b, make([]byte, 8)) }
