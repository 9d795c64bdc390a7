package ntfs

import (
	"fmt"
	"strings"
)

// Algorithm is how a stream is compressed.
type Algorithm uint8

// The algorithms: NTFS's own, and the four of WOF.
const (
	None Algorithm = iota
	LZNT1
	Xpress4K
	Xpress8K
	Xpress16K
	LZX
)

// String returns "none", "lznt1", "xpress4k", "xpress8k", "xpress16k" or "lzx".
func (a Algorithm) String() string {
	return enumName(a, "none", "lznt1", "xpress4k", "xpress8k", "xpress16k", "lzx")
}

// MarshalText returns what String does.
func (a Algorithm) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText is the inverse of MarshalText, in any letter case.
func (a *Algorithm) UnmarshalText(name []byte) error {
	for known := range LZX + 1 {
		if strings.EqualFold(known.String(), string(name)) {
			*a = known
			return nil
		}
	}
	return fmt.Errorf("unknown algorithm %q: use none, lznt1, xpress4k, xpress8k, xpress16k or lzx", name)
}
