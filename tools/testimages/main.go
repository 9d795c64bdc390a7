//go:build linux

// Command testimages writes the test images and their sums. From the module's root, as root:
//
//	go run ./tools/testimages [-o DIR] [NAME...]
//
// Package imagebuild says what it needs. Sums come from what is written, never
// from reading it back.
package main

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"flag"
	"log"
	"os"
	"path/filepath"
	"slices"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

const (
	kib = 1 << 10
	mib = 1 << 20
)

type (
	geometry = imagebuild.Geometry
	writer   = imagebuild.Writer
)

var images = []struct {
	name string
	geometry
	build func(*builder)
}{
	{"sample", geometry{Size: 1056 * kib}, sample},
	{"features", geometry{Size: 6 * mib}, features},
	{"names", geometry{Size: 1280 * kib}, hostileNames},
	{"cluster-512", geometry{Size: 12 * mib, Cluster: 512}, fragmented},
	{"cluster-2m", geometry{Size: 56 * mib, Cluster: 2 * mib}, largeClusters},
	{"sector-4k", geometry{Size: 6 * mib, Sector: 4096}, func(b *builder) { b.write(everyAlgorithm) }},
	{"crafted", geometry{Size: 2 * mib}, crafted},
	{"huge", geometry{Size: 16 * mib}, huge},
	{"elsewhere", geometry{Size: 1280 * kib}, elsewhere},
	{"sources", geometry{Size: 2 * mib}, sources},
	{"journal", geometry{Size: 1280 * kib}, journal},
	{"deleted", geometry{Size: 2 * mib}, deleted},
	{"recycled", geometry{Size: 1280 * kib}, recycled},
	{"laptop", geometry{Size: 2 * mib}, laptop},
}

// A builder makes one image, in steps that mount it or patch it.
type builder struct {
	image string
	sums  imagebuild.Sums
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func (b *builder) write(fill func(*writer)) { check(imagebuild.Edit(b.image, b.sums, fill)) }

func (b *builder) patch(change func(*patch.Image)) {
	raw, err := os.ReadFile(b.image)
	check(err)
	change(patch.Open(raw))
	check(os.WriteFile(b.image, raw, 0o666))
}

func (b *builder) compress() {
	raw, err := os.ReadFile(b.image)
	check(err)
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	_, err = w.Write(raw)
	check(cmp.Or(err, w.Close(), os.WriteFile(b.image+".gz", packed.Bytes(), 0o666), os.Remove(b.image)))
}

func main() {
	log.SetFlags(0)
	dir := flag.String("o", "testdata/images", "the `folder` to write to")
	flag.Parse()
	for _, image := range images {
		if flag.NArg() > 0 && !slices.Contains(flag.Args(), image.name) {
			continue
		}
		log.Print(image.name)
		b := &builder{filepath.Join(*dir, image.name+".img"), imagebuild.Sums{}}
		check(imagebuild.Format(b.image, image.name, image.geometry))
		image.build(b)
		check(b.sums.Save(filepath.Join(*dir, image.name+".sha256")))
		switch image.name {
		case "sample":
		case "laptop":
			check(os.Remove(b.image))
		default:
			b.compress()
		}
	}
}
