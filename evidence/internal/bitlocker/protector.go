package bitlocker

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"slices"
)

// A Kind says what opens a protector.
type Kind int

// The kinds that can be opened away from the computer.
const (
	KindClear    Kind = 0
	KindStartup  Kind = 0x200
	KindRecovery Kind = 0x800
	KindPassword Kind = 0x2000
)

var kindNames = map[Kind]string{
	KindClear: "clear key", KindStartup: "key file (.BEK)", KindRecovery: "recovery password", KindPassword: "password",
	0x100: "TPM", 0x300: "TPM and startup key", 0x500: "TPM and PIN", 0x700: "TPM, PIN and startup key", 0x1000: "smart card or certificate",
}

func (k Kind) String() string {
	if name, known := kindNames[k]; known {
		return name
	}
	return fmt.Sprintf("unknown kind %#x", int(k))
}

// A Protector is one way to the VMK.
type Protector struct {
	ID      GUID
	Kind    Kind
	entries []byte
}

const protectorHeaderSize = 28

func parseProtector(b []byte) Protector {
	return Protector{GUID(b), Kind(u16(b, 26)), b[protectorHeaderSize:]}
}

// open returns the VMK, or nil if key is not the protector's.
func (p Protector) open(key []byte) []byte {
	for e := range entries(p.entries) {
		if e.kind == typeWrapped {
			if vmk := unwrap(key, e.body); vmk != nil {
				return vmk
			}
		}
	}
	return nil
}

// salt returns nil unless the protector's key is stretched.
func (p Protector) salt() []byte {
	if body := find(p.entries, typeStretch); len(body) >= 20 {
		return body[4:20]
	}
	return nil
}

const stretchRounds = 1 << 20

// A stretchRecord is the last digest, the secret, the salt and the round.
type stretchRecord [88]byte

// stretch hashes the record over and over.
func stretch(secret, salt []byte) []byte {
	var record stretchRecord
	copy(record[32:], secret)
	copy(record[64:], salt)
	if useAssembly && hasSHA {
		stretchFast(&record)
		return record[:sha256.Size]
	}
	for round := range uint64(stretchRounds) {
		le.PutUint64(record[80:], round)
		*(*[sha256.Size]byte)(record[:]) = sha256.Sum256(record[:])
	}
	return record[:sha256.Size]
}

// unwrap returns the key in a wrapped entry, or nil if key does not open it. The
// body is a nonce, a tag and a key entry, under AES-256-CCM (RFC 3610) with no
// associated data.
func unwrap(key, body []byte) []byte {
	const nonceSize, lengthSize = 12, 3
	block, err := aes.NewCipher(key)
	if err != nil || len(body) < nonceSize+aes.BlockSize {
		return nil
	}
	nonce, opened := body[:nonceSize], slices.Clone(body[nonceSize:])
	cipher.NewCTR(block, slices.Concat([]byte{lengthSize - 1}, nonce, []byte{0, 0, 0})).XORKeyStream(opened, opened)
	tag, plain := opened[:aes.BlockSize], opened[aes.BlockSize:]

	const flags = (aes.BlockSize-2)/2<<3 | (lengthSize - 1)
	mac := slices.Concat([]byte{flags}, nonce, []byte{0, byte(len(plain) >> 8), byte(len(plain))})
	block.Encrypt(mac, mac)
	for part := range slices.Chunk(plain, aes.BlockSize) {
		subtle.XORBytes(mac, mac, part)
		block.Encrypt(mac, mac)
	}
	if subtle.ConstantTimeCompare(mac, tag) != 1 {
		return nil
	}
	return findKey(plain)
}
