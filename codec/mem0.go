package codec

// A Superfetch database is four bytes that name its version, and the plain size
// as 32 bits. In MEM0 (Windows 7), blocks follow: the stored size as 32 bits, and
// an Xpress Huffman stream of 64 KiB, or of what is left. MEM\xb0 (Windows 8.0)
// has four more bytes before its blocks, and MEMO (Vista) is one LZNT1 stream.

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/ntfsz/ntfsz/lznt1"
	"github.com/ntfsz/ntfsz/xpress"
)

const mem0BlockSize = 64 << 10

func readMEM0(src io.Reader, _ int64) (io.Reader, error) {
	file := &wrapper{format: "mem0", source: src}
	header, err := file.header(8)
	if err != nil {
		return nil, err
	}
	size := int64(binary.LittleEndian.Uint32(header[4:]))
	switch magic := string(header[:4]); magic {
	case "MEM0":
	case "MEM\xb0":
		if _, err := file.header(4); err != nil {
			return nil, err
		}
	case "MEMO":
		return &sizedReader{source: innerReader{file, lznt1.NewReader(file)}, size: size, mismatch: file.corrupt}, nil
	default:
		return nil, file.format.Corrupt(0, "the file starts with %q, not \"MEM0\"", magic)
	}
	r := &mem0Reader{file: file, left: size, stored: io.LimitedReader{R: file}}
	r.block = xpress.NewHuffmanReader(&r.stored, 0)
	return r, nil
}

type mem0Reader struct {
	file    *wrapper
	left    int64 // plain bytes in the blocks not yet begun
	stored  io.LimitedReader
	block   *xpress.HuffmanReader
	inBlock bool
	err     error
}

func (r *mem0Reader) Read(p []byte) (n int, err error) {
	for n == 0 && r.err == nil && len(p) > 0 {
		if !r.inBlock {
			r.err, r.inBlock = r.nextBlock(), true
		} else if n, r.err = (innerReader{r.file, r.block}).Read(p); errors.Is(r.err, io.EOF) {
			_, r.err = io.Copy(io.Discard, &r.stored)
			r.inBlock = false
		}
	}
	return n, r.err
}

func (r *mem0Reader) nextBlock() error {
	switch {
	case r.stored.N > 0:
		return r.file.format.Truncated(int(r.file.read))
	case r.left == 0:
		return io.EOF
	}
	r.file.headerSize = int(r.file.read) // so that a fault in this block is placed in the file
	field, err := r.file.header(4)
	if err != nil {
		return err
	}
	size := min(r.left, mem0BlockSize)
	r.left, r.stored.N = r.left-size, int64(binary.LittleEndian.Uint32(field))
	r.block.Reset(&r.stored, size)
	return nil
}
