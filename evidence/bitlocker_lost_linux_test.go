package evidence_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
)

func TestFarMetadataIsFoundByItsFile(t *testing.T) {
	const near = 64 << 20
	testenv.Root(t)
	testenv.Tool(t, "mkntfs")
	testenv.Tool(t, "ntfs-3g")
	path := filepath.Join(t.TempDir(), "plain.img")
	room, secret := bytes.Repeat([]byte("room"), bitlockertest.AreasSize/4), bytes.Repeat([]byte("secret"), 1<<16)
	if err := imagebuild.Format(path, "far", imagebuild.Geometry{Size: 2 * near}); err != nil {
		t.Fatal(err)
	}
	// ntfs-3g fills a volume from its middle.
	err := imagebuild.Edit(path, imagebuild.Sums{}, func(w *imagebuild.Writer) {
		w.File("secret.txt", secret)
		w.File("System Volume Information/FVE2.{e40ad34d-dae9-4bc7-95bd-b16218c10f72}.1", room)
	})
	plain, readErr := os.ReadFile(path)
	areasAt, secretAt := bytes.Index(plain, room), bytes.Index(plain, secret)
	if err != nil || readErr != nil || areasAt < near || secretAt < 0 {
		t.Fatal(err, readErr, areasAt, secretAt)
	}
	path = saved(t, withoutFirstSector(plain, bitlockertest.Options{
		AreasAt: areasAt, OnWrite: func(chunk int) bool { return chunk >= secretAt && chunk < secretAt+len(secret)/2 },
	}))
	if _, err := evidence.Open(path, evidence.Options{}); err == nil || !strings.Contains(err.Error(), "first sector is lost") {
		t.Errorf("with no scan: %v", err)
	}
	e, err := evidence.Open(path, evidence.Options{Scan: true, KeyFiles: []string{saved(t, bitlockertest.BEK())}})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	if got, err := fs.ReadFile(e.Volume(), "secret.txt"); !bytes.Equal(got, secret) {
		t.Errorf("wrong bytes, or %v", err)
	}
}
