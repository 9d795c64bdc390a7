package output

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/ntfs"
)

func TestAZipHoldsMoreThan65535Members(t *testing.T) {
	var b bytes.Buffer
	a := NewZip(t.Context(), &b)
	for i := range 70_000 {
		_ = a.Mkdir(strconv.Itoa(i), ntfs.Times{})
	}
	if err := errors.Join(a.WriteFolders(), WriteFile(a, Spec{Name: "last", Size: 1}, strings.NewReader("x")), a.Close()); err != nil {
		t.Fatal(err)
	}
	if r, err := zip.NewReader(bytes.NewReader(b.Bytes()), int64(b.Len())); err != nil || len(r.File) != 70_001 {
		t.Errorf("got %v", err)
	}
}

// APPNOTE 4.3.9.2: sizes after a member have 8 bytes only if its header has the Zip64 field.
func TestAHugeZipMemberSaysSoInItsHeader(t *testing.T) {
	for size, want := range map[int64]bool{1<<32 - 2: false, 1 << 32: true} {
		var b bytes.Buffer
		z := NewZip(t.Context(), &b).format.(zipFormat)
		if _, _, err := z.file(Spec{Name: "a", Size: size}, time.Now()); errors.Join(err, z.close()) != nil {
			t.Fatal(err)
		}
		r, err := zip.NewReader(bytes.NewReader(b.Bytes()), int64(b.Len()))
		if has := bytes.HasPrefix(b.Bytes()[30:], []byte("a\x01\x00\x10\x00")); has != want || err != nil || r.File[0].Extra[0] == 1 {
			t.Errorf("%d bytes: got %x, %v", size, b.Bytes(), err)
		}
	}
}

// APPNOTE 4.5.3: the Zip64 field holds only the values whose narrow fields are all ones.
func TestAHugeZipMembersOffsetIsGivenOnce(t *testing.T) {
	var b bytes.Buffer
	z := NewZip(t.Context(), &b).format.(zipFormat)
	if _, err := z.w.CreateRaw(&zip.FileHeader{Name: "a", UncompressedSize64: 1 << 32}); errors.Join(err, z.close()) != nil {
		t.Fatal(err)
	}
	_, entry, _ := bytes.Cut(b.Bytes(), []byte("PK\x01\x02"))
	if !bytes.HasPrefix(entry[38:], []byte("\xff\xff\xff\xffa\x01\x00\x18\x00")) {
		t.Errorf("got %x", entry)
	}
}

// sparseArchive has a file of 9 GiB with "head" at its start and "tail" at 8 GiB,
// under a name that looks like one of the records that make it sparse.
func sparseArchive(t *testing.T) (archive *bytes.Buffer, name string) {
	t.Helper()
	archive, name = new(bytes.Buffer), strings.Repeat("long ", 30)+"1 GNU_sparse.name"
	a := NewTar(t.Context(), archive)
	f, err := a.Create(Spec{Name: name, Size: 9 << 30, Data: func() []ntfs.Extent {
		return []ntfs.Extent{{Length: 4096}, {Offset: 8 << 30, Length: 4096}}
	}})
	if err != nil {
		t.Fatal(err)
	}
	_, head := f.WriteAt([]byte("head"), 0)
	_, tail := f.WriteAt([]byte("tail"), 8<<30)
	if err := errors.Join(head, tail, f.Commit(), a.Close()); err != nil {
		t.Fatal(err)
	}
	return archive, name
}

func TestGoReadsASparseMember(t *testing.T) {
	archive, name := sparseArchive(t)
	r, start := tar.NewReader(archive), make([]byte, 5)
	h, err := r.Next()
	if _, readErr := io.ReadFull(r, start); errors.Join(err, readErr) != nil || h.Name != name || h.Size != 9<<30 || string(start) != "head\x00" {
		t.Errorf("got %+v, %q, %v, %v", h, start, err, readErr)
	}
}

func TestGNUTarReadsASparseMember(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux is sure to keep the holes")
	}
	testenv.Tool(t, "tar")
	archive, name := sparseArchive(t)
	untar := exec.Command("tar", "-x")
	untar.Stdin, untar.Dir = archive, t.TempDir()
	if said, err := untar.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	f, err := os.Open(filepath.Join(untar.Dir, name))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	tail := make([]byte, 6)
	_, err = f.ReadAt(tail, 8<<30-1)
	if size, _ := f.Seek(0, io.SeekEnd); err != nil || string(tail) != "\x00tail\x00" || size != 9<<30 {
		t.Errorf("%d bytes, with %q: %v", size, tail, err)
	}
}
