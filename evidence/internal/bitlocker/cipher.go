package bitlocker

import (
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"slices"

	"golang.org/x/crypto/xts"
)

// A Method is the cipher of the sectors.
type Method int

// The odd ones have keys of 256 bits.
const (
	methodElephant128 Method = 0x8000 + iota
	methodElephant256
	methodCBC128
	methodCBC256
	methodXTS128
	methodXTS256
)

var methodNames = [...]string{"AES-CBC-128 with Elephant", "AES-CBC-256 with Elephant", "AES-CBC-128", "AES-CBC-256", "AES-XTS-128", "AES-XTS-256"}

func (m Method) isKnown() bool { return m >= methodElephant128 && m <= methodXTS256 }

func (m Method) String() string {
	switch {
	case m.isKnown():
		return methodNames[m-methodElephant128]
	case m == 0:
		return "none"
	}
	return fmt.Sprintf("unknown (%#x)", int(m))
}

// A sectorCipher decrypts, in place, whole sectors that are stored from byte at on.
type sectorCipher interface {
	decrypt(sectors []byte, at int64)
}

// newSectorCipher returns nil if key is too short. It may have padding.
func newSectorCipher(m Method, key []byte, sectorSize int) sectorCipher {
	size := 16 << (m & 1)
	switch {
	case !m.isKnown() || len(key) < size:
		return nil
	case m == methodCBC128 || m == methodCBC256:
		return newCBC(key[:size], sectorSize)
	case len(key) < 2*size:
		return nil
	case m == methodXTS128 || m == methodXTS256:
		return newXTS(key[:size], key[size:2*size], sectorSize)
	}
	// Windows gives each of Elephant's keys 32 bytes, and cryptsetup only what it needs.
	return elephant{newCBC(key[:size], sectorSize), newAES(key[len(key)/2:][:size]), sectorSize}
}

func newAES(key []byte) cipher.Block {
	block, _ := aes.NewCipher(key) // its size is right
	return block
}

// libraryXTS has the sector's number as its tweak.
type libraryXTS struct {
	*xts.Cipher
	sectorSize int
}

func newXTS(key, tweakKey []byte, sectorSize int) sectorCipher {
	if useAssembly {
		return &assemblyXTS{newSchedules(key, tweakKey), sectorSize}
	}
	c, _ := xts.NewCipher(aes.NewCipher, slices.Concat(key, tweakKey)) // their size is right
	return libraryXTS{c, sectorSize}
}

func (c libraryXTS) decrypt(sectors []byte, at int64) {
	number := uint64(at) / uint64(c.sectorSize)
	for sector := range slices.Chunk(sectors, c.sectorSize) {
		c.Decrypt(sector, sector, number)
		number++
	}
}

// libraryCBC has the sector's offset, encrypted, as its IV.
type libraryCBC struct {
	cipher.Block
	sectorSize int
}

func newCBC(key []byte, sectorSize int) sectorCipher {
	if useAssembly {
		return &assemblyCBC{newSchedules(key, key), sectorSize}
	}
	return libraryCBC{newAES(key), sectorSize}
}

func (c libraryCBC) decrypt(sectors []byte, at int64) {
	iv := make([]byte, aes.BlockSize)
	for sector := range slices.Chunk(sectors, c.sectorSize) {
		clear(iv)
		le.PutUint64(iv, uint64(at))
		c.Encrypt(iv, iv)
		cipher.NewCBCDecrypter(c.Block, iv).CryptBlocks(sector, sector)
		at += int64(c.sectorSize)
	}
}
