package lzx_test

import (
	"errors"
	"fmt"

	"github.com/ntfsz/ntfsz/lzx"
)

func ExampleDecompress() {
	// One uncompressed block: its header, three recent offsets, and four bytes.
	chunk := []byte("\x00\x60\x00\x40" + "\x01\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00" + "NTFS")
	plain := make([]byte, 4)
	if _, err := lzx.Decompress(plain, chunk); err == nil {
		fmt.Printf("%s\n", plain)
	}

	_, err := lzx.Decompress(plain, chunk[:18])
	if corrupt, ok := errors.AsType[*lzx.CorruptError](err); ok {
		fmt.Println(corrupt.Offset, corrupt.Reason)
	}
	// Output:
	// NTFS
	// 18 the input ends early
}
