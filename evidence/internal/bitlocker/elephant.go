package bitlocker

import (
	"crypto/cipher"
	"math/bits"
	"slices"
)

// elephant is AES-CBC over two diffusers, which spread each bit over the
// sector, over an XOR with a key that is made from the sector's offset.
type elephant struct {
	cbc        sectorCipher
	tweak      cipher.Block
	sectorSize int
}

func (c elephant) decrypt(sectors []byte, at int64) {
	c.cbc.decrypt(sectors, at)
	var room [4096 / 4]uint32
	words, key := room[:c.sectorSize/4], make([]byte, 32)
	for sector := range slices.Chunk(sectors, c.sectorSize) {
		for i := range words {
			words[i] = le.Uint32(sector[4*i:])
		}
		for range 3 {
			undoDiffuserB(words)
		}
		for range 5 {
			undoDiffuserA(words)
		}
		clear(key)
		le.PutUint64(key, uint64(at))
		le.PutUint64(key[16:], uint64(at))
		key[31] = 0x80
		c.tweak.Encrypt(key, key)
		c.tweak.Encrypt(key[16:], key[16:])
		for i := 0; i+1 < len(words); i += 2 {
			le.PutUint64(sector[4*i:], (uint64(words[i])|uint64(words[i+1])<<32)^le.Uint64(key[4*i%32:]))
		}
		at += int64(c.sectorSize)
	}
}

// undoDiffuserA adds to each word the XOR of the second and, rotated, the fifth before it.
func undoDiffuserA(words []uint32) {
	last := words[len(words)-5:]
	back5, a, b, c, d := last[0], last[1], last[2], last[3], last[4]
	for w := words; len(w) >= 4; w = w[4:] {
		e := w[0] + (c ^ bits.RotateLeft32(back5, 9))
		f := w[1] + (d ^ a)
		g := w[2] + (e ^ bits.RotateLeft32(b, 13))
		h := w[3] + (f ^ c)
		w[0], w[1], w[2], w[3] = e, f, g, h
		back5, a, b, c, d = d, e, f, g, h
	}
}

// undoDiffuserB adds to each word the XOR of the second and, rotated, the fifth after it.
func undoDiffuserB(words []uint32) {
	run := func(w []uint32) {
		for ; len(w) >= 9; w = w[4:] {
			w[0] += w[2] ^ w[5]
			w[1] += w[3] ^ bits.RotateLeft32(w[6], 10)
			w[2] += w[4] ^ w[7]
			w[3] += w[5] ^ bits.RotateLeft32(w[8], 25)
		}
	}
	run(words)
	// The last eight words wrap around to the first five.
	var tail [8 + 5]uint32
	copy(tail[copy(tail[:], words[len(words)-8:]):], words)
	run(tail[:])
	copy(words[len(words)-8:], tail[:8])
}
