package disk

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
)

// A layered format can hold only what differs from a parent.
type layered struct {
	name, format string
	unit, size   int
	identified   bool
	// write puts the layer at dir/name.
	write func(tb testing.TB, dir, name string, l containertest.Layer) string
}

func oneFile(build func(containertest.Layer) *containertest.File) func(testing.TB, string, string, containertest.Layer) string {
	return func(tb testing.TB, dir, name string, l containertest.Layer) string {
		return write(tb, dir, name, build(l).Data)
	}
}

func withDescriptor(createType string, build func(containertest.Layer) *containertest.File) func(testing.TB, string, string, containertest.Layer) string {
	return func(tb testing.TB, dir, name string, l containertest.Layer) string {
		write(tb, dir, name+"-delta", build(l).Data)
		extent := fmt.Sprintf(`RW %d %s "%s-delta"`, len(l.Data)/512, strings.ToUpper(createType), name)
		return write(tb, dir, name, containertest.VMDKDescriptor(l, createType, extent).Data)
	}
}

var layeredFormats = []layered{
	{"VHD", "VHD", 512, 3*mib + 4096, true, oneFile(func(l containertest.Layer) *containertest.File { return containertest.VHD(l, 512<<10) })},
	{"VHDX", "VHDX", 512, 3*mib + 4096, true, oneFile(func(l containertest.Layer) *containertest.File { return containertest.VHDX(l, 512) })},
	{"VHDX 4Kn", "VHDX", 4096, mib + 4096, true, oneFile(func(l containertest.Layer) *containertest.File { return containertest.VHDX(l, 4096) })},
	{"VMDK sparse", "VMDK", 4096, 2*mib + 1024, true, oneFile(func(l containertest.Layer) *containertest.File { return containertest.SparseVMDK(l, false) })},
	{"VMDK stream", "VMDK", 4096, mib/2 + 1024, true, oneFile(func(l containertest.Layer) *containertest.File { return containertest.SparseVMDK(l, true) })},
	{"VMDK COWD", "VMDK", 512, mib / 2, true, withDescriptor("vmfsSparse", containertest.COWD)},
	{"VMDK SEsparse", "VMDK", 4096, mib / 2, true, withDescriptor("seSparse", containertest.SESparse)},
	{"QCOW2", "QCOW2", 4096, 2*mib + 1024, false, oneFile(func(l containertest.Layer) *containertest.File {
		return containertest.QCOW2(l, containertest.QCOW2Options{})
	})},
	{"QCOW2 subclusters", "QCOW2", 512, 3 * mib, false, oneFile(func(l containertest.Layer) *containertest.File {
		return containertest.QCOW2(l, containertest.QCOW2Options{ClusterBits: 14, Extended: true})
	})},
}

// layers returns a sparse base and two generations of changes, called "base", "middle" and "top".
func (f layered) layers(folder string) (base, middle, top containertest.Layer) {
	base = changed(make([]byte, f.size), 1, f.unit)
	middle = changed(base.Data, 2, f.unit)
	middle.Parent, middle.ParentID = folder+"base", base.ID
	top = changed(middle.Data, 3, f.unit)
	top.Parent, top.ParentID = folder+"middle", middle.ID
	return base, middle, top
}

func TestParents(t *testing.T) {
	for _, f := range layeredFormats {
		t.Run(f.name, func(t *testing.T) {
			base, middle, top := f.layers(`C:\Virtual Machines\`)
			dir, elsewhere := t.TempDir(), t.TempDir()
			path := f.write(t, dir, "top", top)
			withoutParent := func(cause string, parents ...string) {
				t.Helper()
				im := mustOpen(t, path, parents...)
				wantWarnings(t, im, `the parent "middle" of "top" is missing`, cause)
				wantContent(t, im, top.Data, gapsWhere(f.size, cause, func(sector int) bool { return !top.Held(sector) })...)
			}
			withoutParent("--parent")

			basePath, middlePath := f.write(t, elsewhere, "BASE", base), f.write(t, elsewhere, "middle", middle)
			im := mustOpen(t, basePath)
			wantContent(t, im, base.Data)
			if im.Format() != f.format {
				t.Errorf("format %q", im.Format())
			}
			for i, im := range []*Image{mustOpen(t, f.write(t, elsewhere, "top", top)), mustOpen(t, path, elsewhere), mustOpen(t, path, middlePath)} {
				if f.identified || i == 1 { // or else a file beside its child is taken on its base name
					wantWarnings(t, im)
				} else {
					wantWarnings(t, im, `for "C:\\Virtual Machines\\base", which "middle" names`)
				}
				wantContent(t, im, top.Data)
			}
			wantWarnings(t, mustOpen(t, basePath, middlePath), "is not used")

			renamed := f.write(t, elsewhere, "exhibit 2", middle)
			im = mustOpen(t, path, renamed)
			wantContent(t, im, top.Data)
			if !f.identified {
				wantWarnings(t, im, "no identifier")
				return
			}
			wantWarnings(t, im)
			middle.ID++
			f.write(t, dir, "middle", middle)
			withoutParent("is another disk")
			wantContent(t, mustOpen(t, path, basePath, renamed), top.Data)
		})
	}
}

func TestChainsThatLoopAreRefused(t *testing.T) {
	for _, f := range layeredFormats {
		t.Run(f.name, func(t *testing.T) {
			dir, data := t.TempDir(), make([]byte, 16384)
			wantRefused(t, f.write(t, dir, "self", containertest.Layer{Data: data, ID: 1, Parent: "self", ParentID: 1}), "loops")
			f.write(t, dir, "b", containertest.Layer{Data: data, ID: 2, Parent: "a", ParentID: 1})
			wantRefused(t, f.write(t, dir, "a", containertest.Layer{Data: data, ID: 1, Parent: "b", ParentID: 2}), "loops")
		})
	}
}

func TestLongChains(t *testing.T) {
	dir, data := t.TempDir(), sample(1, 4096)
	write(t, dir, "0", data)
	for i := 1; i <= maxParents+1; i++ {
		l := containertest.Layer{Data: data, Held: func(int) bool { return false }, Parent: fmt.Sprint(i - 1)}
		write(t, dir, fmt.Sprint(i), containertest.QCOW2(l, containertest.QCOW2Options{ClusterBits: 9}).Data)
	}
	wantContent(t, mustOpen(t, filepath.Join(dir, fmt.Sprint(maxParents))), data)
	wantRefused(t, filepath.Join(dir, fmt.Sprint(maxParents+1)), "more than 255 parents")
}

func TestNamedFilesAreLookedForOnlyBesideTheImage(t *testing.T) {
	root, private := t.TempDir(), sample(1, 4096)
	outside := write(t, root, "private", private)
	write(t, root, "case/below/private", private)
	dir := filepath.Join(root, "case")
	naming := func(path string) [][]byte {
		l := containertest.Layer{Data: private, Held: func(int) bool { return false }, Parent: path}
		return [][]byte{
			containertest.QCOW2(l, containertest.QCOW2Options{ParentFormat: "raw"}).Data,
			containertest.VMDKDescriptor(containertest.Layer{}, "monolithicFlat", `RW 8 FLAT "`+path+`" 0`).Data,
		}
	}
	for _, path := range []string{outside, "../private", `..\private`, "below/private", "below", "..", "."} {
		for _, image := range naming(path) {
			wantContent(t, mustOpen(t, write(t, dir, "image", image)), private, gap{0, 4096, ""})
		}
	}

	testenv.Symlink(t, outside, filepath.Join(dir, "private"))
	for _, image := range naming("private") {
		path := write(t, dir, "image", image)
		wantContent(t, mustOpen(t, path), private, gap{0, 4096, "leads out of its folder"})
		wantContent(t, mustOpen(t, path, outside), private)

		// A working folder of links to the evidence is fine.
		link := filepath.Join(dir, "link")
		check(t, os.Symlink(write(t, root, "image", image), link))
		wantContent(t, mustOpen(t, link), private)
		check(t, os.Remove(link))
	}
}

func TestRawParentIsNotTakenForAContainer(t *testing.T) {
	dir := t.TempDir()
	guest := containertest.QCOW2(containertest.Layer{Data: sample(1, 8192)}, containertest.QCOW2Options{}).Data
	write(t, dir, "base", guest)
	grown := append(bytes.Clone(guest), make([]byte, 8192)...)
	l := containertest.Layer{Data: grown, Held: func(int) bool { return false }, Parent: "base"}
	im := mustOpen(t, write(t, dir, "top", containertest.QCOW2(l, containertest.QCOW2Options{ParentFormat: "raw"}).Data))
	wantContent(t, im, grown)
	wantWarnings(t, im, `"base" is 8192 bytes shorter`)
}
