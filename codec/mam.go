package codec

// A prefetch file is "MAM", a byte that names the algorithm, the plain size as 32
// bits, and an Xpress Huffman stream. If that byte's top bit is set, a CRC-32
// follows the size. It covers the whole file, with its own field taken as zero.
// Before Windows 10 the file is not compressed, and has "SCCA" at offset 4.

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash"
	"hash/crc32"
	"io"

	"github.com/ntfsz/ntfsz/xpress"
)

const (
	mamMagic         = "MAM"
	mamHeaderSize    = 8
	mamXpressHuffman = 4
	mamHasChecksum   = 0x80
)

func readMAM(src io.Reader, _ int64) (io.Reader, error) {
	file := &wrapper{format: "mam", source: src}
	header, err := file.header(mamHeaderSize)
	if err != nil {
		return nil, err
	}
	if magic := string(header[:3]); magic != mamMagic {
		if string(header[4:]) == "SCCA" {
			// Its own header goes on, with the file's size among other things.
			if rest, err := file.header(8); err == nil {
				return io.MultiReader(bytes.NewReader(append(header, rest...)), src), nil
			}
		}
		return nil, file.format.Corrupt(0, "the file starts with %q, not %q", magic, mamMagic)
	}
	if algorithm := header[3] & 15; algorithm != mamXpressHuffman {
		return nil, file.format.Corrupt(3, "the algorithm is %d, not %d (Xpress Huffman)", algorithm, mamXpressHuffman)
	}
	plain := innerReader{file, xpress.NewHuffmanReader(file, int64(binary.LittleEndian.Uint32(header[4:])))}
	if header[3]&mamHasChecksum == 0 {
		return plain, nil
	}
	field, err := file.header(crc32.Size)
	if err != nil {
		return nil, err
	}
	sum := crc32.NewIEEE()
	sum.Write(append(header, 0, 0, 0, 0))
	file.source = io.TeeReader(src, sum)
	return checkedMAM{plain, sum, binary.LittleEndian.Uint32(field)}, nil
}

// A checkedMAM compares the checksum once the stream has ended.
type checkedMAM struct {
	innerReader
	sum  hash.Hash32
	want uint32
}

func (r checkedMAM) Read(p []byte) (int, error) {
	n, err := r.innerReader.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	if _, err := io.Copy(io.Discard, r.outer); err != nil {
		return n, err
	}
	if got := r.sum.Sum32(); got != r.want {
		return n, r.outer.format.Corrupt(mamHeaderSize, "the CRC-32 is %08x, but the header has %08x", got, r.want)
	}
	return n, io.EOF
}
