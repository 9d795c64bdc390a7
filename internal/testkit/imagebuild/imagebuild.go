//go:build linux

// Package imagebuild writes NTFS images for tests and benchmarks, with tools
// that share no code with ntfsz: mkntfs formats, ntfs-3g writes files and their
// LZNT1 units, and wimlib compresses WOF chunks. It needs root, gcc, and
// Debian's ntfs-3g, fuse3 and libwim15.
package imagebuild

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ntfsz/ntfsz/internal/testkit/peers"
)

// Geometry describes a volume. Clusters default to 4096 bytes, and sectors to 512.
type Geometry struct{ Size, Cluster, Sector int64 }

// Format makes an empty volume in a new sparse file.
func Format(image, label string, g Geometry) error {
	if err := cmp.Or(os.WriteFile(image, nil, 0o666), os.Truncate(image, g.Size)); err != nil {
		return err
	}
	number := func(n int64) string { return strconv.FormatInt(n, 10) }
	return run("mkntfs", "--force", "--quick", "--label", label,
		"--cluster-size", number(cmp.Or(g.Cluster, 4096)), "--sector-size", number(cmp.Or(g.Sector, 512)), image)
}

func run(name string, args ...string) error {
	if out, err := exec.Command(name, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", name, err, out)
	}
	return nil
}

// Sums maps paths from a volume's root to the SHA-256 of what was written there.
type Sums map[string][sha256.Size]byte

// Save writes the sums as sha256sum does.
func (s Sums) Save(path string) error {
	var text []byte
	for _, name := range slices.Sorted(maps.Keys(s)) {
		text = fmt.Appendf(text, "%x  %s\n", s[name], name)
	}
	return os.WriteFile(path, text, 0o666)
}

// A Writer adds to a mounted volume. Its first error is kept for Edit to return.
type Writer struct {
	Sums    Sums
	root    string
	scratch string
	wimlib  map[string]*peers.Peer
	err     error
}

// Edit mounts image with ntfs-3g while fill runs. What is written is added to sums.
func Edit(image string, sums Sums, fill func(*Writer)) error {
	scratch, err := os.MkdirTemp("", "imagebuild")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	w := &Writer{Sums: sums, root: filepath.Join(scratch, "root"), scratch: scratch, wimlib: map[string]*peers.Peer{}}
	if err := os.Mkdir(w.root, 0o777); err != nil {
		return err
	}
	unmount, err := Serve(exec.Command("ntfs-3g", "-o", "no_detach,compression,big_writes,streams_interface=windows", image, w.root), w.root)
	if err != nil {
		return err
	}
	fill(w)
	for _, peer := range w.wimlib {
		w.Check(peer.Close())
	}
	return errors.Join(w.err, unmount())
}

// Serve starts a FUSE server that stays in the foreground, and waits until dir is mounted.
func Serve(server *exec.Cmd, dir string) (unmount func() error, err error) {
	var before, now unix.Stat_t
	if err := cmp.Or(unix.Stat(dir, &before), server.Start()); err != nil {
		return nil, err
	}
	exited := make(chan error, 1)
	go func() { exited <- server.Wait() }()
	for unix.Stat(dir, &now) != nil || now.Dev == before.Dev {
		select {
		case err := <-exited:
			return nil, errors.Join(fmt.Errorf("%s ended without mounting", server), err)
		case <-time.After(200 * time.Microsecond):
		}
	}
	return func() error {
		if err := unix.Unmount(dir, unix.MNT_DETACH); err != nil {
			return err
		}
		return <-exited
	}, nil
}

// Check keeps err if it is the first.
func (w *Writer) Check(err error) { w.err = cmp.Or(w.err, err) }

// Path returns where a file of the volume is mounted.
func (w *Writer) Path(name string) string { return w.root + "/" + name }

// Folder makes a folder, and those above it.
func (w *Writer) Folder(name string) { w.Check(os.MkdirAll(w.Path(name), 0o777)) }

// CompressedFolder makes a folder whose new files are compressed with LZNT1.
func (w *Writer) CompressedFolder(name string) {
	const compressed = 0x800
	w.Folder(name)
	w.Attribute(name, "system.ntfs_attrib", binary.LittleEndian.AppendUint32(nil, compressed))
}

// Attribute sets one of ntfs-3g's extended attributes.
func (w *Writer) Attribute(name, attribute string, value []byte) {
	if err := unix.Lsetxattr(w.Path(name), attribute, value, 0); err != nil {
		w.Check(fmt.Errorf("setting %s of %s: %w", attribute, name, err))
	}
}

// File writes a file or FILE:STREAM, and records its sum.
func (w *Writer) File(name string, content []byte) {
	w.write(name, content)
	w.Sums[name] = sha256.Sum256(content)
}

func (w *Writer) write(name string, content []byte) {
	err := os.WriteFile(w.Path(name), content, 0o666)
	if errors.Is(err, os.ErrNotExist) {
		w.Folder(filepath.Dir(name))
		err = os.WriteFile(w.Path(name), content, 0o666)
	}
	w.Check(err)
}

// Hole makes a file that is one hole.
func (w *Writer) Hole(name string, size int64) {
	w.write(name, nil)
	w.Check(os.Truncate(w.Path(name), size))
}

// HardLink gives a file another name.
func (w *Writer) HardLink(existing, name string) {
	w.Check(os.Link(w.Path(existing), w.Path(name)))
	w.Sums[name] = w.Sums[existing]
}

// Reparse gives a file a reparse point. ntfs-3g can do no more with it after that.
func (w *Writer) Reparse(name string, tag uint32, data []byte) {
	header := binary.LittleEndian.AppendUint64(nil, uint64(len(data))<<32|uint64(tag))
	w.Attribute(name, "system.ntfs_reparse_data", append(header, data...))
}
