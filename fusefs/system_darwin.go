package fusefs

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

const (
	errDeadMount = unix.ENXIO
	capNoOpenDir = 0
)

func checkFUSE(Options) error {
	for _, bundle := range []string{"/Library/Filesystems/macfuse.fs", "/Library/Filesystems/osxfuse.fs"} {
		if _, err := os.Stat(bundle); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%w: install macFUSE ('brew install --cask macfuse'), or use extract", ErrNoFUSE)
}

func mountHint(Options) string {
	return "; check that macFUSE is allowed under Privacy & Security in System Settings"
}

func unmountIdle(dir string) error { return unix.Unmount(dir, 0) }
func detach(dir string) error      { return unix.Unmount(dir, unix.MNT_FORCE) }

// isOurMount takes any FUSE mount for ours, since macFUSE does not keep the subtype.
func isOurMount(dir string) bool {
	count, _ := unix.Getfsstat(nil, unix.MNT_NOWAIT)
	mounts := make([]unix.Statfs_t, max(count, 0))
	count, _ = unix.Getfsstat(mounts, unix.MNT_NOWAIT)
	for _, m := range mounts[:max(min(count, len(mounts)), 0)] {
		if unix.ByteSliceToString(m.Mntonname[:]) == dir && strings.Contains(unix.ByteSliceToString(m.Fstypename[:]), "fuse") {
			return true
		}
	}
	return false
}

// serve mounts f, and closes done once the mount is gone.
func serve(f *fileSystem, dir string, done chan<- struct{}) error {
	opts := f.protocolOptions()
	opts.Name, opts.FsName, opts.Options = fsName, f.opts.Source, append(f.opts.accessOptions(), "ro")
	if f.opts.NoExec {
		opts.Options = append(opts.Options, "noexec")
	}
	server, err := fuse.NewServer(f, dir, opts)
	if err != nil {
		return err
	}
	f.kernelFlags = server.KernelSettings().Flags64()
	go func() {
		defer close(done)
		server.Serve()
	}()
	if err := server.WaitMount(); err != nil {
		return errors.Join(err, unmount(dir, f.log))
	}
	return nil
}

func setPlatformAttr(attr *fuse.Attr, n *node) {
	attr.Crtime_, attr.Crtimensec_ = timespec(n.Times.Created)
}
