//go:build linux

// Command rescue measures what `ntfsz extract` recovers from a volume of the Go
// toolchain's tree after each loss, and prints a Markdown table. It fails if a
// wrong file is marked ok, or if one that survives does not come back, unless a
// later volume has allocated its clusters. It needs what package imagebuild does,
// and 2 GiB of memory.
package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
	"github.com/ntfsz/ntfsz/ntfs"
)

var only = flag.String("run", "", "apply only the losses that match this `expression`")

const volumeSize = 320 << 20

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	dir := must(os.MkdirTemp("", "rescue"))
	program, b := filepath.Join(dir, "ntfsz"), bench{image: filepath.Join(dir, "disk.img"), sums: imagebuild.Sums{}}
	check(imagebuild.Build(program))
	b.prepare()
	fmt.Printf("| loss | flags | survive, of %d | byte for byte | of those, at their paths | overwritten | wrong but ok |\n|---|---|---|---|---|---|---|\n", len(b.sums))
	met := true
	for _, l := range everyLoss {
		if !regexp.MustCompile(*only).MatchString(l.name) {
			continue
		}
		start := l.apply(&b)
		volume := must(os.ReadFile(b.image))[start:]
		survivors, out := b.survivors(volume, l.moves), filepath.Join(dir, "out")
		if said, err := exec.Command(program, append([]string{"extract", b.image, "-o", out}, strings.Fields(l.flags)...)...).CombinedOutput(); err != nil &&
			!strings.HasSuffix(err.Error(), "status 3") {
			log.Fatalf("%s: %v\n%s", l.name, err, said)
		}
		t := b.tally(out, survivors)
		fmt.Printf("| %s | %s | %d | %d | %d | %d | %d |\n", l.name, l.flags, len(survivors), t.recovered, t.atPath, t.overwritten, t.wrong)
		for _, name := range t.missing {
			excused := strings.Contains(l.flags, "--deleted") && b.isAllocated(volume, name)
			log.Printf("not recovered: %s (in allocated clusters: %t)", name, excused)
			met = met && excused
		}
		met = met && t.wrong == 0
		check(os.RemoveAll(out))
	}
	check(os.RemoveAll(dir))
	if !met {
		log.Fatal("recovery falls short")
	}
}

type bench struct {
	image string
	sound []byte
	sums  imagebuild.Sums
	// Where each file's record and clusters lie on the sound volume.
	records map[string]ntfs.Extent
	data    map[string][]ntfs.Extent
}

// prepare writes the tree: a third plain, a third LZNT1 and a third WOF.
func (b *bench) prepare() {
	check(imagebuild.Format(b.image, "rescue", imagebuild.Geometry{Size: volumeSize}))
	check(imagebuild.Edit(b.image, b.sums, func(w *imagebuild.Writer) {
		w.CompressedFolder("lznt1")
		for name, content := range w.Toolchain() {
			if kind := []string{"plain", "lznt1", "xpress4k"}[len(b.sums)%3]; kind == "xpress4k" {
				w.WOF(kind+"/"+name, kind, content)
			} else {
				w.File(kind+"/"+name, content)
			}
		}
	}))
	b.sound = must(os.ReadFile(b.image))
	v := must(ntfs.Open(bytes.NewReader(b.sound), volumeSize))
	b.records, b.data = map[string]ntfs.Extent{}, map[string][]ntfs.Extent{}
	for name := range b.sums {
		s := must(v.OpenStream(name))
		b.records[name], b.data[name] = v.RecordExtents(s.File().Record)[0], s.Fragments()
	}
}

// survivors returns the files whose record and clusters are as they were. If
// records were moved, only the clusters can tell.
func (b *bench) survivors(volume []byte, moved bool) (names []string) {
	changed := func(e ntfs.Extent) bool {
		return !bytes.Equal(volume[e.Offset:][:e.Length], b.sound[e.Offset:][:e.Length])
	}
	for name := range b.sums {
		if (moved || !changed(b.records[name])) && !slices.ContainsFunc(b.data[name], changed) {
			names = append(names, name)
		}
	}
	return names
}

// isAllocated reports whether a later volume has taken some of a file's clusters,
// though it has not written to that part of them.
func (b *bench) isAllocated(volume []byte, name string) bool {
	later, err := ntfs.Open(bytes.NewReader(volume), int64(len(volume)))
	return err == nil && slices.ContainsFunc(b.data[name], func(e ntfs.Extent) bool {
		for free, err := range later.Unallocated() {
			if check(err); free.Offset <= e.Offset && e.Offset+e.Length <= free.Offset+free.Length {
				return false
			}
		}
		return true
	})
}

type tally struct {
	recovered, atPath, overwritten, wrong int
	missing                               []string
}

// A version is a file's name and content, which tell it apart where its folder is lost.
type version struct {
	name string
	sum  [sha256.Size]byte
}

func (b *bench) tally(out string, survivors []string) (t tally) {
	written, got, atPath := map[version]bool{}, map[version]int{}, map[string]bool{}
	for name, sum := range b.sums {
		written[version{path.Base(name), sum}] = true
	}
	for line := range bytes.Lines(must(os.ReadFile(filepath.Join(out, "manifest.jsonl")))) {
		var row struct{ Path, Type, Output, Status string }
		check(json.Unmarshal(line, &row))
		name := strings.TrimPrefix(row.Path, "/")
		switch {
		case row.Type != "file" || strings.HasPrefix(path.Base(name), laterPrefix) || strings.HasPrefix(name, "$OrphanFiles/record-") && path.Dir(name) == "$OrphanFiles":
		case row.Status == "overwritten":
			t.overwritten++
		case row.Status == "ok":
			v := version{path.Base(name), sha256.Sum256(must(os.ReadFile(filepath.Join(out, row.Output))))}
			if sum, known := b.sums[name]; known && sum != v.sum || !written[v] || !known && !strings.HasPrefix(name, "$OrphanFiles/") {
				log.Printf("wrong: %s", name)
				t.wrong++
			} else {
				got[v]++
				atPath[name] = known
			}
		}
	}
	for _, name := range survivors {
		if v := (version{path.Base(name), b.sums[name]}); got[v] > 0 {
			got[v]--
			t.recovered++
		} else {
			t.missing = append(t.missing, name)
		}
		if atPath[name] {
			t.atPath++
		}
	}
	return t
}
