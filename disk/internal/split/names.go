package split

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const (
	longestGap = 16 // missing segments in a row
	maxWidth   = 8  // of a first suffix
)

// series returns the names of the set that f belongs to, missing segments
// included, and the name after the last. It returns nil if there is no set.
func series(f *media.File) (names []string, next string) {
	name := f.Name()
	for _, first := range firstNames(name) {
		if first.String() != name && !f.HasSibling(first.String()) {
			continue
		}
		names, next = first.walk(f)
		// Letters end many names by chance, so they need a second segment to count.
		if slices.Contains(names, name) && (first.low == '0' || len(names) > 1 && f.HasSibling(names[1])) {
			return names, next
		}
	}
	return nil, ""
}

// A counter is a name that ends in a number, written in digits or in letters.
type counter struct {
	stem, suffix string
	low, high    byte
}

func (c counter) String() string { return c.stem + c.suffix }

// firstNames returns what the first segment may be called, if name is a segment.
func firstNames(name string) (firsts []counter) {
	ext := strings.TrimPrefix(filepath.Ext(name), ".")
	if len(ext) >= 2 && len(ext) <= maxWidth && strings.Trim(ext, "0123456789") == "" {
		stem := strings.TrimSuffix(name, ext)
		for width := len(ext); width >= 2; width-- {
			zeros := strings.Repeat("0", width-1)
			firsts = append(firsts, counter{stem, zeros + "0", '0', '9'}, counter{stem, zeros + "1", '0', '9'})
		}
		return firsts
	}
	for _, low := range []byte{'a', 'A'} {
		high := low + 25
		letters := len(name) - len(strings.TrimRightFunc(name, func(r rune) bool { return r >= rune(low) && r <= rune(high) }))
		for length := min(letters, maxWidth); length >= 2; length-- {
			for width := length; width >= 2; width -= 2 { // each widening adds two letters
				firsts = append(firsts, counter{name[:len(name)-length], strings.Repeat(string(low), width), low, high})
			}
		}
	}
	return firsts
}

func (c counter) walk(f *media.File) (names []string, next string) {
	names = []string{c.String()}
	found := 1
	for len(names) <= found+longestGap {
		var ok bool
		if c, ok = c.next(f); !ok {
			break
		}
		if names = append(names, c.String()); f.HasSibling(c.String()) {
			found = len(names)
		}
	}
	if found < len(names) {
		next = names[found]
	}
	return names[:found], next
}

func (c counter) next(f *media.File) (counter, bool) {
	b := []byte(c.suffix)
	i := len(b) - 1
	for ; i >= 0 && b[i] == c.high; i-- {
		b[i] = c.low
	}
	if i < 0 { // .999 leads to .1000, and .zz to nothing
		c.suffix = "1" + string(b)
		return c, c.low == '0'
	}
	b[i]++
	c.suffix = string(b)
	// GNU split widens the suffix before it runs out: yz leads to zaaa, and 89 to 9000.
	if i == 0 && b[0] == c.high && !f.HasSibling(c.String()) {
		wide := counter{c.stem + string(c.high), strings.Repeat(string(c.low), len(b)+1), c.low, c.high}
		for probe, n := wide, 0; n < longestGap; n++ {
			if f.HasSibling(probe.String()) {
				return wide, true
			}
			probe, _ = probe.next(f)
		}
	}
	return c, true
}
