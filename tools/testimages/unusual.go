//go:build linux

package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

// hostileNames lists each file under the safe name that the naming rule gives it.
func hostileNames(b *builder) {
	// Name as written, name after patching, and safe name before its suffix.
	files := [][3]string{
		{"dots/.-", "..", "%2E%2E"}, {"dots/..-..-x", "../../x", "..%2F..%2Fx"}, {"dots/a9b", "a:b", "a%3Ab"},
		{"twins/same-a"}, {"twins/same-b", "same-a", "same-a"}, {"case/readme"}, {"case/README"},
		{"line\nbreak\x1b[31m", "", "line%0Abreak%1B[31m"}, {`back\slash`, "", "back%5Cslash"},
		{"half\xed\xa0\x80pair", "", "half%uD800pair"}, {strings.Repeat("語", 255), "", strings.Repeat("語", 84)},
		{"=1+1"}, {"a,b \"c\"|d%41"}, {"<img src=x onerror=alert(1)>"}, {"<!--<script>"}, {"gpj\u202eexe"},
		{"CON.txt"}, {"trailing. "}, {"{GUID}/[x].txt"}, {strings.Repeat("n", 250)},
	}
	b.write(func(w *writer) {
		for i, f := range files {
			w.File(f[0], fmt.Appendf(nil, "file %d\n", i))
			if f[2] != "" {
				info, err := os.Stat(w.Path(f[0]))
				check(err)
				safe := fmt.Sprintf("%s#%d", path.Join(path.Dir(f[0]), f[2]), info.Sys().(*syscall.Stat_t).Ino)
				w.Sums[safe] = w.Sums[f[0]]
				delete(w.Sums, f[0])
			}
		}
		w.Check(os.WriteFile(w.Path(strings.Repeat("n", 250)+":too-long-together"), []byte("stream\n"), 0o666))
	})
	b.patch(func(m *patch.Image) {
		for _, f := range files {
			if f[1] != "" {
				m.Rename(path.Base(f[0]), f[1])
			}
		}
	})
}

// repeated is an LZNT1 chunk of n equal bytes: one literal and one match.
func repeated(letter byte, n int) []byte {
	return binary.LittleEndian.AppendUint16([]byte{0x03, 0xB0, 0b10, letter}, uint16(n-4))
}

func chunks(letter byte, count int) []byte { return bytes.Repeat(repeated(letter, 4096), count) }
func letters(letter byte, n int) []byte    { return bytes.Repeat([]byte{letter}, n) }

func padded(size int, parts ...[]byte) []byte {
	b := slices.Concat(parts...)
	return append(b, make([]byte, size-len(b))...)
}

// crafted holds sound layouts that Windows writes and ntfs-3g does not. Each
// file's clusters are written as a plain file, which is then described anew.
func crafted(b *builder) {
	const cluster, unit = 4096, 64 * kib
	noise := content.Noise(2*unit, 4096)
	split := padded(2*cluster, []byte{0xFF, 0x3F}, noise[:cluster], chunks('A', 15))
	data := func(first, count int) patch.Run { return patch.Run{Cluster: first, Count: count} }
	hole := func(count int) patch.Run { return patch.Run{Cluster: patch.Hole, Count: count} }
	oneUnit, threeUnits := []patch.Run{data(0, 1), hole(15)}, []patch.Run{data(0, 1), hole(15), data(1, 1), hole(15), data(2, 1), hole(15)}
	cases := []struct {
		name            string
		clusters, plain []byte
		patch.Layout    // with clusters counted from the file's first
	}{
		{"stale-tail", slices.Concat(chunks('A', 2), []byte{0xFF, 0xBF}, noise)[:cluster], letters('A', 8192), patch.Layout{Runs: oneUnit}},
		{"slack", padded(cluster, chunks('A', 16), []byte("\x00\x00LEFT IN SLACK")), letters('A', unit), patch.Layout{Runs: oneUnit}},
		{"initialised", slices.Concat(padded(cluster, chunks('A', 16)), padded(cluster, chunks('B', 16)), padded(cluster, chunks('C', 16))),
			padded(3*unit, letters('A', unit), letters('B', 4464)), patch.Layout{Runs: threeUnits, Initialised: 70_000}},
		{"one-run-many-units", slices.Concat(noise, padded(cluster, chunks('B', 16))), padded(4*unit, noise, letters('B', unit)),
			patch.Layout{Runs: []patch.Run{data(0, 33), hole(31)}}},
		{"unit-in-two-fragments", slices.Concat(split[:cluster], noise[cluster:2*cluster], split[cluster:]),
			slices.Concat(noise[:cluster], letters('A', 15*4096)), patch.Layout{Runs: []patch.Run{data(0, 1), data(2, 1), hole(14)}}},
		{"short-chunk", padded(cluster, repeated('A', 100), chunks('B', 1)), slices.Concat(padded(4096, letters('A', 100)), letters('B', 4096)),
			patch.Layout{Runs: oneUnit}},
		{"short-unit", slices.Concat(padded(cluster, chunks('A', 16)), padded(cluster, chunks('B', 1)), padded(cluster, chunks('C', 1))),
			slices.Concat(letters('A', unit), padded(unit, letters('B', 4096)), letters('C', 4096)), patch.Layout{Runs: threeUnits}},
		{"unsigned-chunk", padded(cluster, []byte{0x03, 0x80}, chunks('A', 2)[2:]), letters('A', 8192), patch.Layout{Runs: oneUnit}},
		{"sparse-not-compressed", noise[:3*cluster], padded(unit, noise[:3*cluster]),
			patch.Layout{Runs: []patch.Run{data(0, 3), hole(13)}, Flags: patch.Sparse}},
		{"shadow-store", content.Text(3 * cluster), padded(10_000, content.Text(5000)),
			patch.Layout{Runs: []patch.Run{data(0, 3)}, Initialised: 5000, Flags: patch.Sparse}},
	}
	b.write(func(w *writer) {
		for _, c := range cases {
			w.File(c.name, c.clusters)
			w.Sums[c.name] = sha256.Sum256(c.plain)
		}
	})
	b.patch(func(m *patch.Image) {
		for _, c := range cases {
			written := m.Runs(c.name, patch.Data, "")
			if len(written) != 1 {
				check(fmt.Errorf("%s was written in fragments", c.name))
			}
			l := patch.Layout{Size: len(c.plain), Initialised: len(c.plain), Flags: max(c.Flags, patch.Compressed)}
			if c.Initialised > 0 {
				l.Initialised = c.Initialised
			}
			for _, r := range c.Runs {
				if r.Cluster != patch.Hole {
					r.Cluster += written[0].Cluster
				}
				l.Runs = append(l.Runs, r)
			}
			m.SetData(m.Find(c.name), l)
		}
	})
}

// elsewhere has sums only for the files whose content is on the volume.
func elsewhere(b *builder) {
	const tagCloud = 0x9000601A
	b.write(func(w *writer) {
		for name, tag := range map[string]uint32{
			"wimboot": imagebuild.TagWOF, "deduplicated": 0x80000013, "cloud-placeholder": tagCloud, "unknown-placeholder": 0x80000018,
		} {
			w.Hole(name, 500_000)
			w.Reparse(name, tag, padded(88, []byte{1, 0, 0, 0, 1, 0, 0, 0, 2}))
		}
		for _, name := range []string{"sound", "cloud-local", "cloud-offline", "encrypted"} {
			w.File(name, content.Text(9000))
			if strings.HasPrefix(name, "cloud") {
				w.Reparse(name, tagCloud, make([]byte, 64))
			}
		}
		delete(w.Sums, "cloud-offline")
		delete(w.Sums, "encrypted")
	})
	b.patch(func(m *patch.Image) {
		m.Edit(m.Find("cloud-offline"), func(r patch.Record) { r.AddFileAttributes(0x400000) })
		m.Edit(m.Find("encrypted"), func(r patch.Record) {
			r.AddFileAttributes(0x4000)
			binary.LittleEndian.PutUint16(r.Attribute(patch.Data, "")[patch.AttributeFlagsAt:], patch.Encrypted)
		})
	})
}

// deleted has the sums of its deleted files.
// freeAsWindows puts back a record that ntfs-3g took apart as it freed it.
func freeAsWindows(m *patch.Image, number int, whole patch.Record) {
	m.Edit(number, func(r patch.Record) {
		copy(r, whole)
		r.Free()
	})
}

func deleted(b *builder) {
	gone := []string{"c/letter.txt", "tool.exe", "old/inner/resident.txt", "old/inner", "old", "reused/orphan.txt", "twin.txt", "twin.txu"}
	b.write(func(w *writer) {
		w.CompressedFolder("c")
		w.File(gone[0], slices.Concat(content.Text(150_000), []byte(" the needle in a deleted file "), content.Text(50_000)))
		w.WOF(gone[1], "xpress8k", content.Program(200_000))
		w.File(gone[2], content.Text(100))
		w.File(gone[5], content.Text(5000))
		w.File(gone[6], content.Text(6000))
		w.File(gone[7], content.Text(7000))
		w.File("twin.txv", content.Text(8000))
	})
	saved := map[int]patch.Record{}
	b.patch(func(m *patch.Image) {
		for _, name := range gone {
			saved[m.Find(path.Base(name))] = m.Record(m.Find(path.Base(name)))
		}
	})
	b.write(func(w *writer) {
		w.Check(os.Rename(w.Path("twin.txv"), w.Path("twin.tx")))
		for _, name := range gone {
			if syscall.Unlink(w.Path(name)) != nil {
				w.Check(syscall.Rmdir(w.Path(name)))
			}
		}
		w.Check(os.Rename(w.Path("twin.tx"), w.Path("twin.txt")))
	})
	b.patch(func(m *patch.Image) {
		for number, record := range saved {
			freeAsWindows(m, number, record)
		}
		m.Edit(m.Find("orphan.txt"), func(r patch.Record) { r.Attribute(patch.FileName, "").Value()[6] += 7 })
		second := m.Find("twin.txu")
		m.Edit(second, func(r patch.Record) { copy(r.Attribute(patch.FileName, "").Value()[0x42:], patch.Units("twin.txt")) })
		for from, to := range map[string]string{gone[5]: "$OrphanFiles/orphan.txt", gone[7]: fmt.Sprint("twin.txt#", second)} {
			b.sums[to] = b.sums[from]
			delete(b.sums, from)
		}
		delete(b.sums, "twin.txv")
	})
}
