package vmdk

import (
	"regexp"
	"strings"
	"sync"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
)

var encodingLine = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?im)^\s*encoding\s*=\s*"?([\w.:-]+)`)
})

// webNames gives the usual names of the code pages that VMware calls by number.
var webNames = map[string]string{"windows-932": "shift_jis", "windows-936": "gbk", "windows-950": "big5"}

// declaredEncoding returns the code page that a descriptor says it is in, or
// nil if that is UTF-8 or not known.
func declaredEncoding(text string) encoding.Encoding {
	m := encodingLine().FindStringSubmatch(text)
	if m == nil {
		return nil
	}
	name := strings.TrimSuffix(strings.ToLower(m[1]), "-2000") // as in windows-949-2000
	if usual, ok := webNames[name]; ok {
		name = usual
	}
	if strings.HasPrefix(name, "utf") {
		return nil
	}
	e, _ := htmlindex.Get(name) // names are then sought as they are, and reported if missing
	return e
}

// spellings returns a path from the descriptor, and then its bytes as they
// stand: a copy may have kept those, and an editor may have saved UTF-8.
func (d *descriptor) spellings(path string) []string {
	if d.codePage != nil {
		if stored, err := d.codePage.NewEncoder().String(path); err == nil && stored != path {
			return []string{path, stored}
		}
	}
	return []string{path}
}
