package evidence_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

func saved(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	testimage.Write(t, path, bytes.NewReader(content))
	return path
}

func lockedSample(t *testing.T, protectors ...int) *bitlockertest.Volume {
	t.Helper()
	return bitlockertest.Encrypt(testimage.Bytes(t, "sample"), bitlockertest.Options{Protectors: protectors})
}

func typing(line string) func() (string, error) { return func() (string, error) { return line, nil } }

func TestEachKeyOpensTheSample(t *testing.T) {
	path := saved(t, lockedSample(t).Bytes)
	wrongBEK := bitlockertest.BEK()
	wrongBEK[len(wrongBEK)-1]++
	for opener, opts := range map[string]evidence.Options{
		"password":          {Password: typing(bitlockertest.Password + "\r\n")},
		"recovery password": {KeyFiles: []string{saved(t, bitlockertest.RecoveryFile(bitlockertest.Recovery))}},
		"key file": {KeyFiles: []string{saved(t, wrongBEK), saved(t, bitlockertest.BEK())}, Password: func() (string, error) {
			return "", errors.New("no password is needed")
		}},
	} {
		e, err := evidence.Open(path, opts)
		if err != nil {
			t.Fatal(err)
		}
		testimage.CheckSums(t, testimage.Sums(t, "sample"), func(path string) ([]byte, error) { return fs.ReadFile(e.Volume(), path) })
		if got := e.BitLocker()[0].UnlockedBy; !strings.HasPrefix(got, opener) || len(e.Warnings()) > 0 {
			t.Errorf("%s: unlocked by %q, with warnings %v", opener, got, e.Warnings())
		}
		e.Close()
	}
}

func TestDefaultVolumeIsTheLargestThatOpens(t *testing.T) {
	plain := testimage.Bytes(t, "sample")
	grown := func(b []byte, by int) []byte { return slices.Concat(b, make([]byte, by<<20)) }
	byBEK, byClearKey := lockedSample(t, bitlockertest.ByBEK).Bytes, lockedSample(t, bitlockertest.ByClearKey).Bytes
	byPassword := lockedSample(t, bitlockertest.ByPassword).Bytes
	fat := bitlockertest.Encrypt(slices.Concat(make([]byte, 54), []byte("FAT16   "), make([]byte, 2<<20)), bitlockertest.Options{Protectors: []int{bitlockertest.ByBEK}}).Bytes
	bek := []string{saved(t, bitlockertest.BEK())}
	for name, c := range map[string]struct {
		volumes  [][]byte
		keyFiles []string
		password string
		want     int
		err      error
		asked    int
	}{
		"a key that fits":          {volumes: [][]byte{plain, byBEK}, keyFiles: bek, want: 2},
		"a clear key":              {volumes: [][]byte{plain, byClearKey}, want: 2},
		"no key":                   {volumes: [][]byte{plain, byPassword, byPassword}, want: 1, asked: 1},
		"no key, and nothing else": {volumes: [][]byte{byBEK}, err: evidence.ErrLocked},
		"a wrong key":              {volumes: [][]byte{plain, byPassword, byClearKey}, keyFiles: bek, err: evidence.ErrWrongKey, asked: 1},
		"a password":               {volumes: [][]byte{grown(byBEK, 1), plain, byPassword}, password: bitlockertest.Password, want: 3, asked: 1},
		"a larger plain volume":    {volumes: [][]byte{grown(plain, 1), byPassword}, want: 1},
		"a key to a small one":     {volumes: [][]byte{grown(plain, 1), grown(byPassword, 2), byBEK}, keyFiles: bek, want: 1, asked: 1},
		"a larger FAT volume":      {volumes: [][]byte{fat, byBEK}, keyFiles: bek, want: 2},
	} {
		var partitions []containertest.Partition
		for _, data := range c.volumes {
			partitions = append(partitions, containertest.Partition{Data: data, GUID: containertest.BasicData})
		}
		asked := 0
		e, err := evidence.Open(saved(t, containertest.GPT(512, partitions...).Data), evidence.Options{
			KeyFiles: c.keyFiles, Password: func() (string, error) { asked++; return c.password, nil },
		})
		if !errors.Is(err, c.err) || asked != c.asked {
			t.Errorf("%s: %v, after asking %d times", name, err, asked)
		}
		if err == nil {
			if e.Close(); e.Partition().Number != c.want {
				t.Errorf("%s: partition %d, want %d", name, e.Partition().Number, c.want)
			}
		}
	}
}

func exported(t *testing.T, w io.Writer, path string, opts evidence.Options) (gaps []evidence.Gap, err error) {
	t.Helper()
	e, err := evidence.OpenImage(path, opts)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	_, err = e.Export(t.Context(), w, evidence.ExportOptions{Gap: func(g evidence.Gap) { gaps = append(gaps, g) }})
	return gaps, err
}

func TestExportNamesEachGapOnce(t *testing.T) {
	const start, length = 500 << 10, 600 << 10 // over three pieces
	plain := bytes.Repeat([]byte("0123456"), 1<<20)
	v := bitlockertest.Encrypt(plain, bitlockertest.Options{
		Protectors: []int{bitlockertest.ByClearKey}, State: bitlockertest.Converting, EncryptedSize: start, Window: length,
	})
	image := containertest.MBR(512, containertest.Partition{Data: slices.Concat(v.Bytes, make([]byte, 1024)), Type: 7})
	var got bytes.Buffer
	gaps, err := exported(t, &got, saved(t, image.Data[:image.Marks["partition 0"]+len(v.Bytes)]), evidence.Options{})
	clear(v.View[start:][:length])
	if err != nil || !bytes.Equal(got.Bytes(), v.View) {
		t.Errorf("wrong bytes, or %v", err)
	}
	want := fmt.Sprintf("[{%d %d BitLocker may or may not have encrypted this range: it was being converted} {%d 1024 the image ends before the partition does}]",
		start, length, len(v.Bytes))
	if fmt.Sprint(gaps) != want {
		t.Errorf("gaps %v, want %s", gaps, want)
	}
}

func TestDislockerOpensOurVolumes(t *testing.T) {
	dislocker, plain := testenv.Tool(t, "dislocker-file"), testimage.Bytes(t, "sample")
	bek := "--bekfile=" + saved(t, bitlockertest.BEK())
	for i, key := range []string{"--user-password=" + bitlockertest.Password, "--recovery-password=" + bitlockertest.Recovery, "--clearkey", bek, bek, bek} {
		v := bitlockertest.Encrypt(plain, bitlockertest.Options{Method: bitlockertest.Elephant128 + i,
			Protectors: []int{bitlockertest.ByPassword, bitlockertest.ByRecovery, bitlockertest.ByBEK, bitlockertest.ByClearKey}})
		path, out := saved(t, v.Bytes), filepath.Join(t.TempDir(), "out")
		if said, err := exec.CommandContext(t.Context(), dislocker, "-V", path, key, "--", out).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", key, err, said)
		}
		var ours bytes.Buffer
		_, err := exported(t, &ours, path, evidence.Options{})
		if theirs, _ := os.ReadFile(out); err != nil || !bytes.HasPrefix(theirs, plain) || !bytes.Equal(ours.Bytes(), theirs) {
			t.Errorf("method %d: dislocker gives other bytes, or %v", i, err)
		}
	}
}

// A corpusVolume is a row of the corpus's expected.tsv.
type corpusVolume map[string]string

func (v corpusVolume) keys(t *testing.T, dir string) map[string]evidence.Options {
	t.Helper()
	all := map[string]evidence.Options{}
	for credential := range strings.FieldsSeq(v["credentials"]) {
		switch kind, value, _ := strings.Cut(credential, "="); kind {
		case "password", "recovery":
			all[credential] = evidence.Options{Password: typing(value)}
		case "bek":
			all[credential] = evidence.Options{KeyFiles: []string{filepath.Join(dir, value)}}
		default:
			all[credential] = evidence.Options{}
		}
	}
	if v["fvek"] != "-" {
		all["fvek"] = evidence.Options{KeyFiles: []string{saved(t, []byte(v["fvek"]))}}
	}
	return all
}

func corpusVolumes(t *testing.T, dir string) (all []corpusVolume) {
	t.Helper()
	table, err := os.ReadFile(filepath.Join(dir, "expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	heading, rows, _ := strings.Cut(string(table), "\n")
	for row := range strings.Lines(rows) {
		v, fields := corpusVolume{}, strings.Split(row, "\t")
		for i, name := range strings.Split(heading, "\t") {
			v[name] = fields[i]
		}
		all = append(all, v)
	}
	return all
}

func TestBitLockerVolumesThatWindowsWrote(t *testing.T) {
	dir := testenv.Corpus(t, "windows/bitlocker")
	for _, v := range corpusVolumes(t, dir) {
		t.Run(v["file"], func(t *testing.T) {
			t.Parallel()
			whole := true // after that, a sample shows that another key gives the same
			for name, opts := range v.keys(t, dir) {
				e, err := evidence.OpenImage(filepath.Join(dir, v["file"]), opts)
				if err != nil {
					t.Fatal(err)
				}
				defer e.Close()
				if err = e.OpenLayers(); v["sha256"] == "-" && err != nil && strings.Contains(err.Error(), "which sectors are encrypted is lost") {
					continue
				} else if err != nil {
					t.Fatalf("%s: %v", name, err)
				}
				v.check(t, name, e, whole)
				whole = false
			}
		})
	}
}

func (v corpusVolume) check(t *testing.T, key string, e *evidence.Evidence, whole bool) {
	t.Helper()
	if sum := sha256.New(); whole {
		var gaps []ntfs.Extent
		var lost int64
		total, err := e.Export(t.Context(), sum, evidence.ExportOptions{Gap: func(g evidence.Gap) {
			gaps, lost = append(gaps, ntfs.Extent{Offset: g.Offset, Length: g.Length}), lost+g.Length
		}})
		if err != nil || hex.EncodeToString(sum.Sum(nil)) != v["sha256"] {
			t.Errorf("%s: wrong sum, or %v", key, err)
		}
		if want := v.missingEnd(t, e); !slices.Equal(gaps, want) || total.Unreadable != lost {
			t.Errorf("%s: gaps %v and %+v, want %v", key, gaps, total, want)
		}
	}
	for sample := range strings.FieldsSeq(v["range_sha256"]) {
		var off, size int64
		var want string
		_, _ = fmt.Sscanf(sample, "%d+%d:%s", &off, &size, &want)
		if got, err := io.ReadAll(io.NewSectionReader(e.Bytes(), off, size)); testimage.Sum(got) != want {
			t.Errorf("%s: wrong bytes at %d, or %v", key, off, err)
		}
	}
}

// missingEnd returns what a volume's source cut off, by the boot sector that the published sum vouches for.
func (v corpusVolume) missingEnd(t *testing.T, e *evidence.Evidence) []ntfs.Extent {
	t.Helper()
	boot := make([]byte, 512)
	size, err := strconv.ParseInt(v["size"], 10, 64)
	if _, readErr := e.Bytes().ReadAt(boot, 0); err != nil || readErr != nil {
		t.Fatal(err, readErr)
	}
	length := int64(binary.LittleEndian.Uint64(boot[40:])+1) * int64(binary.LittleEndian.Uint16(boot[11:]))
	if string(boot[3:11]) != "NTFS    " || length <= size {
		return nil
	}
	return []ntfs.Extent{{Offset: size, Length: length - size}}
}

func TestSnapshotWithItsStoresOnAnotherLockedDisk(t *testing.T) {
	sample := shadowtest.NewSample(t, false)
	volume, stores := sample.Split(testimage.Bytes(t, "sample"))
	locked := func(plain []byte) string {
		return saved(t, bitlockertest.Encrypt(plain, bitlockertest.Options{}).Bytes)
	}
	asked := 0
	var got bytes.Buffer
	gaps, err := exported(t, &got, locked(volume.Bytes), evidence.Options{
		Snapshot: 1, Storage: []string{locked(stores.Bytes)}, Password: func() (string, error) { asked++; return bitlockertest.Password, nil },
	})
	if err != nil || gaps != nil || asked != 1 || !isState(got.Bytes(), sample.States[1]) {
		t.Errorf("wrong bytes, or %v, with gaps %v, after asking %d times", err, gaps, asked)
	}
}

func TestRescueMapUnderBitLocker(t *testing.T) {
	const start = 1 << 20 // with no partition table
	v := lockedSample(t, bitlockertest.ByClearKey)
	m := testimage.Editable(t, "sample")
	bad := start + m.Offset(m.Runs("photo.jpg", patch.Data, ""), 1024)
	rescued := fmt.Appendf(nil, "0 + 1\n0 %#x +\n%#x 0x200 -\n%#x %#x +\n", bad, bad, bad+512, start+len(v.Bytes)-bad-512)
	e, err := evidence.Open(saved(t, slices.Concat(make([]byte, start), v.Bytes)), evidence.Options{Map: saved(t, rescued)})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	s, err := e.Volume().OpenStream("Users/ann/photo.jpg")
	if err != nil {
		t.Fatal(err)
	}
	if _, found := s.Salvage(make([]byte, s.Size()), 0); len(found.Damage) != 1 || found.Damage[0].Offset != 1024 || found.Damage[0].Length != 512 {
		t.Errorf("damage: %v", found.Damage)
	}
}
