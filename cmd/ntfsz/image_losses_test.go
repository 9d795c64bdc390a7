package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/losses"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// underFAT formats a volume as FAT12 with clusters of 4 KiB, and writes a file over the byte at taken.
func underFAT(volume []byte, taken int) []byte {
	b, le := slices.Clone(volume), binary.LittleEndian
	clear(b[:4096])
	copy(b[11:], "\x00\x02\x08\x01\x00\x01\x60\x00") // one reserved sector, one FAT, six sectors of root
	le.PutUint16(b[19:], uint16(len(b)/512))
	le.PutUint16(b[22:], 1)
	copy(b[54:], "FAT12   ")
	cluster := taken/4096 + 1
	le.PutUint16(b[512+cluster*3/2:], 0xFFF<<(cluster%2*4))
	copy(b[taken/4096*4096:], strings.Repeat("FAT!", 1024))
	return b
}

// mapWithout is a mapfile in which one sector is bad.
func mapWithout(image []byte, at int) []byte {
	return fmt.Appendf(nil, "0 + 1\n0 %d +\n%d 512 -\n%d %d +\n", at, at, at+512, len(image)-at-512)
}

func lossFiles(t *testing.T, sample *shadowtest.Sample) map[string][]byte {
	m, shadowed := testimage.Editable(t, "sample"), sample.Image()
	sound, odd := m.Bytes, make([]byte, 777*512)
	fat := underFAT(sound, m.Offset(m.Runs("photo.jpg", patch.Data, ""), 5000))
	locked := bitlockertest.Encrypt(sound, bitlockertest.Options{Protectors: []int{bitlockertest.ByBEK}}).Bytes
	volume, stores := sample.Split(sound)
	withSnapshots := func(v *losses.Volume) []byte {
		b := slices.Clone(shadowed.Bytes)
		for i := range sound {
			if v.Bytes[i] != sound[i] {
				b[i] = 0
			}
		}
		return b
	}
	ann, users := m.Find("ann"), m.Find("Users")
	return map[string][]byte{
		"sound.img": sound, "cut.img": sound[:1<<19], "wiped.img": slices.Concat(make([]byte, 512), sound[512:]),
		"cut-wiped.img": slices.Concat(make([]byte, 512), sound[512:1<<19]),
		"fat.img":       fat, "cut-fat.img": fat[:1<<19], "unlisted-fat.img": slices.Concat(odd, fat),
		"listed-fat.img": containertest.MBR(512, containertest.Partition{Data: fat, Type: 7}).Data,
		"locked-fat.img": bitlockertest.Encrypt(fat, bitlockertest.Options{Protectors: []int{bitlockertest.ByClearKey}}).Bytes,
		"xfs.img":        slices.Concat([]byte("XFSB"), sound[4:]),
		"locked.img":     locked, "headless-locked.img": slices.Concat(make([]byte, 512), locked[512:]), "key.bek": bitlockertest.BEK(),
		"ciphertext.img": slices.Concat(make([]byte, 512), locked[512:len(sound)]),
		"sound.map":      mapWithout(sound, 1<<19),
		"shadowed.img":   shadowed.Bytes, "scoped.img": shadowtest.NewSample(t, true).Image().Bytes,
		"volume.img": volume.Bytes, "stores.img": stores.Bytes, "stores.map": mapWithout(stores.Bytes, 1<<19),
		"unlisted.img":     slices.Concat(odd, shadowed.Bytes, make([]byte, 10<<20)),
		"bootless.img":     withSnapshots(losses.Of(slices.Clone(sound)).LoseBootSectors()),
		"headless.img":     withSnapshots(losses.Of(slices.Clone(sound)).LoseBootSectors().LoseHead()),
		"shadowed-xfs.img": slices.Concat([]byte("XFSB"), shadowed.Bytes[4:]),
		"catalogue.map":    mapWithout(shadowed.Bytes, shadowed.At["catalogue"]),
		"table.map":        mapWithout(shadowed.Bytes, shadowed.At["table 2"]),
		"no-ann.img":       losses.Of(slices.Clone(sound)).LoseRecords(ann, ann+1).Bytes,
		"no-users.img":     losses.Of(slices.Clone(sound)).LoseRecords(ann, ann+1).LoseRecords(users, users+1).Bytes,
		"clone.img": containertest.NTFSClone(containertest.Layer{Data: sound, Held: func(sector int) bool {
			return slices.ContainsFunc(sound[sector/8*4096:][:4096], func(c byte) bool { return c != 0 }) || sector < 128
		}}, 4096).Data,
	}
}

func TestLossScripts(t *testing.T) {
	sample := shadowtest.NewSample(t, false)
	files, commands := lossFiles(t, sample), scriptCommands(t)
	// `given FILE...` writes those of lossFiles.
	commands["given"] = func(ts *testscript.TestScript, _ bool, names []string) {
		for _, name := range names {
			ts.Check(os.WriteFile(ts.MkAbs(name), files[name], 0o666))
		}
	}
	// `version FILE N PATH` wants FILE to be PATH as of snapshot N, or in the sample if N is "sound".
	commands["version"] = func(ts *testscript.TestScript, _ bool, args []string) {
		sums := testimage.Sums(t, "sample")
		if n, err := strconv.Atoi(args[1]); err == nil {
			sums = sample.Sums[n]
		}
		if testimage.Sum([]byte(ts.ReadFile(args[0]))) != sums[args[2]] {
			ts.Fatalf("%s is not %s as of %s", args[0], args[2], args[1])
		}
	}
	testscript.Run(t, testscript.Params{Dir: "testdata/losses", Cmds: commands})
}
