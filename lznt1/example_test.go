package lznt1_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/ntfsz/ntfsz/lznt1"
)

func Example() {
	packed := lznt1.Compress(nil, []byte("to be or not to be"))

	plain := make([]byte, 4096)
	n, err := lznt1.Decompress(plain, packed)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", plain[:n])
	// Output: to be or not to be
}

func ExampleWriter() {
	var packed bytes.Buffer
	w := lznt1.NewWriterLevel(&packed, lznt1.Best)
	fmt.Fprintln(w, "to be or not to be")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	if _, err := io.Copy(os.Stdout, lznt1.NewReader(&packed)); err != nil {
		log.Fatal(err)
	}
	// Output: to be or not to be
}
