package dedup

import (
	"hash/crc32"
	"io"
	"slices"
	"testing"
)

// Package ntfs tests whole stores.

func FuzzStub(f *testing.F) {
	for _, format := range []uint16{formatShort, formatFixed, formatSets} {
		f.Add(format, slices.Concat([]byte("FeRp\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x09"), make([]byte, 101)))
	}
	f.Add(uint16(formatFixed), slices.Concat(make([]byte, 72), []byte{64, 0, 132}, make([]byte, 117)))
	f.Fuzz(func(t *testing.T, format uint16, body []byte) {
		b := append(le.AppendUint16(le.AppendUint16(nil, format), uint16(len(body)+8)), body...)
		stub, err := ParseStub(le.AppendUint32(b, crc32.ChecksumIEEE(b)))
		if err == nil && len(stub.References) == 0 {
			t.Fatal("no references, and no error")
		}
		var end int64
		for _, r := range stub.References {
			if r.Start < end || r.End < r.Start {
				t.Fatalf("after %d bytes comes %+v", end, r)
			}
			end = r.End
		}
	})
}

func FuzzMap(f *testing.F) {
	var entries []byte
	for i := range uint64(3) {
		entries = append(le.AppendUint64(append(entries, make([]byte, 16)...), 10*i+10), slices.Repeat([]byte{1, 0, 0, 0}, 10)...)
	}
	f.Add(entries, uint16(15))
	f.Add(slices.Repeat(entries, 30), uint16(25))
	f.Fuzz(func(t *testing.T, entries []byte, off uint16) {
		read := func(p []byte, at int64) error {
			if copy(p, entries[at:]) < len(p) {
				return io.ErrUnexpectedEOF
			}
			return nil
		}
		m, end := Map{read: read, count: len(entries) / entrySize, end: 1 << 16}, int64(0)
		for c, err := range m.Chunks(int64(off)) {
			if err != nil || c.Start < end || c.End <= c.Start || c.End > m.end {
				t.Fatalf("after %d bytes comes %+v, %v", end, c, err)
			}
			end = c.End
		}
	})
}

func TestParseContainerName(t *testing.T) {
	if container, generation, ok := ParseContainerName("0001000a.00000002.CCC"); container != 0x1000a || generation != 2 || !ok {
		t.Errorf("got %#x, %d, %v", container, generation, ok)
	}
	for _, name := range []string{"00000001.00000000.01.cd", "00010000.00000001.delete.log", "0000000g.00000001.ccc", ""} {
		if _, _, ok := ParseContainerName(name); ok {
			t.Errorf("%q was taken for a container", name)
		}
	}
}
