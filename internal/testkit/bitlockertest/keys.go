package bitlockertest

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf16"
)

// The kinds of protector.
const (
	ByClearKey = 0
	ByTPM      = 0x100
	ByBEK      = 0x200
	ByRecovery = 0x800
	ByPassword = 0x2000
)

// The keys of every volume, and the identifiers of their protectors.
const (
	Password   = "correct horse"
	Recovery   = "000011-720885-135795-000000-366663-440000-012221-597531"
	RecoveryID = "08080808-0808-0808-0808-080808080808"
	BEKID      = "02020202-0202-0202-0202-020202020202"
)

// VMK is the master key of every volume.
var VMK = secret("VMK")

// BEK returns the startup key's file.
func BEK() []byte {
	key := pack(id(ByBEK>>8), created, entry(0, 2, wide("ExternalKey\x00")), keyEntry(0x2002, secret("BEK")))
	return dataset(id(ByBEK>>8), 0, entry(6, 9, key))
}

// RecoveryFile returns a recovery password in a file like the one that Windows saves.
func RecoveryFile(password string) []byte {
	return wide(fmt.Sprintf("\ufeffBitLocker recovery key\r\n\r\nIdentifier:\r\n\r\n\t%s\r\n\r\nRecovery Key:\r\n\r\n\t%s\r\n\r\n"+
		"For help, see https://example.invalid/?LinkID=260589.\r\n\x00", RecoveryID, password))
}

func secret(name string) []byte {
	sum := sha256.Sum256([]byte(name))
	return sum[:]
}

func fvek(method int) []byte {
	size := map[int]int{CBC128: 16, CBC256: 32, XTS128: 32}[method]
	if size == 0 {
		size = 64
	}
	return slices.Concat(secret("FVEK"), secret("tweak"))[:size]
}

func id(b int) []byte         { return bytes.Repeat([]byte{byte(b)}, 16) }
func wide(text string) []byte { return pack(utf16.Encode([]rune(text))) }

func entry(role, kind int, body []byte) []byte {
	return pack(uint16(8+len(body)), uint16(role), uint16(kind), uint16(1), body)
}

func keyEntry(method int, key []byte) []byte { return entry(0, 1, pack(uint32(method), key)) }

func dataset(guid []byte, method int, entries []byte) []byte {
	size := uint32(48 + len(entries))
	return pack(size, uint32(1), uint32(48), size, guid, uint32(9), uint32(method), created, entries)
}

func protector(kind int) []byte {
	key, nested := secret("sealed in the TPM"), []byte(nil)
	switch kind {
	case ByClearKey:
		key = secret("clear")
		nested = keyEntry(0x2000, key)
	case ByBEK:
		key = secret("BEK")
		nested = entry(0, 4, pack(uint32(0x2002), wrapped(0, VMK, 0x2002, key)))
	case ByPassword, ByRecovery:
		key = stretched[kind]()
		nested = entry(0, 3, pack(uint32(0x1000), salt, wrapped(0, VMK, 0x1000, secret("not the VMK"))))
	}
	return entry(2, 8, pack(id(kind>>8), created, uint16(0), uint16(kind), nested, wrapped(0, key, 0x2003, VMK)))
}

var (
	salt      = secret("salt")[:16]
	stretched = map[int]func() []byte{
		ByPassword: sync.OnceValue(func() []byte { return stretch(secret(string(secret(string(wide(Password)))))) }),
		ByRecovery: sync.OnceValue(func() []byte {
			var numbers []byte
			for group := range strings.SplitSeq(Recovery, "-") {
				n, _ := strconv.Atoi(group)
				numbers = le.AppendUint16(numbers, uint16(n/11))
			}
			return stretch(secret(string(numbers)))
		}),
	}
)

func stretch(digest []byte) []byte {
	state := pack([32]byte{}, digest, salt, 0)
	for round := range uint64(1 << 20) {
		sum := sha256.Sum256(state)
		copy(state, sum[:])
		le.PutUint64(state[80:], round+1)
	}
	return state[:32]
}

// wrapped returns an entry that holds key under AES-CCM.
func wrapped(role int, under []byte, method int, key []byte) []byte {
	block, _ := aes.NewCipher(under)
	plain, nonce := keyEntry(method, key), pack(created, uint32(method))
	mac := pack("\x3a", nonce, "\x00\x00", uint8(len(plain)), pad(plain, (len(plain)+15)/16*16))
	cipher.NewCBCEncrypter(block, make([]byte, 16)).CryptBlocks(mac, mac)
	sealed := slices.Concat(mac[len(mac)-16:], plain)
	cipher.NewCTR(block, pack("\x02", nonce, [3]byte{})).XORKeyStream(sealed, sealed)
	return entry(role, 5, pack(nonce, sealed))
}
