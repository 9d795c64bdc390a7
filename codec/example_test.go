package codec_test

import (
	"bytes"
	"compress/flate"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/ntfsz/ntfsz/codec"
)

// A program registers its own codecs once, as it starts.
func init() {
	err := codec.Register(codec.Codec{
		Name:    "deflate",
		Summary: "RFC 1951",
		Decoder: func(src io.Reader, _ int64) (io.Reader, error) { return flate.NewReader(src), nil },
		Encoder: func(dst io.Writer, _ codec.Options) (io.WriteCloser, error) {
			return flate.NewWriter(dst, flate.DefaultCompression)
		},
	})
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	for _, name := range []string{"lznt1", "deflate"} {
		c, err := codec.Lookup(name)
		if err != nil {
			log.Fatal(err)
		}

		var packed bytes.Buffer
		w, err := c.NewWriter(&packed, codec.Options{Level: codec.Best})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Fprintln(w, "there and back through", c.Name)
		if err := w.Close(); err != nil {
			log.Fatal(err)
		}

		r, err := c.NewReader(&packed, codec.UnknownSize)
		if err != nil {
			log.Fatal(err)
		}
		if _, err := io.Copy(os.Stdout, r); err != nil {
			log.Fatal(err)
		}
	}
	// Output:
	// there and back through lznt1
	// there and back through deflate
}
