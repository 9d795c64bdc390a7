package lzx_test

import (
	"testing"

	"github.com/ntfsz/ntfsz/internal/codectest"
	"github.com/ntfsz/ntfsz/lzx"
)

func TestCorpus(t *testing.T) {
	codectest.CheckVectors(t, "vectors/lzx/*.lzx", lzx.Decompress)
	codectest.CheckWOF(t, "lzx", 32768, lzx.Decompress)
}
