package disk

import (
	"bytes"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
)

// writeVirtualBox writes a VMDK that knows its parent only by UUID, and has
// the revision 1. A parent of 0 is none.
func writeVirtualBox(t *testing.T, dir, name string, l containertest.Layer, parent, parentRevision byte) string {
	uuid := func(b byte) string { return fmt.Sprintf("%08X-0000-0000-0000-%012X", b, b) }
	f := containertest.SparseVMDK(l, false)
	clear(f.Data[512:1024])
	copy(f.Data[512:], fmt.Sprintf("# Disk DescriptorFile\nCID=1234\nparentCID=ffffffff\nRW %d SPARSE %q\n"+
		"ddb.uuid.image=%q\nddb.uuid.parent=%q\nddb.uuid.modification=%q\nddb.uuid.parentmodification=%q\n",
		len(l.Data)/512, name, uuid(l.ID), uuid(parent), uuid(1), uuid(parentRevision)))
	return write(t, dir, name, f.Data)
}

func TestVirtualBoxParents(t *testing.T) {
	base, middle, top := layered{unit: 4096, size: mib / 2}.layers("")
	machine, elsewhere := filepath.Join(t.TempDir(), "machine"), t.TempDir()
	snapshots := filepath.Join(machine, "Snapshots")
	path := writeVirtualBox(t, snapshots, "{top}.vmdk", top, middle.ID, 1)
	wantMissing := func(cause string, parents ...string) {
		t.Helper()
		im := mustOpen(t, path, parents...)
		wantWarnings(t, im, `the parent "00000002-0000-0000-0000-000000000002" of "{top}.vmdk" is missing`, cause)
		wantContent(t, im, top.Data, gapsWhere(len(top.Data), cause, func(sector int) bool { return !top.Held(sector) })...)
	}
	wantWhole := func(parents ...string) {
		t.Helper()
		im := mustOpen(t, path, parents...)
		wantWarnings(t, im)
		wantContent(t, im, top.Data)
	}
	basePath := writeVirtualBox(t, elsewhere, "exhibit 1", base, 0, 0)
	middlePath := writeVirtualBox(t, elsewhere, "exhibit 2", middle, base.ID, 0)
	wantMissing("--parent")
	wantMissing(`another disk, or has changed since: its identifier is "00000001-`, basePath)
	wantWhole(elsewhere)
	wantWhole(basePath, middlePath)

	write(t, machine, "a note.vmdk", []byte("no disk"))
	writeVirtualBox(t, machine, "disk.vmdk", base, 0, 0)
	writeVirtualBox(t, snapshots, "{middle}.vmdk", middle, base.ID, 0)
	wantWhole()

	writeVirtualBox(t, machine, "disk copy.vmdk", base, 0, 0)
	wantWarnings(t, mustOpen(t, path), "both have the identifier")
	wantWarnings(t, mustOpen(t, writeVirtualBox(t, snapshots, "{top}.vmdk", top, middle.ID, 7)), `"{middle}.vmdk" was written to after`)
}

func TestVirtualBoxVHDFindsItsBaseOneFolderUp(t *testing.T) {
	base, middle, _ := layered{unit: 512, size: mib / 2}.layers(`C:\VMs\`)
	dir, child := t.TempDir(), containertest.VHD(middle, 65536)
	copy(child.Data[len(child.Data)-512+28:], "vbox")
	write(t, dir, "base", containertest.VHD(base, 65536).Data)
	wantContent(t, mustOpen(t, write(t, dir, "Snapshots/{middle}.vhd", child.Seal().Data)), middle.Data)
}

func TestAFileTakenOnItsBaseNameIsDoubted(t *testing.T) {
	dir, data := t.TempDir(), sample(1, 4096)
	base := write(t, dir, "base", data)
	for recorded, doubted := range map[string]bool{"base": false, "./base": false, base: false, "../other/base": true, "/var/lib/base": true} {
		l := containertest.Layer{Data: data, Held: func(int) bool { return false }, Parent: recorded}
		for _, image := range []*containertest.File{
			containertest.QCOW2(l, containertest.QCOW2Options{ParentFormat: "raw"}),
			containertest.VMDKDescriptor(containertest.Layer{}, "monolithicFlat", `RW 8 FLAT "`+recorded+`" 0`),
		} {
			path := write(t, dir, "image", image.Data)
			if wantWarnings(t, mustOpen(t, path, base)); doubted {
				wantWarnings(t, mustOpen(t, path), recorded, "no identifier")
			} else {
				wantWarnings(t, mustOpen(t, path))
			}
		}
	}
}

func TestAParentInAnUnknownFormatIsNotReadAsRaw(t *testing.T) {
	dir, data := t.TempDir(), sample(1, 4096)
	write(t, dir, "base", data)
	l := containertest.Layer{Data: data, Held: func(int) bool { return false }, Parent: "base"}
	path := write(t, dir, "top", containertest.QCOW2(l, containertest.QCOW2Options{ParentFormat: "luks"}).Data)
	wantContent(t, mustOpen(t, path), data, gap{0, 4096, "is raw, not luks"})
}

func TestVMDKCodePages(t *testing.T) {
	data := sample(1, 4096)
	for _, c := range []struct{ declared, stored, file string }{
		{"windows-1252", "B\xfcro", "Büro"},
		{"windows-1252", "B\xfcro", "Bu\u0308ro"}, // copied through macOS
		{"windows-1252", "Büro", "Büro"},          // edited as UTF-8
		{"windows-1251", "\xe4\xe8\xf1\xea", "диск"},
		{"Shift_JIS", "\x95\x5c", "表"}, // its second byte is a backslash
		{"GBK", "\xb4\xc5\xc5\xcc", "磁盘"},
		{"windows-949-2000", "\xc7\xd1", "한"},
		{"UTF-8", "Büro", "Büro"},
	} {
		dir := t.TempDir()
		write(t, dir, c.file+"-flat.vmdk", data)
		text := containertest.VMDKDescriptor(containertest.Layer{}, "monolithicFlat", `RW 8 FLAT "`+c.stored+`-flat.vmdk" 0`).Data
		im := mustOpen(t, write(t, dir, "disk.vmdk", bytes.Replace(text, []byte("\nCID"), []byte("\r\nencoding=\""+c.declared+"\"\r\nCID"), 1)))
		wantWarnings(t, im)
		wantContent(t, im, data)
	}
}
