package fusefs

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"golang.org/x/sys/unix"
)

// attach mounts on dir, and returns the device that the kernel's requests come
// from. The mount is read-only, so the kernel itself answers every write with EROFS.
func attach(dir string, opts Options) (fd int, err error) {
	options := append(opts.accessOptions(), fmt.Sprint("max_read=", maxRead))
	if os.Geteuid() == 0 {
		fd, err = attachAsRoot(dir, opts, options)
		if _, missing := fusermount(); err == nil || missing != nil {
			return fd, err
		}
	}
	return attachByHelper(dir, opts, options)
}

func attachAsRoot(dir string, opts Options, options []string) (int, error) {
	fd, err := unix.Open("/dev/fuse", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("/dev/fuse: %w", err)
	}
	flags := uintptr(unix.MS_RDONLY | unix.MS_NOSUID | unix.MS_NODEV)
	if opts.NoExec {
		flags |= unix.MS_NOEXEC
	}
	data := fmt.Sprintf("fd=%d,rootmode=%o,user_id=%d,group_id=%d,%s", fd, unix.S_IFDIR, os.Geteuid(), os.Getegid(), strings.Join(options, ","))
	if err := unix.Mount(cmp.Or(opts.Source, fsName), dir, "fuse."+fsName, flags, data); err != nil {
		unix.Close(fd)
		return 0, err
	}
	return fd, nil
}

var optionEscapes = strings.NewReplacer(`\`, `\\`, ",", `\,`)

// attachByHelper has fusermount open the device and mount, and send the device over a socket.
func attachByHelper(dir string, opts Options, options []string) (int, error) {
	helper, err := fusermount()
	if err != nil {
		return 0, err
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(pair[0])
	theirs := os.NewFile(uintptr(pair[1]), "socket")
	options = append(options, "ro", "subtype="+fsName, "fsname="+optionEscapes.Replace(cmp.Or(opts.Source, fsName)))
	if opts.NoExec {
		options = append(options, "noexec")
	}
	cmd := exec.Command(helper, "-o", strings.Join(options, ","), "--", dir)
	cmd.Env, cmd.ExtraFiles = []string{"_FUSE_COMMFD=3"}, []*os.File{theirs}
	said, err := cmd.CombinedOutput()
	if theirs.Close(); err != nil {
		return 0, fmt.Errorf("%s: %w", bytes.TrimSpace(said), err)
	}
	return receiveDevice(pair[0])
}

func receiveDevice(socket int) (int, error) {
	control := make([]byte, unix.CmsgSpace(4))
	_, n, _, _, err := unix.Recvmsg(socket, make([]byte, 1), control, unix.MSG_CMSG_CLOEXEC)
	if err != nil {
		return 0, err
	}
	if messages, err := unix.ParseSocketControlMessage(control[:n]); err == nil && len(messages) == 1 {
		if fds, err := unix.ParseUnixRights(&messages[0]); err == nil && len(fds) == 1 {
			return fds[0], nil
		}
	}
	return 0, errors.New("fusermount did not pass on the device")
}
