package fusefs

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

const (
	errDeadMount = unix.ENOTCONN
	capNoOpenDir = fuse.CAP_NO_OPENDIR_SUPPORT
	readAheadKiB = "4096"
)

func checkFUSE(Options) error {
	if _, err := os.Stat("/dev/fuse"); err != nil {
		return fmt.Errorf("%w: there is no /dev/fuse; run 'modprobe fuse', give a container '--device /dev/fuse --cap-add SYS_ADMIN', or use extract", ErrNoFUSE)
	}
	if os.Geteuid() == 0 {
		return nil
	}
	if _, err := fusermount(); err != nil {
		return fmt.Errorf("%w: there is no fusermount3; install the package fuse3, mount as root, or use extract", ErrNoFUSE)
	}
	if unix.Access("/dev/fuse", unix.R_OK|unix.W_OK) != nil {
		return fmt.Errorf("%w: this user may not open /dev/fuse; give it mode 666, mount as root, or use extract", ErrNoFUSE)
	}
	return nil
}

func mountHint(opts Options) string {
	switch {
	case os.Geteuid() == 0:
		return "; a container needs '--cap-add SYS_ADMIN' to mount"
	case opts.AllowOther:
		return "; to allow other users, /etc/fuse.conf needs the line user_allow_other"
	}
	return "; you need write access to the folder"
}

func fusermount() (path string, err error) {
	for _, name := range []string{"fusermount3", "/bin/fusermount3", "fusermount", "/bin/fusermount"} {
		if path, err = exec.LookPath(name); err == nil {
			break
		}
	}
	return path, err
}

func unmountIdle(dir string) error { return unmountWith(dir, 0, "-u") }
func detach(dir string) error      { return unmountWith(dir, unix.MNT_DETACH, "-uz") }

func unmountWith(dir string, flags int, helperFlags string) error {
	err := unix.Unmount(dir, flags)
	helper, missing := fusermount()
	if !errors.Is(err, unix.EPERM) || missing != nil {
		return err
	}
	if out, err := exec.Command(helper, helperFlags, "--", dir).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w", bytes.TrimSpace(out), err)
	}
	return nil
}

var mountInfoEscapes = strings.NewReplacer(" ", `\040`, "\t", `\011`, "\n", `\012`, `\`, `\134`)

// topMount returns the device number and type of the last mount made on dir.
func topMount(dir string) (device, fsType string) {
	table, _ := os.ReadFile("/proc/self/mountinfo")
	dir = mountInfoEscapes.Replace(dir)
	for line := range strings.Lines(string(table)) {
		mount, source, _ := strings.Cut(line, " - ")
		if fields := strings.Split(mount, " "); len(fields) > 4 && fields[4] == dir {
			device = fields[2]
			fsType, _, _ = strings.Cut(source, " ")
		}
	}
	return device, fsType
}

func isOurMount(dir string) bool {
	_, fsType := topMount(dir)
	return fsType == "fuse."+fsName
}

// widenReadAhead lets the kernel keep several large reads in flight, so that one
// reader uses every core. FUSE itself cannot ask for more than 128 KiB, and only
// root can raise it here; without it, reads are merely slower.
func widenReadAhead(dir string) {
	if device, _ := topMount(dir); device != "" {
		_ = os.WriteFile("/sys/class/bdi/"+device+"/read_ahead_kb", []byte(readAheadKiB), 0)
	}
}

func setPlatformAttr(attr *fuse.Attr, _ *node) { attr.Blksize = 128 << 10 }
