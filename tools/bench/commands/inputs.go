//go:build linux

package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
)

const (
	bigFile   = "c/big.bin"
	manyFiles = 200_000
)

func image(name string) string {
	if name == slowName {
		return filepath.Join(slowMount(), "disk")
	}
	if filepath.Ext(name) == "" {
		name += ".img"
	}
	return filepath.Join(*inputs, name)
}

func sumsFile(name string) string {
	return filepath.Join(*inputs, strings.TrimSuffix(name, filepath.Ext(name))+".sha256")
}

// build makes an input unless it is there. A volume's sums are written last.
func build(name string) {
	exists := func(path string) bool {
		_, err := os.Stat(path)
		return err == nil
	}
	if exists(image(name)) && (name == "random" || exists(sumsFile(name))) {
		return
	}
	log.Print("building ", image(name))
	switch name {
	case "random":
		f, err := os.Create(image(name) + ".part")
		check(err)
		_, err = io.CopyN(f, rand.NewChaCha8([32]byte{}), 1<<30)
		check(cmp.Or(err, f.Close(), os.Rename(f.Name(), image(name))))
	case "lznt1.E01", "aged.E01":
		raw := strings.TrimSuffix(name, ".E01")
		build(raw)
		check(exec.Command("ewfacquire", "-uq", "-c", "deflate:fast", "-t", filepath.Join(*inputs, raw), image(raw)).Run())
	case "shadowed":
		derive(name, "lznt1", withSnapshot)
	case "unclean":
		derive(name, "aged", markedDirty)
	case "aged", "aged10":
		times := map[string]int{"aged": 1, "aged10": 10}[name]
		buildVolume(name, int64(times)*512<<20, func(w *imagebuild.Writer) { writeAged(w, times) })
	case "big", "big10":
		size := map[string]int64{"big": 1 << 30, "big10": 10 << 30}[name]
		buildVolume(name, size*3/2, func(w *imagebuild.Writer) { writeBig(w, size) })
	case "many", "many10":
		count := map[string]int{"many": manyFiles, "many10": 10 * manyFiles}[name]
		buildVolume(name, int64(count/manyFiles)<<30, func(w *imagebuild.Writer) { writeMany(w, count) })
	default:
		buildVolume(name, 512<<20, func(w *imagebuild.Writer) { writeTree(w, name) })
	}
}

func buildVolume(name string, size int64, fill func(*imagebuild.Writer)) {
	sums := imagebuild.Sums{}
	check(imagebuild.Format(image(name), name, imagebuild.Geometry{Size: size}))
	check(imagebuild.Edit(image(name), sums, fill))
	check(sums.Save(sumsFile(name)))
}

// writeTree leaves files of one cluster alone under WOF, as compact.exe does.
func writeTree(w *imagebuild.Writer, algorithm string) {
	if algorithm == "lznt1" {
		w.CompressedFolder("go")
	}
	for path, content := range w.Toolchain() {
		if algorithm == "lznt1" || len(content) <= 4096 {
			w.File("go/"+path, content)
		} else {
			w.WOF("go/"+path, algorithm, content)
		}
	}
}

// writeAged writes the tree in a shuffled order, as years of use would leave it,
// with each file's content so many times over.
func writeAged(w *imagebuild.Writer, times int) {
	files := maps.Collect(w.Toolchain())
	paths := slices.Sorted(maps.Keys(files))
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(paths), func(i, j int) { paths[i], paths[j] = paths[j], paths[i] })
	w.CompressedFolder("go")
	for _, path := range paths {
		w.File("go/"+path, bytes.Repeat(files[path], times))
	}
}

// writeBig repeats the toolchain's files in one LZNT1 file.
func writeBig(w *imagebuild.Writer, size int64) {
	var all []byte
	for _, content := range w.Toolchain() {
		all = append(all, content...)
	}
	w.CompressedFolder("c")
	f, err := os.Create(w.Path(bigFile))
	check(err)
	sum := sha256.New()
	for left := size; left > 0; left -= int64(len(all)) {
		_, err := io.MultiWriter(f, sum).Write(all[:min(left, int64(len(all)))])
		w.Check(err)
	}
	w.Check(f.Close())
	w.Sums[bigFile] = [sha256.Size]byte(sum.Sum(nil))
}

// writeMany puts half of its small files in one folder.
func writeMany(w *imagebuild.Writer, count int) {
	for n := range count {
		folder := "flat"
		if n%2 == 0 {
			folder = fmt.Sprintf("tree/%02d/%03d", n%40, n%1000)
		}
		w.File(fmt.Sprintf("%s/file-%06d.txt", folder, n), bytes.Repeat(fmt.Appendln(nil, "record", n), 1+n%20))
	}
}
