//go:build linux

package main

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

func sample(b *builder) {
	b.write(func(w *writer) {
		w.CompressedFolder("Logs")
		w.File("Logs/server.log", content.Text(300_000))
		w.File("Logs/trace.etl", slices.Concat(content.Text(64*kib), make([]byte, mib), content.Text(20_000)))
		w.File("Users/ann/notes.txt", []byte("The key is under the mat.\n"))
		w.File("Users/ann/photo.jpg", slices.Concat([]byte("\xff\xd8\xff\xe0"), content.Noise(12_000, 4096)))
		w.File("Users/ann/photo.jpg:Zone.Identifier", []byte("[ZoneTransfer]\r\nZoneId=3\r\n"))
		w.WOF("Windows/editor.exe", "xpress4k", content.Program(120_000))
		w.WOF("Windows/shell.dll", "xpress8k", content.Program(250_000))
		w.WOF("Windows/strings.mui", "xpress16k", content.Text(180_000))
		w.WOF("Windows/kernel.sys", "lzx", content.Program(400_000))
	})
}

// everyAlgorithm writes each algorithm at the sizes where its blocks begin and end.
func everyAlgorithm(w *writer) {
	w.CompressedFolder("lznt1")
	for _, n := range []int{0, 1, 100, 4095, 4096, 4097, 65535, 65536, 65537, 1_200_003} {
		w.File(fmt.Sprint("lznt1/text-", n), content.Text(n))
	}
	w.File("lznt1/noise", content.Noise(140*kib, 4096))
	w.File("lznt1/zeros", make([]byte, 300*kib))
	w.File("lznt1/stored-chunks", slices.Concat(content.Text(4*kib), content.Noise(8*kib, 4096), content.Text(52*kib)))
	w.File("lznt1/long-hole", slices.Concat(content.Text(64*kib), make([]byte, mib), content.Text(5000)))
	w.File("lznt1/text-100:notes", content.Text(90_000))
	w.HardLink("lznt1/text-65537", "hard-link")
	w.File("plain", content.Text(70_001))
	for _, algorithm := range imagebuild.WOFAlgorithms {
		chunk := imagebuild.WOFChunkSize(algorithm)
		w.WOF(algorithm+"/one-byte", algorithm, []byte("x"))
		w.WOF(algorithm+"/resident", algorithm, content.Stamped(2000))
		w.WOF(algorithm+"/one-chunk", algorithm, content.Text(chunk))
		w.WOF(algorithm+"/chunk-plus-one", algorithm, content.Text(chunk+1))
		w.WOF(algorithm+"/program.exe", algorithm, content.Program(100_001))
		w.WOF(algorithm+"/stored-chunks", algorithm, slices.Concat(content.Text(2*chunk), content.Noise(777, 777)))
	}
	w.WOF("xpress4k/noise", "xpress4k", slices.Concat(content.Text(4096), content.Noise(8192, 4096), content.Text(4096)))
}

func features(b *builder) {
	b.write(func(w *writer) {
		everyAlgorithm(w)
		w.WOF("xpress4k/many-chunks", "xpress4k", content.Stamped(2200*kib))
		for n := range 200 { // an index of three levels
			name := fmt.Sprintf("folder/File %03d %s.txt", n, strings.Repeat("long ", 12))
			w.File(name, fmt.Appendln(nil, n))
		}
		w.Folder("empty")
		w.File("Übersicht 日本語 😀.txt", content.Text(900))
		w.File("Long File Name.txt", content.Text(10))
		w.Attribute("Long File Name.txt", "system.ntfs_dos_name", []byte("LONGFI~1.TXT"))
		w.File("empty:on-a-folder", content.Text(20))
		sparse(w, "sparse", 3*mib, map[int64][]byte{mib: content.Text(8192)})
		w.File("times", content.Text(30))
		// Created, modified, accessed: the first tick of 1601, 2001-09-09T01:46:40.1234567Z and the year 30828.
		times, _ := binary.Append(nil, binary.LittleEndian, [3]uint64{1, 126444736001234567, 1<<63 - 1})
		w.Attribute("times", "system.ntfs_times", times)
		w.Folder("links/junction")
		link(w, "links/junction", `\??\C:\LZNT1`)
		for name, target := range map[string]string{
			"relative": `..\plain`, "absolute": `\??\C:\lzx\program.exe`, "escape": `..\..\..\..\plain`,
			"share": `\??\UNC\server\share\..\..\..\..\file`,
		} {
			w.Hole("links/"+name, 0)
			link(w, "links/"+name, target)
		}
	})
}

func sparse(w *writer, name string, size int64, parts map[int64][]byte) {
	w.Hole(name, size)
	f, err := os.OpenFile(w.Path(name), os.O_WRONLY, 0)
	check(err)
	defer f.Close()
	for at, part := range parts {
		_, err := f.WriteAt(part, at)
		w.Check(err)
	}
	if size <= 16*mib {
		whole := make([]byte, size)
		for at, part := range parts {
			copy(whole[at:], part)
		}
		w.Sums[name] = sha256.Sum256(whole)
	}
}

// link makes a folder a junction, and a file a symlink.
func link(w *writer, name, target string) {
	units := patch.Units(target)
	data, _ := binary.Append(nil, binary.LittleEndian, [4]uint16{0, uint16(len(units)), uint16(len(units)), 0})
	if info, err := os.Stat(w.Path(name)); err == nil && info.IsDir() {
		w.Reparse(name, 0xA0000003, append(data, units...))
		return
	}
	var relative byte
	if target[0] != '\\' {
		relative = 1
	}
	w.Reparse(name, 0xA000000C, slices.Concat(data, []byte{relative, 0, 0, 0}, units))
}

// fragmented grows the $MFT while free space is in pieces of 4 KiB, so that
// it needs an attribute list of its own. Its largest file has over 21 extents.
func fragmented(b *builder) {
	b.write(func(w *writer) {
		everyAlgorithm(w)
		w.File("lznt1/many-extents", content.Stamped(40*mib))
	})
	var blocked []patch.Run
	b.patch(func(m *patch.Image) {
		bitmap := m.Stored("$Bitmap", "", 0)
		for cluster := range len(m.Bytes)/m.ClusterSize - 1 {
			if cluster%16 < 8 && bitmap[cluster/8]>>(cluster%8)&1 == 0 {
				blocked = append(blocked, patch.Run{Cluster: cluster, Count: 1})
			}
		}
		m.SetAllocated(blocked, true)
	})
	b.write(func(w *writer) {
		for n := range 1000 {
			if w.File(fmt.Sprint("folder/", n), fmt.Appendln(nil, n)); n%20 != 19 {
				delete(w.Sums, fmt.Sprint("folder/", n)) // a sample of the sums keeps the list short
			}
		}
	})
	b.patch(func(m *patch.Image) {
		m.SetAllocated(blocked, false)
		m.Record(0).Attribute(patch.AttributeList, "") // panics if there is none
	})
}

func largeClusters(b *builder) {
	b.write(func(w *writer) {
		w.File("plain", content.Stamped(2*mib+5000))
		w.WOF("program.exe", "lzx", content.Program(100_001))
		for n := range 60 { // index blocks that are smaller than a cluster
			w.File(fmt.Sprint("folder/file number ", n), fmt.Appendln(nil, n))
		}
	})
}

// huge holds a WOF file whose table has 8-byte entries, and a sparse file of 1 TiB.
func huge(b *builder) {
	b.write(func(w *writer) {
		const count = 1<<17 + 1
		block, tail := content.Stamped(32*kib), content.Text(999)
		chunks := append(slices.Repeat([][]byte{w.WOFChunk("lzx", block)}, count), w.WOFChunk("lzx", tail))
		w.WOFFromChunks("past-4gib", "lzx", count*32*kib+999, chunks)
		sum := sha256.New()
		for range count {
			sum.Write(block)
		}
		sum.Write(tail)
		w.Sums["past-4gib"] = [sha256.Size]byte(sum.Sum(nil))
		sparse(w, "terabyte", 1<<40, map[int64][]byte{0: content.Text(4096), 1 << 39: content.Text(4096)})
	})
}
