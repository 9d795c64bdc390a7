//go:build linux

package main

import (
	"bytes"
	"crypto/sha1" //nolint:gosec // The format's own digest.
	"crypto/sha256"
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/ntfsz/ntfsz/internal/testkit/imagebuild"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage/content"
)

// sources has the files whose content lies in other files.
func sources(b *builder) {
	b.write(deduplicated)
	b.write(wimBoot)
}

// wimBoot has wimlib write the WIMs, and constructs what points into them.
func wimBoot(w *writer) {
	le := binary.LittleEndian
	dir, err := os.MkdirTemp("", "wimboot")
	check(err)
	defer os.RemoveAll(dir)
	noise := content.Noise(8192, 8192)
	files := map[string][]byte{"text": content.Text(300_000), "noise": noise, "mixed": slices.Concat(content.Text(4096), noise[:4096], content.Text(40_000))}
	check(os.Mkdir(filepath.Join(dir, "tree"), 0o777))
	for name, data := range files {
		check(os.WriteFile(filepath.Join(dir, "tree", name), data, 0o666))
	}
	var list, locations []byte
	codecs := [][]string{{"xpress", "4096"}, {"lzx", "32768"}}
	for id, codec := range codecs {
		path := filepath.Join(dir, codec[0])
		check(exec.Command("wimlib-imagex", "capture", filepath.Join(dir, "tree"), path, "--compress="+codec[0], "--chunk-size="+codec[1]).Run())
		archive, err := os.ReadFile(path)
		check(err)
		w.File("Recovery/"+codec[0]+".wim", archive)
		location := slices.Concat(make([]byte, 104), patch.Units(`\Recovery\`+codec[0]+".wim\x00"))
		list = append(list, fields(uint64(id), uint32(24+40*len(codecs)+len(locations)), uint32(len(location)), uint32(0), uint32(1), archive[24:40])...)
		locations = append(locations, location...)

		table := archive[le.Uint64(archive[56:]):][:le.Uint64(archive[64:])]
		point := func(name string, data []byte, tableSum [20]byte, shift uint64) {
			sum := sha1.Sum(data) //nolint:gosec // The format's own digest.
			blob := table[bytes.Index(table, sum[:])-30:]
			name = "wim/" + codec[0] + "-" + name
			w.Hole(name, int64(len(data)))
			w.Reparse(name, imagebuild.TagWOF,
				fields([]uint32{1, 1, 2, 0}, uint64(id), sum, tableSum, blob[16:24], blob[:7], uint8(0), le.Uint64(blob[8:])+shift))
			w.Sums[name] = sha256.Sum256(data)
		}
		tableSum := sha1.Sum(table) //nolint:gosec // The format's own digest.
		for name, data := range files {
			point(name, data, tableSum, 0)
		}
		point("twin", files["mixed"], tableSum, 0)
		point("stale", files["mixed"], [20]byte{}, 100)
	}
	w.File("System Volume Information/WimOverlay.dat", fields([]byte("WoCf"), []uint32{1, 40, uint32(len(codecs))}, uint64(len(codecs)), list, locations))
}
