// Package bitlocker gives the decrypted view of a BitLocker volume.
//
// The boot sector points to three copies of the metadata. In them, each
// protector wraps the volume master key (VMK), which wraps the key of the
// sectors (FVEK). The volume's own first sectors are kept elsewhere. Which
// sectors are encrypted is told by a length or, on an encrypt-on-write volume,
// by a map. Integers are little-endian.
//
// No error holds any part of a key.
package bitlocker

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/ntfsz/ntfsz/internal/display"
)

// Limits, above what Windows writes.
const (
	maxOffset    = 1 << 50  // so that sums cannot overflow
	maxMoved     = 64 << 20 // To Go moves 5 MB
	maxMapRecord = 1 << 20  // 64 TiB in chunks of 8 MiB
	maxMapBytes  = 64 << 20
	// maxStretches bounds the time that one call of Unlock takes.
	maxStretches = 128
	// MaxKeyFile is the size of the largest key file.
	MaxKeyFile = 1 << 20
)

// ErrNotBitLocker means that the first sector is not BitLocker's.
var ErrNotBitLocker = errors.New("not a BitLocker volume")

// A Volume is a BitLocker volume that is still locked.
type Volume struct {
	r    io.ReaderAt
	size int64
	boot bootSector
	// copies are the sound copies of the metadata. The first is in use.
	copies   []*metadata
	warnings []string
}

// Open reads the metadata of the volume in the size bytes of r.
func Open(r io.ReaderAt, size int64) (*Volume, error) {
	v := &Volume{r: r, size: size}
	first, err := v.read(0, bootSize)
	if err != nil {
		return nil, ErrNotBitLocker
	}
	if v.boot, err = parseBoot(first); err != nil {
		return nil, err
	}
	if err := v.readMetadata(); err != nil {
		return nil, err
	}
	return v, nil
}

// Info is what the metadata tells with no key.
type Info struct {
	ID          GUID
	Method      Method
	State       string
	Created     time.Time
	Description string // the computer, the label and the date
	SectorSize  int64
	Protectors  []Protector
}

// Info describes the volume.
func (v *Volume) Info() Info {
	m := v.copies[0]
	return Info{m.id, m.method, v.stateText(), m.created, m.description, v.boot.sectorSize, m.protectors}
}

// Warnings describes the damage that Open worked around.
func (v *Volume) Warnings() []string { return v.warnings }

func (v *Volume) stateText() string {
	m := v.copies[0]
	var text string
	switch direction := map[bool]string{true: "decrypting", false: "encrypting"}[m.nextState == statePlain]; m.state {
	case statePlain:
		return "decrypted"
	case stateEncrypted:
		text = "encrypted"
	case statePaused:
		text = "paused while " + direction
	case stateConverting, stateConvertingAgain:
		text = direction
	default:
		return fmt.Sprintf("unknown (%d)", m.state)
	}
	switch {
	case v.boot.encryptOnWrite:
		text += ", where its map says so (encrypt-on-write)"
	case m.state != stateEncrypted:
		text += fmt.Sprintf(", with the first %d bytes encrypted", m.encryptedSize)
	}
	if m.has(KindClear) {
		text += "; protection is suspended"
	}
	return text
}

// read returns size bytes of the volume as it is stored, or an error.
func (v *Volume) read(off, size int64) ([]byte, error) {
	if off+size > v.size {
		return nil, errors.New("it lies past the end of the image")
	}
	b := make([]byte, size)
	if n, err := v.r.ReadAt(b, off); n < len(b) {
		return nil, fmt.Errorf("it cannot be read: %w", err)
	}
	return b, nil
}

// A GUID is stored with its first three fields little-endian.
type GUID [16]byte

// String returns the GUID in upper case, as Windows shows a key's identifier.
func (g GUID) String() string { return strings.ToUpper(display.GUID(g)) }

var le = binary.LittleEndian

func u16(b []byte, at int) int   { return int(le.Uint16(b[at:])) }
func u32(b []byte, at int) int64 { return int64(le.Uint32(b[at:])) }

// offset reads a position or a length. One that is out of range lies past every image.
func offset(b []byte, at int) int64 { return int64(min(le.Uint64(b[at:]), maxOffset)) }

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }
