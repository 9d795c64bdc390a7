package ntfs

import (
	"fmt"
	"strings"
)

// Algorithm is how a stream is compressed.
type Algorithm uint8

// The algorithms: NTFS's own, the four of WOF, and two that keep the content in other files.
const (
	None Algorithm = iota
	LZNT1
	Xpress4K
	Xpress8K
	Xpress16K
	LZX
	Dedup // Windows Server's Data Deduplication
	WIM   // WIMBoot
)

var algorithmNames = []string{"none", "lznt1", "xpress4k", "xpress8k", "xpress16k", "lzx", "dedup", "wim"}

// String returns "none", "lznt1", "xpress4k", "xpress8k", "xpress16k", "lzx", "dedup" or "wim".
func (a Algorithm) String() string { return enumName(a, algorithmNames...) }

// MarshalText returns what String does.
func (a Algorithm) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText is the inverse of MarshalText, in any letter case.
func (a *Algorithm) UnmarshalText(name []byte) error {
	for i, known := range algorithmNames {
		if strings.EqualFold(known, string(name)) {
			*a = Algorithm(i)
			return nil
		}
	}
	return fmt.Errorf("unknown algorithm %q: use none, lznt1, xpress4k, xpress8k, xpress16k, lzx, dedup or wim", name)
}
