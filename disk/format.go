package disk

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/ntfsz/ntfsz/disk/internal/clone"
	"github.com/ntfsz/ntfsz/disk/internal/ewf"
	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/disk/internal/qcow2"
	"github.com/ntfsz/ntfsz/disk/internal/vhd"
	"github.com/ntfsz/ntfsz/disk/internal/vhdx"
	"github.com/ntfsz/ntfsz/disk/internal/vmdk"
)

const rawFormat = "raw"

const (
	unpack  = "unpack it, and open the image inside"
	convert = "convert it with 'qemu-img convert -O raw'"
	logical = "it holds copies of files, not a volume; export them with the tool that made it, and open the $MFT if it has one"
)

// refused lists the files that hold evidence in a form that we cannot read.
var refused = []struct {
	offset              int64
	magic, name, advice string
}{
	{0, "EVF2\r\n\x81\x00", "an Ex01 image", "convert it to E01 or raw with EnCase or a recent ewfexport"},
	{0, "LVF\t\r\n\xff\x00", "an L01 logical evidence file", logical},
	{0, "LEF2\r\n\x81\x00", "an Lx01 logical evidence file", logical},
	{0, "ADSEGMENTEDFILE", "an AD1 logical image", logical},
	{0, "ADCRYPT\x00", "an image encrypted by FTK Imager", "decrypt it with FTK Imager"},
	{0, "AFF10\r\n\x00", "an AFF image", "convert it with 'affconvert -r'"},
	{0, "MSWIM\x00\x00\x00", "a WIM archive", "it holds files, not a volume; unpack it with wimlib-imagex or 7-Zip"},
	{64, "\x7f\x10\xda\xbe", "a VirtualBox VDI image", convert},
	{0, "QED\x00", "a QED image", convert},
	{0, "WithoutFreeSpace", "a Parallels image", convert},
	{0, "WithouFreSpacExt", "a Parallels image", convert},
	{0, zipMagic, "a zip file", unpack},
	{0, "7z\xbc\xaf\x27\x1c", "a 7z archive", unpack},
	{0, "Rar!\x1a\x07", "a RAR archive", unpack},
	{257, "ustar", "a tar or OVA archive", unpack},
}

const zipMagic = "PK\x03\x04"

// openContainer opens f as what its content says that it is.
func openContainer(f *media.File) (*media.Container, error) {
	switch {
	case f.Size() == 0:
		return nil, errEmpty
	case vhd.Detect(f): // first, because a fixed VHD starts with whatever its guest wrote
		return vhd.Open(f)
	case f.Has(0, ewf.Magic):
		return ewf.Open(f)
	case f.Has(0, vhdx.Magic):
		return vhdx.Open(f)
	case f.Has(0, qcow2.Magic):
		return qcow2.Open(f)
	case vmdk.Detect(f):
		return vmdk.Open(f)
	case f.Has(0, clone.NTFSCloneMagic):
		return clone.OpenNTFSClone(f)
	case f.Has(0, clone.PartcloneMagic):
		return clone.OpenPartclone(f)
	case isAFF4(f):
		return nil, errors.New("this is an AFF4 image: export it as raw with aff4imager or pyaff4")
	}
	for _, r := range refused {
		if f.Has(r.offset, r.magic) {
			return nil, fmt.Errorf("this is %s: %s", r.name, r.advice)
		}
	}
	if err := refuseCompressed(f); err != nil {
		return nil, err
	}
	return openRaw(f)
}

var errEmpty = errors.New("the file is empty: check that it was copied in full")

func openRaw(f *media.File) (*media.Container, error) {
	if f.Size() == 0 {
		return nil, errEmpty
	}
	return &media.Container{Format: rawFormat, Disk: f.Disk}, nil
}

// isAFF4 looks for the volume's URN in a zip file's first member or its comment.
func isAFF4(f *media.File) bool {
	if !f.Has(0, zipMagic) {
		return false
	}
	size := min(f.Size(), 512)
	for _, off := range []int64{0, f.Size() - size} {
		b, _ := f.Bytes(off, size) // what is unreadable matches nothing
		if bytes.Contains(b, []byte("aff4://")) || bytes.Contains(b, []byte("aff4%3A")) {
			return true
		}
	}
	return false
}
