package output

import (
	"os"
	"path"
	"sync"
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

// A mover keeps open the folders that files go to, for files seldom come in the
// order of their paths.
type mover struct {
	mu      sync.RWMutex
	top     *os.File
	folders map[string]int
}

// foldersKept leaves most descriptors to others.
var foldersKept = sync.OnceValue(func() int {
	var limit unix.Rlimit
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // 0 is safe
	return int(min(limit.Cur/8, 2048))
})

// open takes one call however deep the folder is. It fails on an old kernel, at
// a link, and on a long path.
func (m *mover) open(root *os.Root, folder string) (err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, found := m.folders[folder]; found {
		return nil
	}
	if m.top == nil {
		if m.top, err = root.Open("."); err != nil {
			return err
		}
	}
	if m.folders == nil || len(m.folders) > foldersKept() {
		m.closeFolders()
	}
	fd, err := unix.Openat2(int(m.top.Fd()), folder, &unix.OpenHow{
		Flags: unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC, Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS,
	})
	if err == nil {
		m.folders[folder] = fd
	}
	return err
}

func (m *mover) closeFolders() {
	for _, fd := range m.folders {
		unix.Close(fd)
	}
	m.folders = map[string]int{}
}

func (m *mover) close() {
	if m.closeFolders(); m.top != nil {
		m.top.Close()
		m.top = nil
	}
}

// renameInto reports whether the folder is open, and so whether it tried.
func (m *mover) renameInto(from *os.File, folder, name string) (tried bool, err error) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	to, found := m.folders[folder]
	if !found {
		return false, nil
	}
	return true, renameStaged(from, to, name)
}

// move does what Root.Rename does for a desk's file, less its walk down both paths.
func (m *mover) move(d *desk, name string) error {
	from, err := d.staging.openFile(d.path)
	if err != nil {
		return err
	}
	folder, base := path.Dir(name), path.Base(name)
	for {
		if tried, err := m.renameInto(from, folder, base); tried {
			return err
		}
		if m.open(d.target.top, folder) != nil {
			break
		}
	}
	to, err := d.target.openFile(folder)
	if err != nil {
		return err
	}
	return renameStaged(from, int(to.Fd()), base) // the cursor holds the file open
}

func renameStaged(from *os.File, to int, name string) error {
	for {
		if err := unix.Renameat(int(from.Fd()), stagedName, to, name); err != unix.EINTR {
			return os.NewSyscallError("rename", err)
		}
	}
}
