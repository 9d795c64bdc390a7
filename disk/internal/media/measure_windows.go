package media

import (
	"encoding/binary"
	"io"
	"os"

	"golang.org/x/sys/windows"
)

// From <winioctl.h>.
const (
	getLengthInfo       = 0x7405c
	allowExtendedDASDIO = 0x90083
)

// measure returns the size of a file or device, and the unit that reads of it must be in.
func measure(f *os.File) (size, align int64, err error) {
	handle := windows.Handle(f.Fd())
	var length [8]byte
	var got uint32
	if windows.DeviceIoControl(handle, getLengthInfo, nil, 0, &length[0], uint32(len(length)), &got, nil) != nil {
		size, err = f.Seek(0, io.SeekEnd)
		return size, 1, err
	}
	// A mounted volume hides its last sectors without this; a whole disk refuses it.
	_ = windows.DeviceIoControl(handle, allowExtendedDASDIO, nil, 0, nil, 0, &got, nil)
	size = int64(binary.LittleEndian.Uint64(length[:]))
	if size%4096 == 0 {
		return size, 4096, nil
	}
	return size, 512, nil
}
