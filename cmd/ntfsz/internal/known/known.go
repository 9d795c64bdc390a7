// Package known reads lists of MD5, SHA-1 and SHA-256 digests, as the tools that
// make them write them.
package known

import (
	"bufio"
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/usertext"
)

const (
	maxLine = 16 << 20 // a manifest's row may list many damaged ranges
	// A list in UTF-16 or UTF-32 is decoded whole. Others may be of any size.
	maxWideList = 1 << 30
)

// A Set holds digests. The zero Set is empty.
type Set struct {
	md5    map[[md5.Size]byte]struct{}
	sha1   map[[sha1.Size]byte]struct{}
	sha256 map[[sha256.Size]byte]struct{}
}

func insert[K comparable](m *map[K]struct{}, key K) {
	if *m == nil {
		*m = map[K]struct{}{}
	}
	(*m)[key] = struct{}{}
}

// add takes what isDigest accepts.
func (s *Set) add(digest string) {
	switch sum, _ := hex.DecodeString(digest); len(sum) {
	case md5.Size:
		insert(&s.md5, [md5.Size]byte(sum))
	case sha1.Size:
		insert(&s.sha1, [sha1.Size]byte(sum))
	case sha256.Size:
		insert(&s.sha256, [sha256.Size]byte(sum))
	}
}

// Has reports whether a digest in hex is in the set. One that is empty is not.
func (s *Set) Has(digest string) (found bool) {
	switch sum, _ := hex.DecodeString(digest); len(sum) {
	case md5.Size:
		_, found = s.md5[[md5.Size]byte(sum)]
	case sha1.Size:
		_, found = s.sha1[[sha1.Size]byte(sum)]
	case sha256.Size:
		_, found = s.sha256[[sha256.Size]byte(sum)]
	}
	return found
}

// Len returns the number of different digests.
func (s *Set) Len() int { return len(s.md5) + len(s.sha1) + len(s.sha256) }

// Hashes returns the kinds of digest that the set holds.
func (s *Set) Hashes() (hashes []forensics.Hash) {
	for hash, count := range map[forensics.Hash]int{forensics.MD5: len(s.md5), forensics.SHA1: len(s.sha1), forensics.SHA256: len(s.sha256)} {
		if count > 0 {
			hashes = append(hashes, hash)
		}
	}
	return hashes
}

// Read adds the digests of a list, whose name leads its errors. It skips titles
// and comments, but fails at what looks like a spoilt digest, or if there is none.
func (s *Set) Read(name string, r io.Reader) error {
	r, err := narrow(r)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxLine)
	lines.Split(splitLines)
	var p parser
	number, found := 1, false
	for ; lines.Scan(); number++ {
		digests, err := p.parse(lines.Text())
		if err != nil {
			return fmt.Errorf("%s:%d: %w", name, number, err)
		}
		for _, digest := range digests {
			s.add(digest)
			found = true
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("%s:%d: %w", name, number, err)
	}
	if !found {
		return fmt.Errorf("%s: it holds no MD5, SHA-1 or SHA-256 digest", name)
	}
	return nil
}

// narrow turns UTF-16 and UTF-32 into UTF-8. Digests are ASCII in all other
// encodings, so the names beside them may be in any, or in several.
func narrow(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(r, 64<<10)
	start, err := buffered.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.IndexByte(start, 0) < 0 {
		return buffered, nil
	}
	raw, err := io.ReadAll(io.LimitReader(buffered, maxWideList+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > maxWideList {
		return nil, errors.New("a list that is not UTF-8 may have up to 1 GiB")
	}
	text, err := usertext.Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%w; save the list as UTF-8", err)
	}
	return strings.NewReader(text), nil
}

// splitLines ends a line at LF, CR or both.
func splitLines(data []byte, atEnd bool) (int, []byte, error) {
	i := bytes.IndexAny(data, "\r\n")
	switch {
	case i < 0 && atEnd && len(data) > 0:
		return len(data), data, nil
	case i < 0 || i+1 == len(data) && !atEnd:
		return 0, nil, nil
	case bytes.HasPrefix(data[i:], []byte("\r\n")):
		return i + 2, data[:i], nil
	}
	return i + 1, data[:i], nil
}
