//go:build linux

package imagebuild

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/ntfsz/ntfsz/internal/testkit/peers"
)

// TagWOF is the reparse tag of system compression.
const TagWOF = 0x80000017

// WOFAlgorithms are in the order of their numbers in a reparse point.
var WOFAlgorithms = []string{"xpress4k", "lzx", "xpress8k", "xpress16k"}

// WOFChunkSize returns an algorithm's chunk size.
func WOFChunkSize(algorithm string) int {
	return []int{4, 32, 8, 16}[slices.Index(WOFAlgorithms, algorithm)] << 10
}

// WOFChunk compresses one chunk, or returns it as it is if it does not shrink.
func (w *Writer) WOFChunk(algorithm string, plain []byte) []byte {
	if w.wimlib[algorithm] == nil {
		codec := peers.WimlibLZX
		if algorithm != "lzx" {
			codec = peers.WimlibXpressHuffman(WOFChunkSize(algorithm))
		}
		peer, err := peers.Start(w.scratch, codec)
		if w.Check(err); err != nil {
			return plain
		}
		w.wimlib[algorithm] = peer
	}
	packed, err := w.wimlib[algorithm].Compress(plain)
	if !errors.Is(err, peers.ErrRefused) {
		w.Check(err)
	}
	if len(packed) == 0 || len(packed) >= len(plain) {
		return plain
	}
	return packed
}

// WOF writes a system-compressed file, and records its sum.
func (w *Writer) WOF(name, algorithm string, content []byte) {
	var chunks [][]byte
	for plain := range slices.Chunk(content, WOFChunkSize(algorithm)) {
		chunks = append(chunks, w.WOFChunk(algorithm, plain))
	}
	w.WOFFromChunks(name, algorithm, int64(len(content)), chunks)
	w.Sums[name] = sha256.Sum256(content)
}

// WOFFromChunks writes a system-compressed file of size plain bytes.
func (w *Writer) WOFFromChunks(name, algorithm string, size int64, chunks [][]byte) {
	entrySize := 4
	if size >= 1<<32 {
		entrySize = 8
	}
	var table, body []byte
	for i, chunk := range chunks {
		if i > 0 {
			table = append(table, binary.LittleEndian.AppendUint64(nil, uint64(len(body)))[:entrySize]...)
		}
		body = append(body, chunk...)
	}
	w.Hole(name, size)
	w.write(name+":WofCompressedData", append(table, body...))
	data, _ := binary.Append(nil, binary.LittleEndian, [4]uint32{1, 2, 1, uint32(slices.Index(WOFAlgorithms, algorithm))})
	w.Reparse(name, TagWOF, data)
}
