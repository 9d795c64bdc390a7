package xpress_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/ntfsz/ntfsz/xpress"
)

func ExampleCompress() {
	// This is the second example of [MS-XCA] section 3.1.
	fmt.Printf("% x\n", xpress.Compress(nil, []byte(strings.Repeat("abc", 100))))
	// Output: ff ff ff 1f 61 62 63 17 00 0f ff 26 01
}

func ExampleNewHuffmanReader() {
	plain := []byte("the stream does not record its size")
	packed := xpress.CompressHuffman(nil, plain)

	r := xpress.NewHuffmanReader(bytes.NewReader(packed), int64(len(plain)))
	if _, err := io.Copy(os.Stdout, r); err != nil {
		log.Fatal(err)
	}
	// Output: the stream does not record its size
}
