//go:build linux || darwin

package fusefs

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	fsName  = "ntfsz"
	maxRead = 1 << 20
)

// Mount serves v at the folder dir, and returns once it is ready. Root needs no
// helper program; other users need fusermount3. A mount that a killed server
// left at dir is removed first.
func Mount(v *ntfs.Volume, dir string, opts Options) (*Server, error) {
	if err := checkFUSE(opts); err != nil {
		return nil, err
	}
	fs := newFileSystem(v, opts)
	dir, err := prepareMountPoint(dir, fs.log)
	if err != nil {
		return nil, err
	}
	s := &Server{done: make(chan struct{})}
	s.unmount = func() error { return unmount(dir, fs.log) }
	if err := serve(fs, dir, s.done); err != nil {
		return nil, fmt.Errorf("cannot mount on %s: %s%s", dir, strings.TrimSpace(err.Error()), mountHint(opts))
	}
	return s, nil
}

func (f *fileSystem) protocolOptions() *fuse.MountOptions {
	return &fuse.MountOptions{
		MaxWrite:             maxRead,
		MaxBackground:        64,
		EnableSymlinkCaching: true,
		// Or else each read would ask whether the file has changed.
		ExplicitDataCacheControl: true,
		ExtraCapabilities:        fuse.CAP_EXPORT_SUPPORT,
		IgnoreSecurityLabels:     true,
		DisableSplice:            true,
		Logger:                   log.New(f.log, "FUSE: ", 0),
	}
}

// accessOptions are the mount options that say who may do what.
func (o Options) accessOptions() (list []string) {
	if o.AllowOther {
		list = append(list, "allow_other")
	}
	if o.UID != nil || o.GID != nil || o.FileMode != nil || o.FolderMode != nil {
		list = append(list, "default_permissions")
	}
	return list
}

// prepareMountPoint returns dir's real path, once it is a folder fit to mount on.
func prepareMountPoint(dir string, log *faultLog) (string, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	// A dead mount cannot be resolved, but its parent can.
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	} else if parent, err := filepath.EvalSymlinks(filepath.Dir(dir)); err == nil {
		dir = filepath.Join(parent, filepath.Base(dir))
	}
	// Unlike stat, statfs is never answered from the kernel's cache.
	err = syscall.Statfs(dir, new(syscall.Statfs_t))
	switch dead := errors.Is(err, errDeadMount); {
	case dead && isOurMount(dir):
		if err := detach(dir); err != nil {
			return "", fmt.Errorf("%s holds a mount whose server is gone, and it cannot be removed: %w", dir, err)
		}
		log.report(fmt.Errorf("removed the mount that a killed server left at %s", dir))
	case dead:
		return "", fmt.Errorf("%s holds another program's mount whose server is gone: unmount it first", dir)
	case isOurMount(dir):
		return "", fmt.Errorf("%s already has an image mounted: unmount it first, or choose another folder", dir)
	}
	switch info, err := os.Stat(dir); {
	case errors.Is(err, os.ErrNotExist):
		return "", fmt.Errorf("the mount point %s does not exist: make the folder first", dir)
	case err != nil:
		return "", err
	case !info.IsDir():
		return "", fmt.Errorf("the mount point %s is not a folder", dir)
	}
	return dir, nil
}

// unmount does not use go-fuse's Unmount, which cannot detach, and which waits
// for ever if another namespace holds a copy of the mount.
func unmount(dir string, log *faultLog) error {
	if !isOurMount(dir) || unmountIdle(dir) == nil {
		return nil
	}
	if err := detach(dir); err != nil {
		return fmt.Errorf("cannot unmount %s: %w", dir, err)
	}
	log.report(fmt.Errorf("%s was busy, so it was detached: programs that still use it will get errors", dir))
	return nil
}
