//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
	"github.com/ntfsz/ntfsz/internal/testkit/losses"
)

// laterPrefix starts the names of files that are not of the tree.
const laterPrefix = "later-"

const oddStart = 777 * 512

// A loss writes the damaged image, and returns where the volume starts in it.
type loss struct {
	name, flags string
	moves       bool // records lie elsewhere afterwards
	apply       func(*bench) (start int)
}

var everyLoss = []loss{
	{name: "partition table", apply: func(b *bench) int { return b.write(b.volume(), 1<<20) }},
	{name: "table and first boot sector", apply: func(b *bench) int {
		v := b.volume()
		clear(v.Bytes[:512])
		return b.write(v, oddStart)
	}},
	{name: "half of the table's entry", apply: func(b *bench) int {
		disk := b.volume().OnDisk(1 << 20)
		disk[446+4], disk[510], disk[511] = 7, 0x55, 0xAA
		binary.LittleEndian.PutUint64(disk[446+8:], volumeSize/512/2<<32|2048)
		check(os.WriteFile(b.image, disk, 0o666))
		return 1 << 20
	}},
	{name: "both boot sectors", flags: "--scan", apply: func(b *bench) int { return b.write(b.volume().LoseBootSectors(), 0) }},
	{name: "head of `$MFT` and its mirror", flags: "--scan", apply: func(b *bench) int { return b.write(b.volume().LoseHead(), 0) }},
	{name: "table, boot sectors and the first 1,000 records", flags: "--scan", apply: func(b *bench) int {
		return b.write(b.volume().LoseBootSectors().LoseHead().LoseRecords(0, 1000), oddStart)
	}},
	{name: "table, boot sectors and head, with `$MFT` in pieces of 16 KiB", flags: "--scan", moves: true, apply: func(b *bench) int {
		return b.write(b.volume().Scatter(16<<10, random()).LoseBootSectors(), oddStart)
	}},
	{name: "the same three, with copies of `$MFT` and a disk in files", flags: "--scan", moves: true, apply: withStrays},
	{name: "quick format", flags: "--scan --deleted", apply: func(b *bench) int { return b.format(4096, 0) }},
	{name: "quick format to 512-byte clusters", flags: "--scan --deleted", apply: func(b *bench) int { return b.format(512, 0) }},
	{name: "quick format to 64 KiB clusters", flags: "--scan --deleted", apply: func(b *bench) int { return b.format(64<<10, 0) }},
	{name: "quick format, then 400 files written and 100 deleted", flags: "--scan --deleted", apply: func(b *bench) int { return b.format(4096, 400) }},
	{name: "that, then boot sectors and head", flags: "--scan --deleted", apply: func(b *bench) int {
		b.format(4096, 400)
		return b.write(losses.Of(must(os.ReadFile(b.image))).LoseBootSectors().LoseHead(), oddStart)
	}},
}

func random() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func (b *bench) volume() *losses.Volume { return losses.Of(b.sound) }

func (b *bench) write(v *losses.Volume, start int) int {
	disk := v.Bytes
	if start > 0 {
		disk = v.OnDisk(start)
	}
	check(os.WriteFile(b.image, disk, 0o666))
	return start
}

// format formats the volume again, and then uses it.
func (b *bench) format(clusterSize, files int) int {
	check(os.WriteFile(b.image, b.sound, 0o666))
	check(exec.Command("mkntfs", "--force", "--quick", "--cluster-size", strconv.Itoa(clusterSize), b.image).Run())
	if files == 0 {
		return 0
	}
	noise := rand.NewChaCha8([32]byte{})
	check(imagebuild.Edit(b.image, imagebuild.Sums{}, func(w *imagebuild.Writer) {
		content := make([]byte, 100_000)
		for i := range files {
			must(noise.Read(content))
			w.File(fmt.Sprint(laterPrefix, i), content)
		}
		for i := 0; i < files; i += 4 {
			w.Check(os.Remove(w.Path(fmt.Sprint(laterPrefix, i))))
		}
	}))
	return 0
}

// withStrays stores another volume and a copy of the $MFT in files, and leaves
// another copy in a deleted one.
func withStrays(b *bench) int {
	check(imagebuild.Format(b.image, "inner", imagebuild.Geometry{Size: 8 << 20}))
	check(imagebuild.Edit(b.image, imagebuild.Sums{}, func(w *imagebuild.Writer) {
		for i := range 200 {
			w.File(fmt.Sprint("inner/", i), fmt.Appendf(nil, "%*d", 50*i, i))
		}
	}))
	inner, v := must(os.ReadFile(b.image)), b.volume()
	b.write(v, 0)
	check(imagebuild.Edit(b.image, imagebuild.Sums{}, func(w *imagebuild.Writer) {
		w.File(laterPrefix+"disk", inner)
		w.File(laterPrefix+"mft", v.Copy(0, v.Records()))
		w.File(laterPrefix+"deleted", v.Copy(0, v.Records()))
		w.Check(os.Remove(w.Path(laterPrefix + "deleted")))
	}))
	return b.write(losses.Of(must(os.ReadFile(b.image))).LoseBootSectors().LoseHead(), oddStart)
}
