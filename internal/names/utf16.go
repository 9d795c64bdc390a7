// Package names turns NTFS names into text, and holds the one rule that makes
// them safe as file names.
//
// An NTFS name is any series of 16-bit units. Its exact form here is WTF-8:
// UTF-8 in which an unpaired surrogate takes the three bytes that its number
// would, so that nothing is lost.
package names

import (
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"
)

// FromUTF16 returns the exact form of little-endian units.
func FromUTF16(units []byte) string {
	var room [128]byte
	text := room[:0]
	for i := 0; i+1 < len(units); i += 2 {
		r := rune(units[i]) | rune(units[i+1])<<8
		switch {
		case r < utf8.RuneSelf:
			text = append(text, byte(r))
			continue
		case !utf16.IsSurrogate(r):
			text = utf8.AppendRune(text, r)
			continue
		case i+3 < len(units):
			if pair := utf16.DecodeRune(r, rune(binary.LittleEndian.Uint16(units[i+2:]))); pair != utf8.RuneError {
				text = utf8.AppendRune(text, pair)
				i += 2
				continue
			}
		}
		text = append(text, 0xE0|byte(r>>12), 0x80|byte(r>>6)&0x3F, 0x80|byte(r)&0x3F)
	}
	return string(text)
}

// ToUTF16 is the inverse of FromUTF16.
func ToUTF16(name string) []byte {
	units := make([]byte, 0, 2*len(name))
	for name != "" {
		r, size := DecodeRune(name)
		name = name[size:]
		if r > 0xFFFF {
			var high rune
			high, r = utf16.EncodeRune(r)
			units = binary.LittleEndian.AppendUint16(units, uint16(high))
		}
		units = binary.LittleEndian.AppendUint16(units, uint16(r))
	}
	return units
}

// DecodeRune is utf8.DecodeRuneInString, but returns an unpaired surrogate as it is.
func DecodeRune(name string) (r rune, size int) {
	if len(name) >= 3 && name[0] == 0xED && name[1]&0xE0 == 0xA0 && name[2]&0xC0 == 0x80 {
		return 0xD000 | rune(name[1]&0x3F)<<6 | rune(name[2]&0x3F), 3
	}
	return utf8.DecodeRuneInString(name)
}
