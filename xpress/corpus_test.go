package xpress_test

import (
	"testing"

	"github.com/ntfsz/ntfsz/internal/codectest"
	"github.com/ntfsz/ntfsz/xpress"
)

func TestCorpus(t *testing.T) {
	codectest.CheckVectors(t, "*/*/*.xpress", xpress.Decompress)
	codectest.CheckVectors(t, "*/*/*.xpress-huffman", xpress.DecompressHuffman)
	codectest.CheckWOF(t, "xpress4k", 4096, xpress.DecompressHuffman)
	codectest.CheckWOF(t, "xpress8k", 8192, xpress.DecompressHuffman)
	codectest.CheckWOF(t, "xpress16k", 16384, xpress.DecompressHuffman)
}
