package lzs_test

import (
	"bytes"
	"io"
	"log"
	"os"

	"github.com/ntfsz/ntfsz/lzs"
)

func ExampleNewReader() {
	packed := []byte{0x30, 0x98, 0x8C, 0x26, 0x3C, 0x23, 0x82, 0x30, 0x38, 0x78, 0xC6, 0x18, 0x00}
	if _, err := io.Copy(os.Stdout, lzs.NewReader(bytes.NewReader(packed))); err != nil {
		log.Fatal(err)
	}
	// Output: abacababaaaaaaxca
}
