package ntfs

import (
	"fmt"
	"strings"

	"github.com/ntfsz/ntfsz/internal/names"
)

// WSL marks Linux's special files with reparse tags, and keeps a device's u32
// major and minor numbers in the extended attribute $LXDEV.
const (
	tagUnixSocket      = 0x80000023
	tagLinuxFIFO       = 0x80000024
	tagLinuxCharDevice = 0x80000025
	tagLinuxBlock      = 0x80000026
	tagAppAlias        = 0x8000001B
)

// Special says what a file stands for that is no ordinary one, though its Type
// is TypeFile: "app alias", or as WSL or ntfs-3g made it "fifo", "socket",
// "character device 1, 3" or "block device 8, 0". For other files it is "".
func (f *File) Special() string {
	const character, block = "character device", "block device"
	switch f.reparse.tag {
	case tagAppAlias:
		return "app alias"
	case tagUnixSocket:
		return "socket"
	case tagLinuxFIFO:
		return "fifo"
	case tagLinuxCharDevice:
		return character + f.linuxDeviceNumbers()
	case tagLinuxBlock:
		return block + f.linuxDeviceNumbers()
	}
	kind := map[string]string{interixCharacter: character, interixBlock: block}[f.interixKind()]
	if kind != "" {
		if b, err := f.content.readWhole(interixDeviceSize); err == nil {
			kind += fmt.Sprintf(" %d, %d", u64(b, 8), u64(b, 16))
		}
	}
	return kind
}

func (f *File) linuxDeviceNumbers() string {
	all, _ := f.ExtendedAttributes() // its callers hear of damage
	for _, a := range all {
		if a.Name == "$LXDEV" && len(a.Value) >= 8 {
			return fmt.Sprintf(" %d, %d", u32(a.Value, 0), u32(a.Value, 4))
		}
	}
	return ""
}

// An AppAlias is an empty file that starts a program of a Store package, as
// python.exe and wt.exe in WindowsApps do.
type AppAlias struct {
	Package string
	App     string
	Target  string // the program's path
}

// AppAlias returns what the file starts, or the zero AppAlias if it is none.
func (f *File) AppAlias() (AppAlias, error) {
	if f.reparse.tag != tagAppAlias {
		return AppAlias{}, nil
	}
	// A u32 version or count, then strings that each end in a zero unit.
	parts := strings.Split(names.FromUTF16(f.reparse.data[min(4, len(f.reparse.data)):]), "\x00")
	if len(parts) < 4 {
		return AppAlias{}, corruptf("app alias: %d strings, expected at least 3", len(parts)-1)
	}
	return AppAlias{parts[0], parts[1], parts[2]}, nil
}
