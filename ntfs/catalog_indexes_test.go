package ntfs

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// indexReads notes where index blocks are read.
type indexReads struct {
	io.ReaderAt
	offsets []int64
}

func (r *indexReads) ReadAt(p []byte, off int64) (int, error) {
	n, err := r.ReaderAt.ReadAt(p, off)
	if len(p) == usualIndexBlock && bytes.HasPrefix(p, []byte("INDX")) {
		r.offsets = append(r.offsets, off)
	}
	return n, err
}

func TestALongWalkReadsIndexesInTheOrderOfTheDisk(t *testing.T) {
	for _, dirty := range []bool{false, true} {
		m := testimage.Editable(t, "features")
		if dirty {
			markDirty(m)
		}
		grown := m.Grow(1 << 30)
		grown.Scatter(1)
		reads := &indexReads{ReaderAt: grown}
		v, err := Open(reads, grown.Size)
		if err != nil {
			t.Fatal(err)
		}
		c := v.Catalog()
		c.ExpectWholeWalk()
		reads.offsets = nil
		catalogPaths(v, (*Catalog).Entries)
		if !slices.IsSorted(reads.offsets) || dirty && len(reads.offsets) < 4 || !dirty && reads.offsets != nil {
			t.Errorf("dirty is %v: read %v", dirty, reads.offsets)
		}
	}
}

func TestALongWalkFindsNamesThatOnlyAnIndexHas(t *testing.T) {
	// The first is in an index root, and the second in a block.
	for path, name := range map[string]string{"Logs/server.log": "server.log", "Windows": "Windows"} {
		m := testimage.Editable(t, "sample")
		m.Edit(m.Find(name), func(r patch.Record) { r.Attribute(patch.FileName, "").Value()[fileNameHeaderSize] = 'x' })
		markDirty(m)
		v := openBytes(t, m.Bytes)
		v.Catalog().ExpectWholeWalk()
		if e := catalogPaths(v, (*Catalog).Entries)[path]; e.Err == nil || e.Type != TypeFile {
			t.Errorf("%s: got %+v", path, e)
		}
	}
}
