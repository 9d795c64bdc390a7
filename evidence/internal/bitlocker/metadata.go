package bitlocker

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash/crc32"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A copy of the metadata is a header, entries, and a validation: a CRC-32 of
// all before it and, since version 2, their SHA-256 wrapped by the VMK.
const (
	headerSize     = 112
	validationSize = 8
	metadataArea   = 64 << 10
	vistaArea      = 16 << 10
	vista          = 1 // the version
)

// The states of conversion.
const (
	statePlain           = 1
	stateConverting      = 2
	statePaused          = 3
	stateEncrypted       = 4
	stateConvertingAgain = 5
)

type metadata struct {
	number           int // of the copy, from 1
	version          int
	state, nextState int
	encryptedSize    int64
	windowSize       int64 // what was being converted, from encryptedSize on
	movedSize        int64
	movedBytes       int64 // movedSize again, as an entry has it
	movedTo          int64 // on Vista, the cluster of $MFTMirr
	places           []int64

	id          GUID
	method      Method
	created     time.Time
	description string
	protectors  []Protector
	wrappedFVEK []byte

	digest        [sha256.Size]byte
	wrappedDigest []byte
}

// readMetadata keeps the copies that are sound, and fails if there is none.
func (v *Volume) readMetadata() error {
	var faults []string
	places := v.boot.metadata
	for i := 0; i < len(places); i++ {
		var m *metadata
		header, err := v.read(places[i], headerSize)
		if err == nil {
			// On Vista only the first copy names the others, which prove themselves.
			if len(places) == 1 && places[0] != 0 {
				places = append([]int64{places[0]}, placesOfCopies(header)[1:]...)
			}
			m, err = v.readCopy(places[i], header)
		}
		if err == nil {
			m.number = i + 1
			v.copies = append(v.copies, m)
		} else if len(v.copies) == 0 {
			faults = append(faults, fmt.Sprintf("copy %d, at byte %d: %v", i+1, places[i], err))
		}
	}
	if len(v.copies) == 0 {
		return fmt.Errorf("no copy of its metadata is sound (%s)", strings.Join(faults, "; "))
	}
	if len(faults) > 0 {
		v.warnings = append(v.warnings, fmt.Sprintf("using copy %d of BitLocker's metadata (%s)", v.copies[0].number, strings.Join(faults, "; ")))
	}
	return nil
}

// placesOfCopies returns where the header of one copy has all three.
func placesOfCopies(header []byte) []int64 {
	return []int64{offset(header, 32), offset(header, 40), offset(header, 48)}
}

// areaSize is the room that is reserved for each copy.
func (v *Volume) areaSize(m *metadata) int64 {
	if m.version == vista {
		return roundUp(vistaArea, v.boot.clusterSize)
	}
	return metadataArea
}

func (v *Volume) readCopy(at int64, header []byte) (*metadata, error) {
	if string(header[:8]) != signature {
		return nil, errors.New("it has no signature")
	}
	size := u16(header, 8)
	switch version := u16(header, 10); version {
	case vista:
	case 2:
		size *= 16
	default:
		return nil, fmt.Errorf("its version is %d, not 1 or 2", version)
	}
	if size < headerSize || size+validationSize > metadataArea {
		return nil, fmt.Errorf("it claims %d bytes, not %d to %d", size, headerSize, metadataArea-validationSize)
	}
	b, err := v.read(at, int64(size+validationSize))
	if err != nil {
		return nil, err
	}
	if crc32.ChecksumIEEE(b[:size]) != le.Uint32(b[size+4:]) {
		return nil, errors.New("its checksum is wrong")
	}
	m, err := parseMetadata(b[:size], v.boot.sectorSize)
	if err == nil && u16(b, size+2) >= 2 {
		const wrappedDigestSize = 80
		rest, _ := v.read(at+int64(len(b)), wrappedDigestSize) // without it, the checksum must do
		m.wrappedDigest = find(rest, typeWrapped)
	}
	return m, err
}

func parseMetadata(b []byte, sectorSize int64) (*metadata, error) {
	m := &metadata{
		version: u16(b, 10), state: u16(b, 12), nextState: u16(b, 14), encryptedSize: offset(b, 16), windowSize: u32(b, 24),
		places: placesOfCopies(b), movedTo: offset(b, 56),
		id: GUID(b[80:]), method: Method(u16(b, 100)), created: ntfs.Time(le.Uint64(b[104:])).Time(), digest: sha256.Sum256(b),
	}
	if m.version != vista {
		m.movedSize = max(u32(b, 28), 1) * sectorSize
		if m.movedSize > maxMoved || m.movedTo%sectorSize != 0 {
			return nil, fmt.Errorf("it has the first %d bytes moved to byte %d", m.movedSize, m.movedTo)
		}
	}
	end := 64 + u32(b, 64)
	if end < headerSize || end > int64(len(b)) {
		return nil, fmt.Errorf("its entries end at byte %d of %d", end, len(b))
	}
	for e := range entries(b[headerSize:end]) {
		switch {
		case e.kind == typeText && e.role == roleDescription:
			m.description, _, _ = strings.Cut(names.FromUTF16(e.body), "\x00")
		case e.kind == typeWrapped && e.role == roleFVEK && m.wrappedFVEK == nil:
			m.wrappedFVEK = e.body
		case e.kind == typeRange && len(e.body) >= 16:
			m.movedBytes = offset(e.body, 8)
		case e.kind == typeProtector && len(e.body) >= protectorHeaderSize:
			m.protectors = append(m.protectors, parseProtector(e.body))
		}
	}
	return m, nil
}

func (m *metadata) has(kind Kind) bool {
	return slices.ContainsFunc(m.protectors, func(p Protector) bool { return p.Kind == kind })
}

// isSignedBy reports whether the copy is as the holder of vmk wrote it, as far as it tells.
func (m *metadata) isSignedBy(vmk []byte) bool {
	return m.wrappedDigest == nil || slices.Equal(unwrap(vmk, m.wrappedDigest), m.digest[:])
}

// An entry is a size, a role, a type and flags, of 16 bits each, and a body.
type entry struct {
	role, kind int
	body       []byte
}

const (
	typeKey         = 1
	typeText        = 2
	typeStretch     = 3
	typeWrapped     = 5
	typeProtector   = 8
	typeExternalKey = 9
	typeRange       = 15

	roleFVEK        = 3
	roleDescription = 7
)

// entries stops at the first one that does not fit in b.
func entries(b []byte) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for len(b) >= 8 {
			size := u16(b, 0)
			if size < 8 || size > len(b) || !yield(entry{u16(b, 2), u16(b, 4), b[8:size]}) {
				return
			}
			b = b[size:]
		}
	}
}

// find returns the body of the first entry of a type, or nil.
func find(b []byte, kind int) []byte {
	for e := range entries(b) {
		if e.kind == kind {
			return e.body
		}
	}
	return nil
}

// findKey returns the key in the first key entry, which starts with a method and flags.
func findKey(b []byte) []byte {
	if body := find(b, typeKey); len(body) > 4 {
		return body[4:]
	}
	return nil
}
