package ntfs

import (
	"cmp"
	"sync"
	"unicode"

	"github.com/ntfsz/ntfsz/internal/names"
)

// upcaseTable maps each 16-bit unit to its capital. Indexes are sorted by it.
type upcaseTable struct {
	units []byte
	own   bool // it is the volume's $UpCase, not a stand-in
}

const upcaseSize = 2 << 16

func (v *Volume) loadUpcase() *upcaseTable {
	if f, err := v.File(recordUpcase); err == nil && f.Size == upcaseSize {
		units, err := f.content.readWhole(upcaseSize)
		if t := (&upcaseTable{units, true}); err == nil && t.plausible() {
			return t
		}
	}
	return unicodeUpcase()
}

var unicodeUpcase = sync.OnceValue(func() *upcaseTable {
	t := &upcaseTable{units: make([]byte, upcaseSize)}
	for r := range rune(1 << 16) {
		upper := unicode.ToUpper(r)
		t.units[2*r], t.units[2*r+1] = byte(upper), byte(upper>>8)
	}
	return t
})

// plausible checks ASCII, and that no sector of the table is wiped.
func (t *upcaseTable) plausible() bool {
	for r := range rune(unicode.MaxASCII + 1) {
		if rune(t.upper(uint16(r))) != unicode.ToUpper(r) {
			return false
		}
	}
	for at := 512; at < upcaseSize; at += 512 {
		if u32(t.units, at) == 0 {
			return false
		}
	}
	return true
}

func (t *upcaseTable) upper(unit uint16) uint16 { return u16(t.units, 2*int(unit)) }

// compare orders two UTF-16 names as an index does, letter case aside.
func (t *upcaseTable) compare(a, b []byte) int {
	for i := 0; i < min(len(a), len(b)); i += 2 {
		if x, y := u16(a, i), u16(b, i); x != y {
			if order := cmp.Compare(t.upper(x), t.upper(y)); order != 0 {
				return order
			}
		}
	}
	return cmp.Compare(len(a), len(b))
}

func (t *upcaseTable) equal(a, b string) bool {
	return t.compare(names.ToUTF16(a), names.ToUTF16(b)) == 0
}
