//go:build linux

package main

import (
	"math/rand/v2"
	"os"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
)

// derive makes an input of another, with the same files.
func derive(name, from string, change func(volume []byte) []byte) {
	build(from)
	volume, err := os.ReadFile(image(from))
	check(err)
	sums, err := os.ReadFile(sumsFile(from))
	check(err)
	check(os.WriteFile(image(name), change(volume), 0o666))
	check(os.WriteFile(sumsFile(name), sums, 0o666))
}

// withSnapshot adds one whose store has every 16th block, in a shuffled order.
// Its table has a million entries, most of them for blocks past the volume's end.
func withSnapshot(volume []byte) []byte {
	const entries, every = 1 << 20, 16
	v := shadowtest.New(volume)
	s := v.Snap()
	s.Size = every * entries * shadowtest.BlockSize
	for _, n := range rand.New(rand.NewPCG(1, 0)).Perm(entries) {
		entry := shadowtest.Entry{Block: every*n + 1, StoredAt: shadowtest.BlockSize}
		if at := entry.Block * shadowtest.BlockSize; at < len(volume) {
			entry.Data = volume[at:][:shadowtest.BlockSize]
		}
		s.Entries = append(s.Entries, entry)
	}
	return v.Image().Bytes
}

// markedDirty makes a volume look as if it was in use, so that walks also read its indexes.
func markedDirty(volume []byte) []byte {
	const recordVolume, flagsAt = 3, 10
	patch.Open(volume).Edit(recordVolume, func(r patch.Record) { r.Attribute(patch.VolumeInformation, "").Value()[flagsAt] = 1 })
	return volume
}
