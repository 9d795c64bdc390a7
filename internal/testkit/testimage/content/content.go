// Package content makes what the files of the test images hold, so that a test
// can know any range of them by construction. Every 4 KiB of it is unique, yet
// it packs well in git.
package content

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
)

const chunk = 4096

// Text returns n bytes of lines that name their own offset.
func Text(n int) []byte {
	var b []byte
	for len(b) < n {
		b = fmt.Appendf(b, "offset %08d:", len(b))
		for range 3 {
			b = append(b, " the quick brown fox jumps over the lazy dog, and over the compressed cluster too"[:80]...)
		}
		b = append(b, '\n')
	}
	return b[:n]
}

// Noise returns n bytes that no chunk of up to period bytes can compress.
func Noise(n, period int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(b[:min(n, period)])
	for at := period; at < n; at++ {
		b[at] = b[at-period]
	}
	for at := 0; at+4 <= n; at += chunk {
		binary.LittleEndian.PutUint32(b[at:], uint32(at)*2654435761+1)
	}
	return b
}

// Program returns n bytes with x86 calls, which LZX translates.
func Program(n int) []byte {
	b := []byte("MZ")
	for i := 0; len(b) < n; i++ {
		b = fmt.Appendf(b, "\x55\x48\x89\xe5\x48\x83\xec\x20\x48\x8b\x45\xf8\x48\x89\xc7%c\xe8", 'a'+i%7)
		b = binary.LittleEndian.AppendUint32(b, uint32(i%5*4096-len(b)%32768))
		b = append(b, "\x48\x89\x45\xf0\x48\x83\x7d\xf0\x00\x75\x07\xb8\x01\x00\x00\x00\xc9\xc3"...)
	}
	return b[:n]
}

// Stamped returns n bytes of one letter, with each 4 KiB's number at its start.
func Stamped(n int) []byte {
	b := make([]byte, n)
	for at := range b {
		b[at] = 'x'
	}
	for at := 0; at < n; at += chunk {
		copy(b[at:], fmt.Sprint(at/chunk))
	}
	return b
}
