package codec

import (
	"bytes"
	"fmt"
	"io"

	"github.com/ntfsz/ntfsz/lznt1"
	"github.com/ntfsz/ntfsz/lzs"
	"github.com/ntfsz/ntfsz/lzss"
	"github.com/ntfsz/ntfsz/lzx"
	"github.com/ntfsz/ntfsz/xpress"
)

var builtin = []Codec{
	{Name: "lznt1", Summary: "NTFS-compressed files", Decoder: decoder(lznt1.NewReader), Encoder: encoder(lznt1.NewWriterLevel)},
	{Name: "xpress", Summary: "Xpress, plain LZ77", Decoder: decoder(xpress.NewReader), Encoder: encoder(xpress.NewWriterLevel)},
	{Name: "xpress-huffman", Summary: "Xpress Huffman, as in WOF chunks", NeedsSize: true, Decoder: readHuffman, Encoder: encoder(xpress.NewHuffmanWriterLevel)},
	{Name: "lzx", Summary: "one WIM or WOF chunk of LZX", NeedsSize: true, Decoder: readLZX},
	{Name: "lzs", Summary: "Lempel-Ziv-Stac (RFC 1974)", Decoder: decoder(lzs.NewReader), Encoder: encoder(lzs.NewWriterLevel)},
	{Name: "lzss", Summary: "the MicroPython lzss module", Params: lzssParams, Decoder: decoder(lzss.NewReader), Encoder: writeLZSS},
	{Name: "xpress-framed", Summary: "xpress after its size, as in compcol", Decoder: readFramedXpress, Encoder: writeFramedXpress},
	{Name: "lzs-framed", Summary: "lzs after its size, as in compcol", Decoder: readFramedLZS, Encoder: writeFramedLZS},
	{Name: "mam", Summary: "Windows prefetch files", Decoder: readMAM},
	{Name: "mem0", Summary: "Superfetch databases", Decoder: readMEM0},
}

func decoder[R io.Reader](newReader func(io.Reader) R) func(io.Reader, int64) (io.Reader, error) {
	return func(src io.Reader, _ int64) (io.Reader, error) { return newReader(src), nil }
}

func encoder[W io.WriteCloser](newWriter func(io.Writer, Level) W) func(io.Writer, Options) (io.WriteCloser, error) {
	return func(dst io.Writer, o Options) (io.WriteCloser, error) { return newWriter(dst, o.Level), nil }
}

func readHuffman(src io.Reader, size int64) (io.Reader, error) {
	return xpress.NewHuffmanReader(src, size), nil
}

func readLZX(src io.Reader, size int64) (io.Reader, error) {
	const maxPlain, maxPacked = 32 << 10, 1 << 20
	if size > maxPlain {
		return nil, fmt.Errorf("lzx: a chunk holds at most %d bytes, not %d", maxPlain, size)
	}
	packed, err := io.ReadAll(io.LimitReader(src, maxPacked+1))
	if err != nil {
		return nil, err
	}
	if len(packed) > maxPacked {
		return nil, &CorruptError{Format: "lzx", Offset: maxPacked, Reason: "the input is too long to be one chunk"}
	}
	plain := make([]byte, size)
	if _, err := lzx.Decompress(plain, packed); err == io.ErrShortBuffer { //nolint:errorlint // never wrapped
		return nil, fmt.Errorf("lzx: the chunk holds more than its stated size: %w", err)
	} else if err != nil {
		return nil, err
	}
	return bytes.NewReader(plain), nil
}

var lzssParams = []Param{
	{Name: "window-bits", Summary: "bits of a match's place in the window", Min: 8, Max: 15, Default: 10},
	{Name: "size-bits", Summary: "bits of a match's length", Min: 4, Max: 7, Default: 4},
	{Name: "literal-bits", Summary: "bits of a literal, which every byte must fit", Min: 5, Max: 8, Default: 8},
}

func writeLZSS(dst io.Writer, o Options) (io.WriteCloser, error) {
	w, err := lzss.NewWriter(dst, lzss.Options{
		WindowBits: o.Params["window-bits"], SizeBits: o.Params["size-bits"], LiteralBits: o.Params["literal-bits"], Level: o.Level,
	})
	if err != nil {
		return nil, err
	}
	return w, nil
}
