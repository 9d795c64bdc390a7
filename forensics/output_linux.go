package forensics

import (
	"cmp"
	"os"
	"path"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/ntfs"
)

// openNoPoll means nothing to a regular file, but spares package os four calls
// in finding that out.
const openNoPoll = unix.O_NONBLOCK

// restoreTimes sets the times through the open file, since Chtimes goes by
// UnixNano, which cannot hold every FILETIME. The host clamps what it cannot
// hold, or refuses; the manifest has the exact times in any case.
func restoreTimes(_ *os.Root, _ string, f *os.File, times ntfs.Times) {
	accessed, _ := unix.TimeToTimespec(times.Accessed.Time())
	modified, _ := unix.TimeToTimespec(times.Modified.Time())
	both := [2]unix.Timespec{accessed, modified}
	if raw, err := f.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_, _, _ = unix.Syscall6(unix.SYS_UTIMENSAT, fd, 0, uintptr(unsafe.Pointer(&both)), 0, 0, 0)
		})
	}
}

// moveStaged does what Root.Rename does, less its walk down both paths: the two
// folders were opened through the root, and stay open from file to file.
func (d *desk) moveStaged(name string) error {
	from, fromErr := d.staging.openFile(d.path)
	to, toErr := d.target.openFile(path.Dir(name))
	if err := cmp.Or(fromErr, toErr); err != nil {
		return err
	}
	for {
		// The cursors hold both files, so their descriptors stay valid.
		err := unix.Renameat(int(from.Fd()), stagedName, int(to.Fd()), path.Base(name))
		if err != unix.EINTR {
			return os.NewSyscallError("rename", err)
		}
	}
}
