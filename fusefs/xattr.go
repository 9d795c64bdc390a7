//go:build linux || darwin

package fusefs

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/ntfsz/ntfsz/ntfs"
)

type xattr struct{ name, value string }

func (f *fileSystem) xattrs(id uint64) ([]xattr, error) {
	n, err := f.node(id)
	// Linux serves no user attribute of a link, and to list one fails rsync -X.
	if err != nil || n.Type == ntfs.TypeLink {
		return nil, err
	}
	all := []xattr{
		{"user.ntfsz.algorithm", n.Algorithm.String()},
		{"user.ntfsz.record", strconv.FormatUint(n.Record, 10)},
		{"user.ntfsz.created", n.Times.Created.String()},
	}
	if owner, err := f.vol.Owner(n.Metadata); err != nil {
		f.log.report(fmt.Errorf("a file's owner is unknown: %w", err))
	} else if owner != "" {
		all = append(all, xattr{"user.ntfsz.owner", string(owner)})
	}
	if !n.HasStreams || n.inDeleted && !n.Deleted {
		return all, nil
	}
	file, err := f.vol.File(n.Record)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, s := range file.Streams() {
		names = append(names, s.Name())
	}
	return append(all, xattr{"user.ntfsz.streams", strings.Join(names, "\n")}), nil
}

func (f *fileSystem) GetXAttr(_ <-chan struct{}, in *fuse.InHeader, name string, dest []byte) (uint32, fuse.Status) {
	all, err := f.xattrs(in.NodeId)
	if err != nil {
		return 0, f.fail(err)
	}
	for _, x := range all {
		if x.name == name {
			return reply(dest, x.value)
		}
	}
	return 0, fuse.ENOATTR
}

func (f *fileSystem) ListXAttr(_ <-chan struct{}, in *fuse.InHeader, dest []byte) (uint32, fuse.Status) {
	all, err := f.xattrs(in.NodeId)
	if err != nil {
		return 0, f.fail(err)
	}
	var names strings.Builder
	for _, x := range all {
		names.WriteString(x.name + "\x00")
	}
	return reply(dest, names.String())
}

func reply(dest []byte, value string) (uint32, fuse.Status) {
	if copy(dest, value) < len(value) {
		return uint32(len(value)), fuse.ERANGE
	}
	return uint32(len(value)), fuse.OK
}
