package inside

import (
	"bytes"
	"iter"

	"github.com/ntfsz/ntfsz/codec"
)

var prefetch = &Kind{
	name: "prefetch",
	is: func(_ string, head []byte) bool {
		return bytes.HasPrefix(head, []byte("MAM\x04")) || bytes.HasPrefix(head, []byte("MAM\x84"))
	},
	members: oneStreamOf("mam"),
}

// oneStreamOf is for files that a codec reads whole.
func oneStreamOf(name string) func(File) iter.Seq[*member] {
	return func(f File) iter.Seq[*member] {
		m := &member{length: f.Size}
		var c codec.Codec
		if c, m.err = codec.Lookup(name); m.err == nil {
			m.content, m.err = c.NewReader(f.section(0, f.Size), codec.UnknownSize)
		}
		return only(m)
	}
}
