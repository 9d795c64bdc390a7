package wim

import (
	"slices"
	"testing"
)

// Package ntfs tests whole archives.

func FuzzStructures(f *testing.F) {
	f.Add(slices.Concat([]byte{1, 0, 0, 0, 1, 0, 0, 0, 2}, make([]byte, 91)))
	f.Add(slices.Concat([]byte("MSWIM"), make([]byte, 11), []byte{2, 0, 2}, make([]byte, 100)))
	f.Add(slices.Concat([]byte("WoCf"), make([]byte, 8), []byte{1}, make([]byte, 19), []byte{64, 0, 0, 0, 110}, make([]byte, 150)))
	f.Fuzz(func(t *testing.T, b []byte) {
		check := func(r Resource, err error) {
			if err == nil && min(r.Offset, r.Stored, r.Size, r.Offset+r.Stored) < 0 {
				t.Fatalf("resource %+v", r)
			}
		}
		p, err := ParsePointer(b)
		check(p.Resource, err)
		check(ParseTable(b).Locate(p))
		h, err := ParseHeader(b)
		check(h.Table, err)
		if _, err := h.Codec(); err == nil && (h.ChunkSize < 4096 || h.ChunkSize > 65536) {
			t.Fatalf("chunks of %d bytes", h.ChunkSize)
		}
		if s, _, _ := FindSource(b, 0); len(s.Path) > 2*len(b) {
			t.Fatalf("a path of %d bytes from %d", len(s.Path), len(b))
		}
	})
}
