//go:build linux

// Command recall measures what `ntfsz carve` recovers from an image in which
// hundreds of compressed files were deleted and their records wiped, and prints a
// Markdown table. It fails if LZNT1 falls short of the promises in docs/carving.md.
// It needs what package imagebuild does.
package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

var (
	cluster = flag.Int("cluster", 4096, "the volume's cluster size")
	blind   = flag.Bool("blind", false, "wipe both boot sectors too, so that the geometry is unknown")
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A file is what was written, and where it came to lie.
type file struct {
	name, algorithm string
	content         []byte
	deleted         bool
	start           int
	units           map[int][]byte // compressed LZNT1 units, by offset
	whole           bool           // in one piece, with no hole and no stored unit
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	dir, err := os.MkdirTemp("", "recall")
	check(err)
	image, program, out := filepath.Join(dir, "volume.img"), filepath.Join(dir, "ntfsz"), filepath.Join(dir, "out")
	files := prepare(image)
	check(imagebuild.Build(program))
	check(exec.Command(program, "carve", image, "-o", out).Run())
	met := report(files, readFinds(out))
	check(os.RemoveAll(dir))
	if !met {
		log.Fatal("LZNT1 recall falls short")
	}
}

// prepare writes an even sample of the toolchain's files, and deletes three in four.
func prepare(image string) (files []*file) {
	algorithms := []string{"lznt1", "xpress4k", "lznt1", "xpress8k", "lznt1", "xpress16k", "lznt1"}
	check(imagebuild.Format(image, "recall", imagebuild.Geometry{Size: 128 << 20, Cluster: int64(*cluster)}))
	check(imagebuild.Edit(image, imagebuild.Sums{}, func(w *imagebuild.Writer) {
		w.CompressedFolder("lznt1")
		seen := 0
		for _, content := range w.Toolchain() {
			if seen++; len(content) < 2000 || len(content) > 600_000 || len(content) < 65536 && seen%12 != 0 {
				continue
			}
			f := &file{name: fmt.Sprint("file-", len(files)), algorithm: algorithms[len(files)%7], content: content, deleted: len(files)%4 != 0}
			if files = append(files, f); f.algorithm == "lznt1" {
				w.File(f.path(), content)
			} else {
				w.WOF(f.path(), f.algorithm, content)
			}
		}
	}))
	raw, err := os.ReadFile(image)
	check(err)
	m := patch.Open(raw)
	var records []int
	for _, f := range files {
		number := m.Find(f.name)
		if f.locate(m, m.Record(number)); f.deleted {
			records = append(records, number)
		}
	}
	check(imagebuild.Edit(image, nil, func(w *imagebuild.Writer) {
		for _, f := range files {
			if f.deleted {
				w.Check(os.Remove(w.Path(f.path())))
			}
		}
	}))
	m.Bytes, err = os.ReadFile(image)
	check(err)
	for _, number := range records {
		m.Edit(number, func(r patch.Record) { clear(r) })
	}
	if *blind {
		clear(m.Bytes[:512])
		clear(m.Bytes[len(m.Bytes)-512:])
	}
	check(os.WriteFile(image, m.Bytes, 0o666))
	return files
}

func (f *file) path() string { return f.algorithm + "/" + f.name }

// locate leaves start 0 for a file that lies in its record.
func (f *file) locate(m *patch.Image, record patch.Record) {
	stream := "WofCompressedData"
	if f.algorithm == "lznt1" {
		stream = ""
	}
	data := record.Attribute(patch.Data, stream)
	if resident := data[8] == 0; resident {
		return
	}
	var clusters []int
	for _, r := range data.Runs() {
		for i := range r.Count {
			clusters = append(clusters, r.Cluster+i*min(r.Cluster+1, 1)) // a hole stays -1
		}
	}
	isHole := func(c int) bool { return c == patch.Hole }
	stored := slices.DeleteFunc(slices.Clone(clusters), isHole)
	if len(stored) == 0 {
		return
	}
	f.start, f.units = stored[0]*m.ClusterSize, map[int][]byte{}
	f.whole = slices.IsSorted(stored) && stored[len(stored)-1]-stored[0] == len(stored)-1
	for i, plain := range slices.Collect(slices.Chunk(f.content, 16*m.ClusterSize)) {
		if stream != "" || len(clusters) < 16*(i+1) {
			f.whole = f.whole && stream != ""
		} else if unit := clusters[16*i:][:16]; !isHole(unit[0]) && isHole(unit[15]) {
			f.units[unit[0]*m.ClusterSize] = plain
		} else {
			f.whole = false
		}
	}
}

type find struct {
	Output, Algorithm, Confidence string
	Offset                        int
	Sources                       []struct{ Offset int }
	content                       []byte
}

func readFinds(dir string) (finds []find) {
	manifest, err := os.ReadFile(filepath.Join(dir, "manifest.jsonl"))
	check(err)
	for line := range bytes.Lines(manifest) {
		var f find
		err := json.Unmarshal(line, &f)
		content, readErr := os.ReadFile(filepath.Join(dir, f.Output))
		check(cmp.Or(err, readErr))
		f.content = content
		finds = append(finds, f)
	}
	return finds
}

type tally struct{ found, of int }

func (t *tally) add(found bool) {
	if t.of++; found {
		t.found++
	}
}

func (t tally) String() string {
	return fmt.Sprintf("%d of %d (%.1f%%)", t.found, t.of, 100*float64(t.found)/float64(max(t.of, 1)))
}

func report(files []*file, finds []find) (met bool) {
	unitSize := 16 * *cluster
	byStart, carvedUnits := map[int]find{}, map[int][]byte{}
	for _, f := range finds {
		byStart[f.Offset] = f
		for i, source := range f.Sources {
			carvedUnits[source.Offset] = f.content[min(i*unitSize, len(f.content)):min((i+1)*unitSize, len(f.content))]
		}
	}
	var units, lznt1Files, wofFiles, wrong, sureButWrong tally
	for _, f := range files {
		if !f.deleted || f.start == 0 {
			continue
		}
		for offset, plain := range f.units {
			units.add(bytes.Equal(carvedUnits[offset], plain))
		}
		if exact := bytes.Equal(byStart[f.start].content, f.content); f.algorithm != "lznt1" {
			wofFiles.add(exact)
		} else if f.whole {
			lznt1Files.add(exact)
		}
	}
	for _, found := range finds {
		isFalse := !slices.ContainsFunc(files, func(f *file) bool { return bytes.Contains(f.content, found.content) })
		if wrong.add(isFalse); found.Confidence == "high" {
			sureButWrong.add(isFalse)
		}
	}
	fmt.Printf("| measure | result |\n|---|---|\n| compressed LZNT1 units | %v |\n| unfragmented LZNT1 files of compressed units, byte for byte | %v |\n"+
		"| WOF Xpress files, byte for byte | %v |\n| false finds: no part of any file written | %v |\n| false finds among those of high confidence | %v |\n",
		units, lznt1Files, wofFiles, wrong, sureButWrong)
	return units.found*100 >= units.of*99 && lznt1Files.found == lznt1Files.of && lznt1Files.of > 0
}
