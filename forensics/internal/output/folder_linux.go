package output

import (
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
func restoreTimes(_ *os.Root, _ func() string, f *os.File, times ntfs.Times) {
	if raw, err := f.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_, _, _ = unix.Syscall6(unix.SYS_UTIMENSAT, fd, 0, uintptr(unsafe.Pointer(new(timespecs(times)))), 0, 0, 0)
		})
	}
}

func timespecs(times ntfs.Times) [2]unix.Timespec {
	accessed, _ := unix.TimeToTimespec(times.Accessed.Time())
	modified, _ := unix.TimeToTimespec(times.Modified.Time())
	return [2]unix.Timespec{accessed, modified}
}

func restoreFolderTimes(c *cursor, name string, times ntfs.Times) {
	if parent, err := c.openFile(path.Dir(name)); err == nil {
		both := timespecs(times)
		_ = unix.UtimesNanoAt(int(parent.Fd()), path.Base(name), both[:], unix.AT_SYMLINK_NOFOLLOW)
	}
}

// A mover keeps open the folder that a desk's last file went to.
type mover struct {
	top    *os.File
	folder string // "" if fd is not open
	fd     int
}

// open takes one call however deep the folder is, for files seldom come in the
// order of their paths. It fails on an old kernel, at a link, and on a long path.
func (m *mover) open(root *os.Root, folder string) (err error) {
	if m.folder == folder {
		return nil
	}
	if m.closeFolder(); m.top == nil {
		if m.top, err = root.Open("."); err != nil {
			return err
		}
	}
	m.fd, err = unix.Openat2(int(m.top.Fd()), folder, &unix.OpenHow{
		Flags: unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC, Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS,
	})
	if err == nil {
		m.folder = folder
	}
	return err
}

func (m *mover) closeFolder() {
	if m.folder != "" {
		unix.Close(m.fd)
		m.folder = ""
	}
}

func (m *mover) close() {
	if m.closeFolder(); m.top != nil {
		m.top.Close()
		m.top = nil
	}
}

// moveStaged does what Root.Rename does, less its walk down both paths.
func (d *desk) moveStaged(name string) error {
	from, err := d.staging.openFile(d.path)
	if err != nil {
		return err
	}
	folder, base := path.Split(name)
	folder = folder[:max(len(folder)-1, 0)]
	if folder == "" {
		folder = "."
	}
	err = d.mover.open(d.target.top, folder)
	to := d.mover.fd
	if err != nil {
		opened, err := d.target.openFile(folder)
		if err != nil {
			return err
		}
		to = int(opened.Fd())
	}
	for {
		// The cursors hold both files, so their descriptors stay valid.
		if err := unix.Renameat(int(from.Fd()), stagedName, to, base); err != unix.EINTR {
			return os.NewSyscallError("rename", err)
		}
	}
}
