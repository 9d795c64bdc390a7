// Package vmdk reads VMware's virtual disks.
//
// A text descriptor, in a file of its own or inside a sparse file, lists the
// extents that make up the disk, and names the parent if it is a snapshot.
// An extent is flat, all zeros, or sparse in one of three layouts.
package vmdk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// Format is the container's name.
const Format = "VMDK"

const sectorSize = 512

var le = binary.LittleEndian

var errExtent = errors.New("this is one extent of a VMDK: open its descriptor, the small .vmdk file " +
	"whose name lacks the ending such as -s001, -delta or -sesparse")

// Detect reports whether f is a descriptor or a sparse extent.
func Detect(f *media.File) bool {
	head, err := f.Bytes(0, min(f.Size(), sectorSize))
	if err != nil {
		return false
	}
	text := strings.ToLower(strings.TrimLeft(string(head), "\ufeff \t\r\n"))
	return isSparse(f) || strings.HasPrefix(text, "# disk descriptorfile") ||
		(strings.HasPrefix(text, "#") || strings.HasPrefix(text, "version=")) && strings.Contains(text, "\nparentcid=")
}

func isSparse(f *media.File) bool {
	return f.Has(0, hostedMagic) || f.Has(0, cowdMagic) || f.Has(0, seSparseMagic)
}

// Open opens the VMDK whose descriptor is, or is in, f.
func Open(f *media.File) (*media.Container, error) {
	text, err := readDescriptor(f)
	if err != nil {
		return nil, err
	}
	d, err := parseDescriptor(text)
	if err != nil {
		return nil, fmt.Errorf("the VMDK's descriptor cannot be used: %w", err)
	}
	c := &media.Container{
		Format: Format, ID: contentID(d.values["cid"]), UUID: d.uuid("image"), Revision: d.uuid("modification"), Parent: d.parent(),
	}

	disk := new(media.Concat)
	for _, e := range d.extents {
		var read media.ReadFunc
		if isSparse(f) && len(d.extents) == 1 {
			// The extent is this file, whatever it was once called.
			if read, err = openSparse(c, f, 0); err != nil {
				return nil, err
			}
		} else if read, err = d.openExtent(c, f, e, disk.Size()); err != nil {
			err = fmt.Errorf("VMDK extent %q cannot be read: %w", media.Base(e.path), err)
			c.Warnf("%v", err)
			read = media.Absent(err)
		}
		disk.Append(read, e.offset, e.size)
	}
	c.Disk = disk
	c.Detailf("Type", "%s", d.values["createtype"])
	c.Detailf("Identifier", "%s", c.ID)
	c.Detailf("UUID", "%s", c.UUID)
	c.Detailf("Extents", "%d", len(d.extents))
	return c, nil
}

// parent describes the disk under a snapshot. VMware gives its name and its
// CID, and VirtualBox only its UUID.
func (d *descriptor) parent() *media.Parent {
	p := &media.Parent{Format: Format}
	if hint := d.values["parentfilenamehint"]; hint != "" {
		p.Paths = d.spellings(hint)
	}
	switch cid, uuid := contentID(d.values["parentcid"]), d.uuid("parent"); {
	case cid != "" && (uuid == "" || p.Paths != nil):
		p.IDs = []string{cid}
	case uuid != "":
		p.IDs, p.Revision = []string{uuid}, d.uuid("parentmodification")
		p.Recognise = func(f *media.File) bool { return uuidOf(f) == uuid }
	case p.Paths == nil:
		return nil
	}
	return p
}

func uuidOf(f *media.File) string {
	if !Detect(f) {
		return ""
	}
	text, err := readDescriptor(f)
	if err != nil {
		return ""
	}
	d, err := parseDescriptor(text)
	if err != nil {
		return ""
	}
	return d.uuid("image")
}

func readDescriptor(f *media.File) (string, error) {
	off, size := int64(0), f.Size()
	if isSparse(f) {
		if !f.Has(0, hostedMagic) {
			return "", errExtent
		}
		header, err := f.Bytes(0, sectorSize)
		if err != nil {
			return "", err
		}
		off, size = media.Offset(le.Uint64(header[28:]), sectorSize), media.Offset(le.Uint64(header[36:]), sectorSize)
		if off == 0 {
			return "", errExtent
		}
	}
	b, err := f.Bytes(off, min(size, maxDescriptorSize+1))
	if err != nil {
		return "", err
	}
	b, _, _ = bytes.Cut(b, []byte{0})
	switch {
	case len(b) > maxDescriptorSize:
		return "", errors.New("the VMDK's descriptor is larger than 4 MiB")
	case len(bytes.TrimSpace(b)) == 0:
		return "", errExtent
	}
	return string(b), nil
}

// openExtent opens the extent that lies at start on the disk.
func (d *descriptor) openExtent(c *media.Container, holder *media.File, e extent, start int64) (media.ReadFunc, error) {
	switch e.kind {
	case "ZERO":
		return media.Zeros, nil
	case "FLAT", "VMFS", "VMFSRAW", "VMFSRDM", "SPARSE", "VMFSSPARSE", "SESPARSE":
	default:
		return nil, fmt.Errorf("its type %q is not known", e.kind)
	}
	f, err := holder.Extent(c, d.spellings(e.path)...)
	switch {
	case err != nil:
		return nil, err
	case f.Same(holder) && !isSparse(f):
		return nil, errors.New("it is the descriptor itself")
	case e.sparse():
		return openSparse(c, f, start)
	case f.Size() < e.offset+e.size:
		c.Warnf("VMDK extent %q is cut short: it has %d bytes of %d", f.Name(), f.Size(), e.offset+e.size)
	}
	return f.Read, nil
}
