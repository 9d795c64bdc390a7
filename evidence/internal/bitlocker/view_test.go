package bitlocker

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/sectors"
	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
)

type options = bitlockertest.Options

// content is noise behind the fields of an NTFS boot sector, with a record at cluster 4.
func content(size, sectorSize int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b[512:])
	copy(b[3:], "NTFS    ")
	le.PutUint16(b[11:], uint16(sectorSize))
	b[13], b[48], b[56] = byte(4096/sectorSize), 4, 9
	clear(b[4*4096:][:100])
	return b
}

// build leaves out the protectors that take time.
func build(o options) *bitlockertest.Volume {
	if o.Protectors == nil {
		o.Protectors = []int{bitlockertest.ByTPM, bitlockertest.ByBEK}
	}
	return bitlockertest.Encrypt(content(256<<10, max(o.SectorSize, 512)), o)
}

func unlockWith(r io.ReaderAt, size int, keyFile []byte) (*View, error) {
	keys, err := ParseKeyFile(keyFile)
	if err != nil {
		return nil, err
	}
	v, err := Open(r, int64(size))
	if err != nil {
		return nil, err
	}
	return v.Unlock(keys)
}

func unlock(t testing.TB, stored []byte) *View {
	t.Helper()
	view, err := unlockWith(bytes.NewReader(stored), len(stored), bitlockertest.BEK())
	if err != nil {
		t.Fatal(err)
	}
	return view
}

// check wants all of the view right but for the lost ranges.
func check(t *testing.T, view *View, want []byte, lost ...extent) {
	t.Helper()
	var gaps []extent
	got := make([]byte, len(want))
	for at := int64(0); at < int64(len(got)); {
		n, err := view.ReadAt(got[at:], at)
		if at += int64(n); err != nil {
			length := sectors.Unreadable(err)
			if length <= 0 {
				t.Fatalf("at %d: %v has no range", at, err)
			}
			gaps = append(gaps, extent{at, at + length})
			at += int64(copy(got[at:][:length], want[at:]))
		}
	}
	if gaps = merged(gaps); !slices.Equal(gaps, lost) {
		t.Errorf("lost %v, want %v", gaps, lost)
	}
	for i := range want {
		if got[i] != want[i] {
			t.Fatalf("byte %d is wrong", i)
		}
	}
}

func wantWarning(t *testing.T, view *View, text string) {
	t.Helper()
	all := strings.Join(slices.Concat(view.Volume.Warnings(), view.Warnings), "\n")
	if !strings.Contains(all, text) || (text == "") != (all == "") {
		t.Errorf("warnings %q, want %q", all, text)
	}
}

func everyOtherPair(offset int) bool { return offset/bitlockertest.ChunkSize&2 != 0 }

func layouts() map[string]options {
	all := map[string]options{
		"vista":                    {Vista: true, Method: bitlockertest.Elephant128},
		"vista paused":             {Vista: true, Method: bitlockertest.CBC128, State: bitlockertest.Paused, EncryptedSize: 100 << 10},
		"to go":                    {ToGo: true},
		"to go on write":           {ToGo: true, OnWrite: everyOtherPair},
		"on write":                 {OnWrite: everyOtherPair},
		"on write, 4096":           {SectorSize: 4096, OnWrite: func(offset int) bool { return !everyOtherPair(offset) }},
		"paused":                   {State: bitlockertest.Paused, EncryptedSize: 100 << 10},
		"paused before it started": {State: bitlockertest.Paused},
		"decrypted":                {State: bitlockertest.Decrypted},
	}
	for method := bitlockertest.Elephant128; method <= bitlockertest.XTS256; method++ {
		for _, size := range []int{512, 4096} {
			all[fmt.Sprint(Method(method), ", ", size)] = options{Method: method, SectorSize: size}
		}
	}
	return all
}

// The volumes are encrypted by the libraries, so this sets the assembly against them too.
func TestEveryLayoutReadsAtAnyOffset(t *testing.T) {
	hasAssembly := useAssembly
	defer func() { useAssembly = hasAssembly }()
	for name, o := range layouts() {
		t.Run(name, func(t *testing.T) {
			v, random := build(o), rand.New(rand.NewPCG(1, 2))
			for _, useAssembly = range []bool{false, hasAssembly} {
				view := unlock(t, v.Bytes)
				check(t, view, v.View)
				wantWarning(t, view, "")
				for i := range 200 {
					off, p := random.IntN(len(v.View)), make([]byte, random.IntN(1<<random.IntN(16)))
					if i < 70 {
						off = i // over Vista's restored fields
					}
					want := v.View[off:min(off+len(p), len(v.View))]
					if n, err := view.ReadAt(p, int64(off)); !bytes.Equal(p[:n], want) || (err == io.EOF) != (n < len(p)) { //nolint:errorlint // As ReaderAt promises.
						t.Fatalf("%d bytes at %d: got %d, %v, or wrong ones", len(p), off, n, err)
					}
				}
			}
		})
	}
}

// A failing disk cannot read some bytes, and may say how many.
type failing struct {
	data  []byte
	bad   extent
	vague bool
}

var errBadSector = errors.New("bad sector")

func (f failing) ReadAt(p []byte, off int64) (int, error) {
	if off >= f.bad.end || off+int64(len(p)) <= f.bad.start {
		return bytes.NewReader(f.data).ReadAt(p, off)
	}
	n := copy(p[:max(f.bad.start-off, 0)], f.data[off:])
	if f.vague {
		return n, errBadSector
	}
	return n, sectors.Bad(f.bad.end-off-int64(n), errBadSector)
}

func TestBadSectorIsOneRange(t *testing.T) {
	for _, size := range []int64{512, 4096} {
		v := build(options{Method: bitlockertest.CBC128, SectorSize: int(size)})
		moved := int64(v.Moved)
		for bad, lost := range map[extent]extent{
			{40960 + 512, 40960 + 1024}:       {(40960 + 512) / size * size, 40960 + max(1024, size)},
			{40960 + 100, 81920 + 1}:          {40960, 81920 + size},
			{moved + 4096, moved + 8192}:      {4096, 8192},
			{moved - 512, moved + 4096 - 500}: {0, 4096},
		} {
			view, err := unlockWith(failing{data: v.Bytes, bad: bad}, len(v.Bytes), bitlockertest.BEK())
			if err != nil {
				t.Fatal(err)
			}
			check(t, view, v.View, lost)
			if n, err := view.ReadAt(make([]byte, 9), lost.start+7); n != 0 || !errors.Is(err, errBadSector) || sectors.Unreadable(err) < size-7 {
				t.Errorf("within %v: got %d, %v, for %d bytes", lost, n, err, sectors.Unreadable(err))
			}
		}
		view, _ := unlockWith(failing{v.Bytes, extent{41000, 41001}, true}, len(v.Bytes), bitlockertest.BEK())
		p := make([]byte, 1<<16)
		if n, err := view.ReadAt(p, 0); !bytes.Equal(p[:n], v.View[:40960]) || !errors.Is(err, errBadSector) || sectors.Unreadable(err) != 0 {
			t.Errorf("a fault of unknown length: got %d, %v", n, err)
		}
	}
}

func TestTruncated(t *testing.T) {
	v := build(options{})
	end := v.Moved + 1000 // in the second of the moved sectors
	view := unlock(t, v.Bytes[:end])
	check(t, view, v.View[:end], extent{512, 8192})
	wantWarning(t, view, "the image ends")
}

func TestConversionWindowIsNamed(t *testing.T) {
	v := build(options{State: bitlockertest.Converting, EncryptedSize: 100 << 10, Window: 20 << 10})
	view := unlock(t, v.Bytes)
	check(t, view, v.View, extent{100 << 10, 120 << 10})
	wantWarning(t, view, "converting bytes 102400 to 122880")
}

func TestDamagedMetadata(t *testing.T) {
	for _, o := range []options{{}, {Vista: true}} {
		v := build(o)
		for i, at := range v.Metadata[:2] {
			v.Bytes[at+200]++
			view := unlock(t, v.Bytes)
			check(t, view, v.View)
			wantWarning(t, view, fmt.Sprintf("using copy %d", i+2))
		}
		clear(v.Bytes[v.Metadata[2]:][:512])
		if _, err := Open(bytes.NewReader(v.Bytes), int64(len(v.Bytes))); err == nil || !strings.Contains(err.Error(), "no copy") {
			t.Errorf("with no sound copy: %v", err)
		}
	}
}

func TestAlteredMetadata(t *testing.T) {
	v := build(options{})
	shorten := func(block []byte) { le.PutUint64(block[16:], 100<<10) }
	v.Edit(0, shorten)
	view := unlock(t, v.Bytes)
	check(t, view, v.View)
	wantWarning(t, view, "using copy 2")
	v.Edit(1, shorten)
	v.Edit(2, shorten)
	wantWarning(t, unlock(t, v.Bytes), "changed without the key")
}

func TestDamagedMap(t *testing.T) {
	sound := build(options{OnWrite: everyOtherPair})
	harmed := func(places ...int) []byte {
		b := slices.Clone(sound.Bytes)
		for _, at := range places {
			b[at+41]++
		}
		return b
	}
	first := extent{int64(sound.Regions[0][0]), int64(sound.Regions[0][1])}
	for warning, c := range map[string]struct {
		places []int
		lost   []extent
	}{
		"one of the two headers": {sound.Maps[:1], nil},
		"one of its two records": {sound.Records[0][:1], nil},
		"is lost for bytes 8192": {sound.Records[0][:], []extent{first}},
	} {
		view := unlock(t, harmed(c.places...))
		check(t, view, sound.View, c.lost...)
		wantWarning(t, view, warning)
	}
	view := unlock(t, harmed(sound.Bitmaps[0]))
	check(t, view, sound.View[:sound.Bitmaps[0]], first)
	wantWarning(t, view, "part of")

	b := harmed(sound.Maps[:]...)
	if _, err := unlockWith(bytes.NewReader(b), len(b), bitlockertest.BEK()); err == nil || !strings.Contains(err.Error(), "which sectors are encrypted is lost") {
		t.Errorf("with no map: %v", err)
	}
}

func TestBeneath(t *testing.T) {
	const boundary = 100 << 10
	v := build(options{State: bitlockertest.Paused, EncryptedSize: boundary})
	got, want := make([]byte, len(v.Bytes)), make([]byte, len(v.Bytes))
	copy(want[8192:boundary], v.Bytes[8192:])
	if _, err := unlock(t, v.Bytes).Beneath().ReadAt(got, 0); err != nil || !bytes.Equal(got, want) {
		t.Errorf("wrong bytes, or %v", err)
	}
}

// FuzzVolume writes over a structure, and mends its checksum so that the parser sees it.
func FuzzVolume(f *testing.F) {
	sound := build(options{OnWrite: everyOtherPair, Protectors: []int{bitlockertest.ByClearKey, bitlockertest.ByBEK}})
	for target := range uint8(5) {
		f.Add(target, uint16(20), []byte{0xff, 0xff, 0xff, 0x7f})
	}
	f.Fuzz(func(t *testing.T, target uint8, at uint16, patch []byte) {
		v := *sound
		v.Bytes = slices.Clone(v.Bytes)
		write := func(b []byte) { copy(b[int(at)%len(b):], patch) }
		writeChecked := func(start, size, checksumAt int) {
			b := v.Bytes[start:][:size]
			write(b[:72])
			le.PutUint32(b[checksumAt:], 0)
			le.PutUint32(b[checksumAt:], crc32.ChecksumIEEE(b))
		}
		switch target % 5 {
		case 0:
			write(v.Bytes[:bootSize])
		case 1:
			for i := range v.Metadata {
				v.Edit(i, write)
			}
		case 2:
			writeChecked(v.Maps[0], 72, 36)
		case 3:
			writeChecked(v.Bitmaps[1], 4096, 56)
		case 4:
			writeChecked(v.Records[1][1], 4096, 32)
		}
		marks := []int64{int64(v.Metadata[0]), int64(v.Metadata[1]), int64(v.Metadata[2]), int64(v.Maps[0]), int64(v.Maps[1])}
		Starts(bytes.NewReader(v.Bytes), int64(len(v.Bytes)), marks)
		if headless := OpenHeadless(bytes.NewReader(v.Bytes), int64(len(v.Bytes)), marks); headless != nil {
			headless.Areas()
			_, _ = headless.Unlock(nil)
		}
		view, err := unlockWith(bytes.NewReader(v.Bytes), len(v.Bytes), v.FVEK)
		if err != nil {
			return
		}
		view.Info()
		p := make([]byte, 50000)
		for off := int64(0); off < view.size; {
			n, err := view.ReadAt(p, off)
			if n == 0 && sectors.Unreadable(err) <= 0 {
				t.Fatalf("at %d: no bytes and no range: %v", off, err)
			}
			off += int64(n) + sectors.Unreadable(err)
		}
	})
}
