package forensics

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func rewrite(t *testing.T, path string, edit func([]byte) []byte) {
	t.Helper()
	if err := os.WriteFile(path, edit(readFile(t, path)), 0o666); err != nil {
		t.Fatal(err)
	}
}

// asFirstRelease takes the volume's state out of a folder's record.
func asFirstRelease(t *testing.T, dir string) {
	t.Helper()
	rewrite(t, filepath.Join(dir, extractionName), func(b []byte) []byte {
		return regexp.MustCompile(`,\s+"state": \{[^}]*\}`).ReplaceAll(b, nil)
	})
}

func TestResumeRefusesAnotherMoment(t *testing.T) {
	touch := func(name string) func(*patch.Image) {
		return func(m *patch.Image) {
			m.Edit(m.Find(name), func(r patch.Record) { r.Attribute(patch.StandardInformation, "").Value()[16]++ })
		}
	}
	for name, c := range map[string]struct {
		change   func(*patch.Image)
		rowsTell bool
	}{
		"a finished file is rewritten":   {touch("server.log"), true},
		"an unfinished one is rewritten": {touch("kernel.sys"), false},
		"a finished file is deleted":     {func(m *patch.Image) { m.Edit(m.Find("server.log"), patch.Record.Free) }, true},
		"a finished file has shrunk": {func(m *patch.Image) {
			m.Edit(m.Find("server.log"), func(r patch.Record) { binary.LittleEndian.PutUint64(r.Attribute(patch.Data, "")[patch.SizeAt:], 9) })
		}, true},
		"only the log has moved on": {func(m *patch.Image) { m.Stored("$LogFile", "", 0)[0x30]++ }, false},
	} {
		for _, old := range []bool{false, true} {
			x, later := extract(t, openImage(t, "sample"), ExtractOptions{}), testimage.Editable(t, "sample")
			rewrite(t, filepath.Join(x.dir, manifestName), func(b []byte) []byte {
				before, _, _ := bytes.Cut(b, []byte("/Windows/"))
				return before
			})
			if c.change(later); old {
				asFirstRelease(t, x.dir)
			}
			before := slices.Concat(readFile(t, x.dir, manifestName), readFile(t, x.dir, extractionName))
			_, err := Extract(t.Context(), openBytes(t, later.Bytes), x.dir, ExtractOptions{Hashes: []Hash{SHA256}, Resume: true})
			if refused := errors.Is(err, errAnotherMoment); refused != (!old || c.rowsTell) || !refused && err != nil {
				t.Errorf("%s, first release %v: got %v", name, old, err)
			} else if refused && !bytes.Equal(before, slices.Concat(readFile(t, x.dir, manifestName), readFile(t, x.dir, extractionName))) {
				t.Errorf("%s: refusing changed the folder", name)
			}
		}
	}
}

func TestResumeRefusesAnotherSnapshot(t *testing.T) {
	opts := ExtractOptions{Hashes: []Hash{SHA256}, Resume: true}
	x := extract(t, openImage(t, "sample"), opts)
	opts.Provenance.Image.Details = map[string]string{"Snapshot ID": "{1}"}
	if _, err := Extract(t.Context(), openImage(t, "sample"), x.dir, opts); !errors.Is(err, errAnotherMoment) {
		t.Errorf("got %v", err)
	}
}

// A dying disk is what resuming is for, and gives less each time.
func TestResumeKeepsAFileWhoseRecordIsNowLost(t *testing.T) {
	x, later := extract(t, openImage(t, "sample"), ExtractOptions{}), testimage.Editable(t, "sample")
	clear(later.Bytes[later.RecordOffset(later.Find("server.log")):][:1024])
	totals, err := Extract(t.Context(), openBytes(t, later.Bytes), x.dir, ExtractOptions{Hashes: []Hash{SHA256}, Resume: true})
	if err != nil || totals != x.totals {
		t.Errorf("got %+v, %v; want %+v", totals, err, x.totals)
	}
}

func TestResumeTakesTheRowsThatAKillLeftInTheJournal(t *testing.T) {
	x := extract(t, openImage(t, "features"), ExtractOptions{Selection: withStreams})
	whole, late := readFile(t, x.dir, manifestName), filepath.Join(x.dir, "files/times")
	lines := slices.Collect(bytes.Lines(whole))
	slices.Reverse(lines)
	before, _ := os.Stat(late)
	if err := errors.Join(os.Truncate(filepath.Join(x.dir, manifestName), 5000), os.Mkdir(filepath.Join(x.dir, "partial"), 0o777),
		os.WriteFile(filepath.Join(x.dir, journalName), slices.Concat(lines...)[:len(whole)/2], 0o666)); err != nil {
		t.Fatal(err)
	}
	_, err := Extract(t.Context(), openImage(t, "features"), x.dir, ExtractOptions{Selection: withStreams, Hashes: []Hash{SHA256}, Resume: true})
	if after, _ := os.Stat(late); err != nil || !os.SameFile(before, after) || !bytes.Equal(readFile(t, x.dir, manifestName), whole) {
		t.Errorf("got %v; finished work was done again, or the manifest differs", err)
	}
}

func TestResumeRedoesWhatTheFirstReleaseLeftUnsaid(t *testing.T) {
	x := extract(t, openImage(t, "crafted"), ExtractOptions{})
	whole := readFile(t, x.dir, manifestName)
	asFirstRelease(t, x.dir)
	rewrite(t, filepath.Join(x.dir, manifestName), func(b []byte) []byte {
		return regexp.MustCompile(`"oddities":\[[^]]*initialised size"}],`).ReplaceAll(b, nil)
	})
	if bytes.Equal(whole, readFile(t, x.dir, manifestName)) {
		t.Fatal("no row told of data past the initialised size")
	}
	_, err := Extract(t.Context(), openImage(t, "crafted"), x.dir, ExtractOptions{Hashes: []Hash{SHA256}, Resume: true})
	if err != nil || !bytes.Equal(readFile(t, x.dir, manifestName), whole) {
		t.Errorf("got %v, and\n%s", err, readFile(t, x.dir, manifestName))
	}
}

func TestResumeRefusesToAddOrDropARescueMap(t *testing.T) {
	withMap := Provenance{Image: ImageSource{Details: map[string]string{"Mapfile": "disk.map"}}}
	for _, c := range [][2]Provenance{{{}, withMap}, {withMap, {}}} {
		x := extract(t, openImage(t, "sample"), ExtractOptions{Provenance: c[0]})
		_, err := Extract(t.Context(), openImage(t, "sample"), x.dir, ExtractOptions{Hashes: []Hash{SHA256}, Resume: true, Provenance: c[1]})
		if err == nil || !strings.Contains(err.Error(), "rescue map") {
			t.Errorf("from %v to %v: got %v", c[0], c[1], err)
		}
	}
}

func TestResumeRetriesDamageOnlyFromAChangedImage(t *testing.T) {
	m := testimage.Editable(t, "sample")
	m.Stored("server.log", "", 65536)[2] = 1
	x := extract(t, openBytes(t, m.Bytes), ExtractOptions{})
	opts := ExtractOptions{Hashes: []Hash{SHA256}, Resume: true}
	if totals, err := Extract(t.Context(), openImage(t, "sample"), x.dir, opts); err != nil || totals.Damaged != 1 {
		t.Errorf("the same image was read again: %+v, %v", totals, err)
	}
	opts.Provenance.Image.Details = map[string]string{"Parent 1 used": "base.vmdk"}
	if totals, err := Extract(t.Context(), openImage(t, "sample"), x.dir, opts); err != nil || totals.Err() != nil {
		t.Errorf("got %+v, %v", totals, err)
	}
	if got := readFile(t, x.dir, "files/Logs/server.log"); testimage.Sum(got) != testimage.Sums(t, "sample")["Logs/server.log"] {
		t.Error("the damaged file is not mended")
	}
}
