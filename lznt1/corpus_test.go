package lznt1_test

import (
	"testing"

	"github.com/ntfsz/ntfsz/internal/codectest"
	"github.com/ntfsz/ntfsz/lznt1"
)

func TestCorpus(t *testing.T) {
	codectest.CheckVectors(t, "*/lznt1/*.lznt1", lznt1.Decompress)
}
