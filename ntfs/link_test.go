package ntfs

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func reparseAttribute(tag uint32, data []byte) patch.Attribute {
	return patch.Resident(patch.ReparsePoint, "", append(le.AppendUint32(le.AppendUint32(nil, tag), uint32(len(data))), data...))
}

func junctionTo(target string) patch.Attribute {
	return reparseAttribute(tagJunction, append([]byte{0, 0, byte(2 * len(target)), 0, 0, 0, 0, 0}, patch.Units(target)...))
}

func wslLinkTo(target string) patch.Attribute {
	return reparseAttribute(tagLinuxSymlink, append([]byte{2, 0, 0, 0}, target...))
}

// remake gives /Users/ann/notes.txt other content, file attributes and more attributes.
func remake(m *patch.Image, data []byte, attributes uint32, more ...patch.Attribute) {
	m.Edit(m.Find("notes.txt"), func(r patch.Record) {
		r.Remove(patch.Data)
		r.AddFileAttributes(attributes)
		for _, a := range append(more, patch.Resident(patch.Data, "", data)) {
			r.Add(a)
		}
	})
}

func remade(t *testing.T, data []byte, attributes uint32, more ...patch.Attribute) (*Volume, *File) {
	t.Helper()
	m := testimage.Editable(t, "sample")
	remake(m, data, attributes, more...)
	v := openBytes(t, m.Bytes)
	return v, openStream(t, v, "Users/ann/notes.txt").File()
}

func TestLinksOfLinux(t *testing.T) {
	for target, want := range map[string]string{
		"photo.jpg": "photo.jpg", "../../Logs": "../../Logs", "/mnt/c/Logs": "../../Logs", `a\b`: "a%5Cb#0",
		"../../../Logs": "../../$Elsewhere/Logs", "/Logs": "../../$Elsewhere/Logs", "/../../Logs": "../../$Elsewhere/Logs",
		"/mnt/wsl/Logs": "../../$Elsewhere/mnt/wsl/Logs",
	} {
		wsl2, _ := remade(t, nil, fileReparsePoint, wslLinkTo(target))
		wsl1, _ := remade(t, []byte(target), fileReparsePoint, reparseAttribute(tagLinuxSymlink, []byte{1, 0, 0, 0}))
		interix, _ := remade(t, append([]byte(interixLink), patch.Units(target)...), fileSystem)
		for i, v := range []*Volume{wsl2, wsl1, interix} {
			got, err := v.ReadLink("Users/ann/notes.txt")
			if e := catalogPaths(v, (*Catalog).Entries)["Users/ann/notes.txt"]; got != want || e.Type != TypeLink || e.Size != 0 {
				t.Errorf("kind %d to %s: got %q, %v, and %+v", i, target, got, err, e)
			}
		}
	}
}

func TestOnlyASystemFileIsAnInterixLink(t *testing.T) {
	if _, f := remade(t, append([]byte(interixLink), patch.Units("target")...), 0); f.Type != TypeFile {
		t.Errorf("got a %v", f.Type)
	}
}

func TestAnInterixLinkInAClusterIsReadOnlyIfItCanBeOne(t *testing.T) {
	target := strings.Repeat("far/", 200) + "away"
	value := append([]byte(interixLink), patch.Units(target)...)
	for attributes, want := range map[uint32]Type{fileSystem: TypeLink, fileSystem | fileHidden: TypeFile} {
		m := testimage.Editable(t, "sample")
		copy(m.Stored("photo.jpg", "", 0), value)
		cluster := m.Runs("photo.jpg", patch.Data, "")[0].Cluster
		m.SetData(m.Find("photo.jpg"), patch.Layout{Runs: []patch.Run{{Cluster: cluster, Count: 1}}, Size: len(value), Initialised: len(value)})
		m.Edit(m.Find("photo.jpg"), func(r patch.Record) { r.AddFileAttributes(attributes) })
		f := openStream(t, openBytes(t, m.Bytes), "Users/ann/photo.jpg").File()
		if got, err := f.Target(); f.Type != want || (got == target) != (want == TypeLink) || err != nil {
			t.Errorf("attributes %#x: got a %v to %q, %v", attributes, f.Type, got, err)
		}
	}
}

func TestALinkKeepsItsOwnData(t *testing.T) {
	_, f := remade(t, []byte("hidden"), fileReparsePoint, wslLinkTo("photo.jpg"))
	if got, _ := salvageAll(f.Content()); f.Type != TypeLink || f.Size != 6 || string(got) != "hidden" {
		t.Errorf("got %q, and %+v", got, f.Metadata)
	}
}

func TestALinkWithNoTarget(t *testing.T) {
	v, _ := remade(t, nil, fileReparsePoint, junctionTo(""))
	if _, err := fs.Stat(v, "Users/ann/notes.txt"); !errors.Is(err, ErrCorrupt) {
		t.Error(err)
	}
}

func TestOtherDrivesDangleOnAVolumeThatKnowsItsOwn(t *testing.T) {
	for target, want := range map[string]string{`\??\C:\Logs`: "../../Logs", `\??\e:\Logs`: "../../Logs", `\??\D:\Logs`: "../../$Elsewhere/D/Logs"} {
		m := testimage.Editable(t, "sample")
		remake(m, nil, fileReparsePoint, junctionTo(target))
		m.Edit(m.Find("kernel.sys"), func(r patch.Record) {
			name := slices.Concat(r.Attribute(patch.FileName, "").Value()[:0x40], []byte{22, 0}, patch.Units("Documents and Settings"))
			le.PutUint64(name, RootRecord)
			r.SetAttributes(r.Attributes()[0], patch.Resident(patch.FileName, "", name), junctionTo(`\??\E:\Users`))
		})
		markDirty(m) // as the root's index lacks the junction
		if got, err := openBytes(t, m.Bytes).ReadLink("Users/ann/notes.txt"); got != want {
			t.Errorf("%s: got %q, %v", target, got, err)
		}
	}
}

func extendedAttribute(name string, value []byte) []byte {
	entry := slices.Concat([]byte{0, 0, 0, 0, 0, byte(len(name)), byte(len(value)), 0}, []byte(name), []byte{0}, value)
	entry = append(entry, make([]byte, -len(entry)&3)...)
	le.PutUint32(entry, uint32(len(entry)))
	return entry
}

func TestSpecialFiles(t *testing.T) {
	device := patch.Resident(patch.ExtendedAttributes, "", slices.Concat(extendedAttribute("$LXMOD", []byte{1, 2, 3, 4}),
		extendedAttribute("$LXDEV", []byte{8, 0, 0, 0, 1, 0, 0, 0})))
	for tag, want := range map[uint32]string{0x80000023: "socket", 0x80000024: "fifo", 0x80000025: "character device 8, 1", 0x80000026: "block device 8, 1", 0x80000027: ""} {
		if _, f := remade(t, nil, fileReparsePoint, reparseAttribute(tag, nil), device); f.Special() != want {
			t.Errorf("tag %#x: got %q", tag, f.Special())
		}
	}
	if _, f := remade(t, le.AppendUint64(le.AppendUint64([]byte("IntxCHR\x00"), 1), 3), fileSystem); f.Special() != "character device 1, 3" {
		t.Errorf("got %q", f.Special())
	}
}

func TestAppAliases(t *testing.T) {
	value := append([]byte{3, 0, 0, 0}, patch.Units("Pkg\x00Pkg!App\x00C:\\a.exe\x000\x00")...)
	_, f := remade(t, nil, fileReparsePoint, reparseAttribute(0x8000001B, value))
	if got, err := f.AppAlias(); got != (AppAlias{"Pkg", "Pkg!App", `C:\a.exe`}) || f.Special() != "app alias" {
		t.Errorf("got %+v, %v", got, err)
	}
	_, f = remade(t, nil, fileReparsePoint, reparseAttribute(0x8000001B, value[:36]))
	if got, err := f.AppAlias(); !errors.Is(err, ErrCorrupt) {
		t.Errorf("cut short: got %+v, %v", got, err)
	}
}

func TestExtendedAttributesUpToDamage(t *testing.T) {
	value := slices.Concat(extendedAttribute("A", []byte("one")), extendedAttribute("BB", []byte("other")))
	if got, err := parseExtendedAttributes(value); len(got) != 2 || got[1].Name != "BB" || string(got[1].Value) != "other" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	if got, err := parseExtendedAttributes(value[:len(value)-2]); len(got) != 1 || string(got[0].Value) != "one" || !errors.Is(err, ErrCorrupt) {
		t.Errorf("cut short: got %q, %v", got, err)
	}
}

func FuzzExtendedAttributes(f *testing.F) {
	f.Add(slices.Concat(extendedAttribute("A", []byte("one")), extendedAttribute("BB", nil)))
	f.Fuzz(func(t *testing.T, b []byte) {
		all, _ := parseExtendedAttributes(b)
		for _, a := range all {
			if !bytes.Contains(b, a.Value) {
				t.Errorf("%q is not in the input", a.Value)
			}
		}
	})
}
