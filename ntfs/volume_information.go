package ntfs

import (
	"fmt"

	"github.com/ntfsz/ntfsz/internal/names"
)

// The record of $Volume holds the label in $VOLUME_NAME, and the version and
// the dirty flag in $VOLUME_INFORMATION.

func (v *Volume) readVolumeRecord() {
	const flagDirty = 1
	f, err := v.File(recordVolume)
	if err != nil {
		v.stateUnknown = true
		v.warn("cannot read $Volume, so the label and the dirty flag are unknown: %v", err)
		return
	}
	if a := f.firstExtent(typeVolumeName, ""); a != nil && a.resident {
		v.label = names.FromUTF16(a.value)
	}
	if a := f.firstExtent(typeVolumeInformation, ""); a != nil && a.resident && len(a.value) >= 12 {
		v.version = fmt.Sprintf("%d.%d", a.value[8], a.value[9])
		v.dirty = u16(a.value, 10)&flagDirty != 0
	} else {
		v.stateUnknown = true
		v.warn("$Volume has no $VOLUME_INFORMATION, so the version and the dirty flag are unknown")
	}
	if v.dirty {
		v.warn("the volume is marked dirty: its log is not replayed, so the latest changes may be missing or half made")
	}
}
