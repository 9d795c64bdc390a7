package output

import (
	"os"

	"golang.org/x/sys/windows"
)

// allowHoles marks the file as sparse; otherwise Windows fills what is skipped.
// A file system without holes refuses, and the file is right all the same.
func allowHoles(f *os.File) {
	var returned uint32
	_ = windows.DeviceIoControl(windows.Handle(f.Fd()), windows.FSCTL_SET_SPARSE, nil, 0, nil, 0, &returned, nil)
}
