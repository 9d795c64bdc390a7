// Package lzx decodes LZX as WIM archives and system-compressed (WOF) files
// use it. [MS-PATCH] describes the family.
//
// Each chunk of up to 32 KiB stands alone, and has no stream header. It is a
// series of blocks. A verbatim or aligned block carries the changes to its
// Huffman code lengths and then its tokens; an uncompressed block carries bytes.
// A match names one of the three most recent offsets, or a slot of offsets and
// a place in it. Last, the operands of x86 call instructions are made relative again.
//
// The LZX of cabinet and help files is framed differently, and is not read here.
package lzx

import "github.com/ntfsz/ntfsz/internal/lz"

// A CorruptError reports invalid input, and where in it the fault shows.
// All codecs of this module share the type.
type CorruptError = lz.CorruptError

const (
	format lz.Format = "lzx"

	chunkSize = 32768
	minMatch  = 2
)
