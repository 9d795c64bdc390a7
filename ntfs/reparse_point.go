package ntfs

import (
	"fmt"
	"strings"

	"github.com/ntfsz/ntfsz/internal/names"
)

// $REPARSE_POINT is a u32 tag, a u16 length, two spare bytes and the data. It
// hands the file to a Windows driver: the unnamed stream may not be the content.

const (
	tagJunction      = 0xA0000003
	tagSymlink       = 0xA000000C
	tagLinuxSymlink  = 0xA000001D
	tagDeduplication = 0x80000013
	tagWOF           = 0x80000017
	tagCloud         = 0x9000001A
	tagCloudVariants = 0x0000F000

	reparseHeaderSize = 8
)

type reparsePoint struct {
	tag  uint32
	data []byte
	err  error // it exists but cannot be read
}

func parseReparsePoint(b []byte) reparsePoint {
	if len(b) < reparseHeaderSize || reparseHeaderSize+int(u16(b, 4)) > len(b) {
		return reparsePoint{err: corruptf("reparse point: %d bytes are too few for its data", len(b))}
	}
	return reparsePoint{tag: u32(b, 0), data: b[reparseHeaderSize : reparseHeaderSize+int(u16(b, 4))]}
}

func (f *File) loadReparsePoint() {
	s := f.attributeStream(typeReparsePoint, "")
	if s == nil {
		return
	}
	b, err := s.readWhole(maxReparseSize)
	if err != nil {
		f.reparse.err = fmt.Errorf("reparse point: %w", err)
		return
	}
	f.reparse = parseReparsePoint(b)
}

func (r reparsePoint) isLink() bool {
	return r.tag == tagJunction || r.tag == tagSymlink || r.tag == tagLinuxSymlink
}

func (r reparsePoint) isWindowsLink() bool { return r.tag == tagJunction || r.tag == tagSymlink }

func (r reparsePoint) isRelative() bool {
	return r.tag == tagSymlink && len(r.data) >= 12 && u32(r.data, 8)&1 != 0
}

// target returns a link's target. Symlinks and junctions start with the offset
// and length of the substitute name and of the print name; symlinks add flags.
// WSL's links start with a u32 version.
func (r reparsePoint) target() (string, error) {
	if r.tag == tagLinuxSymlink && len(r.data) > 4 {
		return strings.ToValidUTF8(string(r.data[4:]), "\uFFFD"), nil
	}
	base := 8
	if r.tag == tagSymlink {
		base = 12
	}
	if len(r.data) >= base {
		start := base + int(u16(r.data, 0))
		if end := start + int(u16(r.data, 2)); end <= len(r.data) {
			return names.FromUTF16(r.data[start:end]), nil
		}
	}
	return "", corruptf("reparse point: %d bytes are too few for the link's target", len(r.data))
}

// ReparseTag returns the tag of the file's reparse point, or 0.
func (f *File) ReparseTag() uint32 { return f.reparse.tag }
