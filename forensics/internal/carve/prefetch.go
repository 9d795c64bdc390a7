package carve

import (
	"encoding/binary"
	"sort"

	"github.com/ntfsz/ntfsz/xpress"
)

// A prefetch file is "MAM", a byte whose low nibble is 4, the plain size, a CRC
// if that byte's top bit is set, and an Xpress Huffman stream.

// maxPrefetchSize is far above what Windows writes, and bounds what a header can make us allocate.
const maxPrefetchSize = 16 << 20

func startsPrefetch(head [4]byte) bool {
	return head[0] == 'M' && string(head[:3]) == "MAM" && head[3]&0x7F == 4
}

func (s *Scanner) prefetch(off int64) *Find {
	header := s.view(off, 8)
	if len(header) < 8 {
		return nil
	}
	size, at := int(binary.LittleEndian.Uint32(header[4:])), off+8+int64(header[3]>>7)*4
	if size < 8 || size > maxPrefetchSize || !fillsCodeSpace(s.view(at, huffmanTableSize)) {
		return nil
	}
	// Incompressible data grows by a table, and a little more, for each 64 KiB.
	src, plain := s.view(at, size+size/16+2*huffmanTableSize), make([]byte, size)
	decodes := func(length int) bool {
		_, err := xpress.DecompressHuffman(plain, src[:length])
		return err == nil
	}
	if !decodes(len(src)) {
		return nil
	}
	isPrefetch := string(plain[4:8]) == "SCCA"
	f := s.newFind("mam", off)
	f.add(at, int64(sort.Search(len(src), decodes)), int64(size), xpress.DecompressHuffman)
	if !isPrefetch {
		return f.doubt(Medium, "it decodes, but not to a prefetch file")
	}
	return f
}
