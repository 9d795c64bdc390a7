package bitlocker

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math/bits"
	"regexp"
	"strings"

	"github.com/ntfsz/ntfsz/internal/usertext"
)

// ParseKeyFile returns the keys in a .BEK file, in text with recovery passwords,
// or in a file that holds an FVEK or a VMK.
func ParseKeyFile(b []byte) ([]Key, error) {
	const bekHeaderSize = 48
	if len(b) > bekHeaderSize && u32(b, 4) == 1 && u32(b, 8) == bekHeaderSize {
		return parseBEK(b[bekHeaderSize:])
	}
	text, notText := usertext.Decode(b) // in any code page, the digits are right
	if key := hexKey(text); key != nil {
		return []Key{{kind: kindRaw, secret: key}}, nil
	}
	if keys, typo := recoveryKeys(text); keys != nil {
		return keys, nil
	} else if typo != nil {
		return nil, typo
	}
	// A random key can pass for UTF-16, but hardly for ASCII.
	if key := binaryKey(b); key != nil && (notText != nil || len(text) != len([]rune(text))) {
		return []Key{{kind: kindRaw, secret: key}}, nil
	}
	if len(bytes.TrimSpace(b)) == 0 {
		return nil, errors.New("it is empty")
	}
	return nil, errors.New("it holds no recovery password, and is no .BEK file or FVEK; a password goes in NTFSZ_PASSWORD")
}

// IsDislockerLog reports whether b starts a log that gives the FVEK. The rest
// grows with the volume, and is not needed.
func IsDislockerLog(b []byte) bool { return dislockerDump.Match(b) }

// parseBEK reads an external key: its protector's GUID, a time and entries.
func parseBEK(b []byte) ([]Key, error) {
	const externalKeyHeaderSize = 24
	if body := find(b, typeExternalKey); len(body) > externalKeyHeaderSize {
		if secret := findKey(body[externalKeyHeaderSize:]); secret != nil {
			return []Key{{GUID(body).String(), KindStartup, secret}}, nil
		}
	}
	return nil, errors.New("it starts like a .BEK file, but is cut short or damaged")
}

// binaryKey takes a bare key, as cryptsetup writes it, or one behind its method
// in either byte order, as dislocker reads it.
func binaryKey(b []byte) []byte {
	if len(b)%16 == 2 && (Method(u16(b, 0)).isKnown() || Method(bits.ReverseBytes16(le.Uint16(b))).isKnown()) {
		b = b[2:]
	}
	if len(b) != 16 && len(b) != 32 && len(b) != 64 {
		return nil
	}
	return b
}

var (
	cryptsetupDump = regexp.MustCompile(`(?:MK|Volume key) dump:((?:\s+[[:xdigit:]]{2}\b)+)`)
	dislockerDump  = regexp.MustCompile(`FVEK -{8,}\s*\n((?:.*\b0x[[:xdigit:]]{8} .*\n?)+)`)
	dislockerLead  = regexp.MustCompile(`.*\b0x[[:xdigit:]]{8} `)
	hexSeparators  = regexp.MustCompile(`[\s:,-]|\b0x`)
)

// hexKey takes a key in hexadecimal: alone, or in what cryptsetup or dislocker prints.
func hexKey(text string) []byte {
	if dump := cryptsetupDump.FindStringSubmatch(text); dump != nil {
		text = dump[1]
	} else if dump := dislockerDump.FindStringSubmatch(text); dump != nil {
		text = dislockerLead.ReplaceAllString(dump[1], "")
	} else if guidPattern.MatchString(text) { // as long as a key, but only its identifier
		return nil
	}
	key, err := hex.DecodeString(hexSeparators.ReplaceAllString(strings.TrimSpace(text), ""))
	if err != nil {
		return nil
	}
	return binaryKey(key)
}

var fileName = regexp.MustCompile(`(?i)[/\\]|\.(txt|bek|fvek|vmk|key|bin|csv|hex)$`)

// LooksSecret reports whether text may be a key that was given in place of a file's name.
func LooksSecret(text string) bool {
	keys, typo := recoveryKeys(text)
	return keys != nil || typo != nil || !fileName.MatchString(text)
}
