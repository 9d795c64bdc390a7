package evidence_test

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// sampleWithRoom returns the sample, grown by a place for BitLocker's areas.
func sampleWithRoom(t *testing.T, allocated bool) (m *patch.Image, at int) {
	t.Helper()
	const unit = 1 << 20
	sample := testimage.Bytes(t, "sample")
	at = (len(sample)/unit + 1) * unit
	m = patch.Open(slices.Concat(sample[:len(sample)-512], make([]byte, at+unit-len(sample)+512)))
	m.Grow(int64(len(m.Bytes)))
	copy(m.Bytes[len(m.Bytes)-512:], m.Bytes[:512])
	m.Edit(6, func(r patch.Record) {
		for _, field := range []int{patch.SizeAt, patch.InitialisedAt} {
			binary.LittleEndian.PutUint64(r.Attribute(patch.Data, "")[field:], uint64(len(m.Bytes)/m.ClusterSize/8))
		}
	})
	m.SetAllocated([]patch.Run{{Cluster: at / m.ClusterSize, Count: bitlockertest.AreasSize / m.ClusterSize}}, allocated)
	return m, at
}

func onlyPhoto(m *patch.Image) func(int) bool {
	at := m.Offset(m.Runs("photo.jpg", patch.Data, ""), 0)
	return func(chunk int) bool { return chunk <= at && at < chunk+bitlockertest.ChunkSize }
}

func withoutFirstSector(plain []byte, o bitlockertest.Options) []byte {
	b := bitlockertest.Encrypt(plain, o).Bytes
	clear(b[:512])
	return b
}

func warned(e *evidence.Evidence, text string) bool {
	return strings.Contains(fmt.Sprint(e.Warnings()), text)
}

func TestBitLockerWithoutItsFirstSector(t *testing.T) {
	m, at := sampleWithRoom(t, true)
	key := []string{saved(t, bitlockertest.BEK())}
	for name, o := range map[string]bitlockertest.Options{
		"only a file is encrypted":  {AreasAt: at, OnWrite: onlyPhoto(m)},
		"and in large sectors":      {AreasAt: at, OnWrite: onlyPhoto(m), SectorSize: 4096},
		"the areas follow":          {OnWrite: onlyPhoto(m)},
		"all is encrypted":          {AreasAt: at},
		"the conversion was paused": {AreasAt: at, State: bitlockertest.Paused, EncryptedSize: 1 << 20},
	} {
		t.Run(name, func(t *testing.T) {
			volume := withoutFirstSector(m.Bytes, o)
			path := saved(t, volume)
			if _, err := evidence.Open(path, evidence.Options{KeyFiles: key}); err == nil || !strings.Contains(err.Error(), "first sector is lost; --scan") {
				t.Errorf("with no scan: %v", err)
			}
			if e := scanned(t, path, evidence.Options{KeyFiles: key}); !warned(e, "first sector is lost") || e.BitLocker()[0].UnlockedBy == "" {
				t.Errorf("warnings %v, and %+v", e.Warnings(), e.BitLocker())
			}
			onDisk := saved(t, containertest.MBR(512, containertest.Partition{Data: volume, Type: 7}).Data)
			kept := filepath.Join(t.TempDir(), "scan")
			for range 2 {
				scanned(t, onDisk, evidence.Options{KeyFiles: key, Partition: 1, ScanFile: kept})
			}
		})
	}
}

func TestPartlyEncryptedVolumeIsNotTakenForPlain(t *testing.T) {
	m, at := sampleWithRoom(t, true)
	volume := withoutFirstSector(m.Bytes, bitlockertest.Options{AreasAt: at, OnWrite: onlyPhoto(m)})
	for _, image := range [][]byte{volume, containertest.MBR(512, containertest.Partition{Data: volume, Type: 7}).Data, slices.Concat(make([]byte, 1<<20), volume)} {
		for _, scan := range []bool{false, true} {
			e, err := evidence.OpenImage(saved(t, image), evidence.Options{Scan: scan})
			if err != nil {
				t.Fatal(err)
			}
			if err := e.OpenVolume(); err == nil || !strings.Contains(err.Error(), "is BitLocker") || len(e.BitLocker()) != 1 {
				t.Errorf("with no key, and scan %v: %v, and %+v", scan, err, e.BitLocker())
			}
			e.Close()
		}
	}
}

func TestMetadataThatOutlivedAFormatIsNotUsed(t *testing.T) {
	for warning, within := range map[string]bool{"a former BitLocker volume": true, "may read as ciphertext": false} {
		m, at := sampleWithRoom(t, false)
		if !within {
			at = 0
		}
		former := bitlockertest.Encrypt(m.Bytes, bitlockertest.Options{AreasAt: at, Protectors: []int{bitlockertest.ByClearKey}})
		image := slices.Clone(former.Bytes)
		copy(image[512:], m.Bytes[512:])
		copy(image[former.Metadata[0]:], former.Bytes[former.Metadata[0]:][:bitlockertest.AreasSize])
		clear(image[:512])
		if e := scanned(t, saved(t, image), evidence.Options{}); !warned(e, warning) || len(e.BitLocker()) != 0 {
			t.Errorf("warnings %v, and %+v", e.Warnings(), e.BitLocker())
		}
	}
}

func TestScanPlacesBitLockerByItsMetadata(t *testing.T) {
	start := int64(7 * 512)
	path := saved(t, slices.Concat(make([]byte, start), withoutFirstSector(testimage.Bytes(t, "sample"), bitlockertest.Options{})))
	var said []string
	if _, err := evidence.Open(path, evidence.Options{Scan: true, Log: func(line string) { said = append(said, line) }}); err == nil ||
		!strings.Contains(fmt.Sprint(said), "BitLocker volumes may start at bytes [3584]") {
		t.Errorf("%v, after %q", err, said)
	}
	scanned(t, path, evidence.Options{Offset: &start, KeyFiles: []string{saved(t, bitlockertest.BEK())}})
}

func TestVolumesThatWindowsWroteWithoutTheirFirstSector(t *testing.T) {
	dir := testenv.Corpus(t, "windows/bitlocker")
	for _, v := range corpusVolumes(t, dir) {
		// Vista keeps no copy of the first sector.
		if v["fvek"] == "-" || v["sha256"] == "-" || v["file"] == "vista.qcow2" {
			continue
		}
		t.Run(v["file"], func(t *testing.T) {
			t.Parallel()
			opts := v.keys(t, dir)["fvek"]
			size, _ := strconv.Atoi(v["size"])
			opts.Scan, opts.Offset, opts.Map = true, new(int64), saved(t, fmt.Appendf(nil, "0 +\n0 512 -\n512 %d +\n", size-512))
			e, err := evidence.OpenImage(filepath.Join(dir, v["file"]), opts)
			if err != nil {
				t.Fatal(err)
			}
			defer e.Close()
			if err := e.OpenLayers(); err != nil {
				t.Fatal(err)
			}
			v.check(t, "fvek", e, true)
		})
	}
}
