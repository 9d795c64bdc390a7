package lzss_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/ntfsz/ntfsz/lzss"
)

func ExampleWriter_Boundary() {
	var packed bytes.Buffer
	w, err := lzss.NewWriter(&packed, lzss.Options{LiteralBits: 7})
	if err != nil {
		log.Fatal(err)
	}
	for reading := range 3 {
		fmt.Fprintf(w, "reading %d is fine\n", reading)
		if err := w.Boundary(); err != nil {
			log.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	if _, err := io.Copy(os.Stdout, lzss.NewReader(&packed)); err != nil {
		log.Fatal(err)
	}
	// Output:
	// reading 0 is fine
	// reading 1 is fine
	// reading 2 is fine
}
