package bitlockertest

import (
	"crypto/aes"
	"crypto/cipher"
	"math/bits"

	"golang.org/x/crypto/xts"
)

// newEncrypter returns what encrypts, in place, the sector stored at an offset.
func newEncrypter(method int, key []byte) func(sector []byte, at int) {
	if method >= XTS128 {
		c, _ := xts.NewCipher(aes.NewCipher, key)
		return func(sector []byte, at int) { c.Encrypt(sector, sector, uint64(at/len(sector))) }
	}
	size := 16 << (method & 1)
	block, _ := aes.NewCipher(key[:size])
	return func(sector []byte, at int) {
		if method <= Elephant256 {
			diffuse(sector, at, key[32:][:size])
		}
		iv := pack(at, 0)
		block.Encrypt(iv, iv)
		cipher.NewCBCEncrypter(block, iv).CryptBlocks(sector, sector)
	}
}

// diffuse is Elephant's part before CBC.
func diffuse(sector []byte, at int, tweakKey []byte) {
	block, _ := aes.NewCipher(tweakKey)
	mask := pack(at, 0, at, uint64(0x80)<<56)
	block.Encrypt(mask[:16], mask[:16])
	block.Encrypt(mask[16:], mask[16:])
	n := len(sector) / 4
	d := make([]uint32, n)
	for i := range d {
		d[i] = le.Uint32(sector[4*i:]) ^ le.Uint32(mask[4*i%32:])
	}
	run := func(cycles, near, far int, rotations [4]int) {
		for i := cycles*n - 1; i >= 0; i-- {
			d[i%n] -= d[(i+n+near)%n] ^ bits.RotateLeft32(d[(i+n+far)%n], rotations[i%4])
		}
	}
	run(5, -2, -5, [4]int{9, 0, 13, 0})
	run(3, 2, 5, [4]int{0, 10, 0, 25})
	copy(sector, pack(d))
}
