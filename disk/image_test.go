package disk

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestAnyOtherFileIsRaw(t *testing.T) {
	for _, data := range [][]byte{{0}, []byte("# notes\n"), sample(1, 100001)} {
		im := openBytes(t, data)
		wantContent(t, im, data)
		wantWarnings(t, im)
		wantPartitions(t, im, "", nil)
		if im.Format() != "raw" {
			t.Errorf("format %q", im.Format())
		}
	}
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	zipped := func(comment string) []byte {
		var buf bytes.Buffer
		w := zip.NewWriter(&buf)
		member, err := w.Create("disk.img")
		check(t, err)
		_, err = member.Write(sample(3, 4096))
		check(t, errors.Join(err, w.SetComment(comment), w.Close()))
		return buf.Bytes()
	}
	var gzipped, tarred bytes.Buffer
	check(t, gzip.NewWriter(&gzipped).Close())
	check(t, tar.NewWriter(&tarred).WriteHeader(&tar.Header{Name: "disk.ovf"}))

	dir := t.TempDir()
	for message, data := range map[string][]byte{
		"a zip file: unpack": zipped(""),
		"an AFF4 image":      zipped("aff4://685e15cc-d0fb-4dbc-ba47-48117fc77044"),
		"a gzip file":        gzipped.Bytes(),
		"a tar or OVA":       tarred.Bytes(),
		"an Ex01 image":      []byte("EVF2\r\n\x81\x00\x02\x01"),
		"an L01 logical":     []byte("LVF\t\r\n\xff\x00\x01\x01\x00"),
		"cut short":          []byte("EVF\t\r\n\xff\x00\x01\x01\x00\x00\x00"),
	} {
		path := write(t, dir, "evidence.img", data)
		wantRefused(t, path, message)
		im, err := Open(path, Options{Raw: true})
		check(t, err)
		wantContent(t, im, data)
		check(t, im.Close())
	}
	wantRefused(t, write(t, dir, "empty", nil), "the file is empty")
	wantRefused(t, dir, "this is a folder")
	if _, err := Open(filepath.Join(dir, "absent"), Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an absent file: got %v", err)
	}
	if _, err := Open(filepath.Join(dir, "evidence.img"), Options{Parents: []string{"absent"}}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an absent parent: got %v", err)
	}
}

func TestFileThatShrinksOrIsClosed(t *testing.T) {
	data := sample(1, 65536)
	path := write(t, t.TempDir(), "image", data)
	im := mustOpen(t, path)
	check(t, os.Truncate(path, 40000))
	wantContent(t, im, data, gap{40000, 65536, "shrunk"})
	check(t, im.Close())
	if _, err := im.ReadAt(data, 0); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("after Close: got %v", err)
	}
}

func TestADriveLetterGetsAdvice(t *testing.T) {
	for _, path := range []string{"C:", `c:\`, "C:/"} {
		wantRefused(t, path, `name it \\.\C: and run as an administrator`)
	}
}

func TestUses(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"disk.001", "disk.002", "other"} {
		write(t, dir, name, sample(1, 4096))
	}
	im := mustOpen(t, filepath.Join(dir, "disk.001"))
	for name, want := range map[string]bool{"disk.001": true, "disk.002": true, "other": false} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || im.Uses(info) != want {
			t.Errorf("%s: want %v (%v)", name, want, err)
		}
	}
}
