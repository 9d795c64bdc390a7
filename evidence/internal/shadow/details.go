package shadow

import (
	"encoding/binary"

	"github.com/ntfsz/ntfsz/internal/names"
)

// Details are what the service that took a snapshot wrote in its store.
type Details struct {
	CopyID, SetID GUID
	Machine       string // whose volume it was
}

func (s storeItem) readDetails() (d Details, err error) {
	const machineAt = 64
	budget := 1
	for b, err := range chain(s.r, typeDetails, s.details, &budget) {
		if err != nil {
			return d, err
		}
		body := b.bytes[:b.sound]
		d.CopyID, d.SetID = GUID(body[16:]), GUID(body[32:])
		if size, text := int(binary.LittleEndian.Uint16(body[machineAt:])), body[machineAt+2:]; size <= len(text) {
			d.Machine = names.FromUTF16(text[:size&^1])
		}
		break
	}
	return d, nil
}
