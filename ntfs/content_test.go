package ntfs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

func TestTheHolesOfAPlaceholderAreUnavailable(t *testing.T) {
	const size, tiering = 1 << 20, 0x8000001E
	original := slices.Concat(content.Text(9000)[:8192], make([]byte, size-8192))
	for _, c := range []struct {
		tag, flags  uint32
		initialised int
		lost        span
	}{
		{tiering, fileOffline, size, span{8192, size - 8192}},
		{tiering, fileRecallOnAccess, 8192, span{8192, size - 8192}},
		{tagCloud, fileRecallOnAccess, size, span{8192, size - 8192}},
		{tagCloud, fileOffline, 5000, span{5000, size - 5000}},
		{tiering, 0, size, span{}},
		{tagCloud, 0, size, span{}},
	} {
		t.Run(fmt.Sprintf("%#x %#x", c.tag, c.flags), func(t *testing.T) {
			m := testimage.Editable(t, "elsewhere")
			record, first := m.Find("cloud-local"), m.Runs("cloud-local", patch.Data, "")[0].Cluster
			m.SetData(record, patch.Layout{
				Runs: []patch.Run{{Cluster: first, Count: 2}, {Cluster: patch.Hole, Count: 254}}, Size: size, Initialised: c.initialised, Flags: patch.Sparse,
			})
			m.Edit(record, func(r patch.Record) {
				r.AddFileAttributes(c.flags)
				le.PutUint32(r.Attribute(patch.ReparsePoint, "").Value(), c.tag)
			})
			s := openStream(t, openBytes(t, m.Bytes), "cloud-local")
			if s.Err() != nil || s.Elsewhere() != (c.flags != 0) {
				t.Fatalf("Err is %v, and Elsewhere %v", s.Err(), s.Elsewhere())
			}
			if c.flags != 0 {
				checkSalvage(t, s, original, ErrUnavailable, c.lost)
			} else if got, found := salvageAll(s); found.Damage != nil || !bytes.Equal(got, original) {
				t.Errorf("a sparse file that is all local: %v", found.Damage)
			}
		})
	}
}

func TestACompressedPlaceholderKeepsItsUnits(t *testing.T) {
	m := testimage.Editable(t, "features")
	sound := openStream(t, openBytes(t, m.Bytes), "lznt1/long-hole")
	original, _ := salvageAll(sound)
	hole := slices.Collect(sound.Blocks(0, sound.Size()))[1]
	m.Edit(int(sound.File().Record), func(r patch.Record) { r.AddFileAttributes(fileOffline) })
	checkSalvage(t, openStream(t, openBytes(t, m.Bytes), "lznt1/long-hole"), original, ErrUnavailable, span{hole.Offset, hole.Size})

	m = testimage.Editable(t, "sample")
	m.Edit(m.Find("server.log"), func(r patch.Record) { r.AddFileAttributes(fileOffline) })
	if got, found := salvageAll(openStream(t, openBytes(t, m.Bytes), "Logs/server.log")); found.Damage != nil || !bytes.Equal(got, content.Text(300_000)) {
		t.Errorf("the holes that end units were taken for absent data: %v", found.Damage)
	}
}

func TestACloudFileWithNoHoleHasARawForm(t *testing.T) {
	got, found := salvageAll(openStream(t, openImage(t, "elsewhere"), "cloud-offline").Raw())
	if found.Damage != nil || !bytes.Equal(got, content.Text(9000)) {
		t.Errorf("damage: %v", found.Damage)
	}
}

func TestLeftOut(t *testing.T) {
	m := testimage.Editable(t, "crafted")
	leftOut := func(path string) Oddity {
		odd, _ := openStream(t, openBytes(t, m.Bytes), path).LeftOut()
		return odd
	}
	for _, path := range []string{"shadow-store", "initialised"} {
		a := m.Record(m.Find(path)).Attribute(patch.Data, "")
		size, initialised := int64(le.Uint64(a[patch.SizeAt:])), int64(le.Uint64(a[patch.InitialisedAt:]))
		if got, want := leftOut(path), (Oddity{initialised, size - initialised, StoredPastInitialised}); got != want {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
		if odd, found := openStream(t, openBytes(t, m.Bytes), path).PastInitialised().LeftOut(); found {
			t.Errorf("%s, read past the initialised size: %v", path, odd)
		}
	}
	clear(m.Stored("shadow-store", "", 0)[:10_000])
	for _, path := range []string{"shadow-store", "sparse-not-compressed", "slack"} {
		if got := leftOut(path); got != (Oddity{}) {
			t.Errorf("%s leaves out nothing but zeros: got %v", path, got)
		}
	}
}

func TestWithoutLeadingHole(t *testing.T) {
	for _, c := range []struct {
		image, path string
		skipped     func(whole []byte) int64
	}{
		{"features", "sparse", func(whole []byte) int64 { return int64(len(whole)-len(bytes.TrimLeft(whole, "\x00"))) &^ 4095 }},
		{"features", "lznt1/long-hole", func([]byte) int64 { return 0 }},
		{"features", "xpress4k/noise", func([]byte) int64 { return 0 }},
	} {
		s := openStream(t, openImage(t, c.image), c.path)
		whole, _ := salvageAll(s)
		rest, skipped := s.WithoutLeadingHole()
		if got, found := salvageAll(rest); skipped != c.skipped(whole) || found.Damage != nil || !bytes.Equal(got, whole[skipped:]) {
			t.Errorf("%s: skipped %d bytes, want %d; damage %v", c.path, skipped, c.skipped(whole), found.Damage)
		}
	}
	m := testimage.Editable(t, "sample")
	runs := append([]patch.Run{{Cluster: patch.Hole, Count: 32}}, m.Runs("server.log", patch.Data, "")...)
	m.SetData(m.Find("server.log"), patch.Layout{Runs: runs, Size: 431_072, Initialised: 431_072, Flags: patch.Compressed})
	rest, skipped := openStream(t, openBytes(t, m.Bytes), "Logs/server.log").WithoutLeadingHole()
	if got, _ := salvageAll(rest); skipped != 131_072 || !bytes.Equal(got, content.Text(300_000)) {
		t.Errorf("LZNT1: skipped %d bytes, and gave %d", skipped, len(got))
	}
}

// layerError is what a layer under the volume gives for a range.
type layerError struct {
	error
	length int64
	absent bool
}

func (e layerError) Unwrap() error     { return e.error }
func (e layerError) Unreadable() int64 { return e.length }
func (e layerError) Absent() bool      { return e.absent }

// lackingLayer lacks 4096 bytes at from.
type lackingLayer struct {
	io.ReaderAt
	from int64
	err  layerError
}

func (r lackingLayer) ReadAt(p []byte, off int64) (int, error) {
	if off >= r.from+4096 || off+int64(len(p)) <= r.from {
		return r.ReaderAt.ReadAt(p, off)
	}
	n, _ := r.ReaderAt.ReadAt(p[:max(r.from-off, 0)], off)
	r.err.length = r.from + 4096 - off - int64(n)
	return n, r.err
}

func TestWhatALayerLacksIsUnavailable(t *testing.T) {
	m := testimage.Editable(t, "sample")
	for _, c := range []struct {
		err         layerError
		unavailable bool
	}{
		{layerError{error: errors.New("left out"), absent: true}, true},
		{layerError{error: fmt.Errorf("%w: not preserved", ErrUnavailable)}, true},
		{layerError{error: errBadSector}, false},
	} {
		for path, stream := range map[string]string{"Logs/server.log": "", "Windows/shell.dll": wofStreamName} {
			_, name, _ := strings.Cut(path, "/")
			layer := lackingLayer{bytes.NewReader(m.Bytes), int64(m.Offset(m.Runs(name, patch.Data, stream), 0)), c.err}
			v, err := Open(layer, int64(len(m.Bytes)))
			if err != nil {
				t.Fatal(err)
			}
			_, found := salvageAll(openStream(t, v, path))
			if found.Damage == nil {
				t.Errorf("%s, %v: no damage", path, c.err)
			}
			for _, d := range found.Damage {
				if errors.Is(d, ErrUnavailable) != c.unavailable || strings.Contains(d.Error(), "read error") == c.unavailable || !errors.Is(d, c.err.error) {
					t.Errorf("%v: got %v", c.err, d)
				}
			}
		}
	}
}

func TestReadsDoNotAllocate(t *testing.T) {
	// The race detector makes pools drop things at random.
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("pools are unreliable under the race detector")
	}
	v, p := openImage(t, "features"), make([]byte, 20_000)
	for _, path := range []string{"plain", "sparse", "lznt1/text-1200003", "xpress4k/noise", "lzx/program.exe"} {
		s := openStream(t, v, path)
		if n := testing.AllocsPerRun(20, func() { s.Salvage(p, 100) }); n > 0 {
			t.Errorf("%s: %v allocations for each read", path, n)
		}
	}
}

func TestADeletedWOFFileSaysThatItsClustersAreUnchecked(t *testing.T) {
	m := testimage.Editable(t, "deleted")
	record := uint64(m.Find("tool.exe"))
	copy(m.Bytes[m.RecordOffset(recordBitmap):], "BAAD")
	f, err := openBytes(t, m.Bytes).File(record)
	if err != nil {
		t.Fatal(err)
	}
	got, found := salvageAll(f.Content())
	if !bytes.Equal(got, content.Program(200_000)) || len(found.Oddities) == 0 || found.Oddities[0] != (Oddity{0, 200_000, UncheckedClusters}) {
		t.Errorf("got %+v", found)
	}
}
