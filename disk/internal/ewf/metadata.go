package ewf

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/disk/internal/inflate"
	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const (
	maxText         = 1 << 20
	maxListedRanges = 10
)

// caseFields are the keys of a header section. The password's hash is left out.
var caseFields = []struct{ key, name string }{
	{"c", "Case number"}, {"n", "Evidence number"}, {"a", "Description"}, {"e", "Examiner"}, {"t", "Notes"},
	{"md", "Device model"}, {"sn", "Device serial number"}, {"l", "Device label"},
	{"m", "Acquired"}, {"av", "Acquired with"}, {"ov", "Acquired on"},
}

// readMetadata reads the sections that the disk's bytes do not depend on.
func (s *set) readMetadata(sec section) error {
	switch sec.kind {
	case "header", "header2":
		wide := sec.kind == "header2"
		if s.wideHeader || s.header != nil && !wide {
			return nil
		}
		text, err := readText(sec)
		if err != nil {
			return err
		}
		s.header, s.wideHeader = parseHeader(text), wide
	case "hash":
		b, err := readSealed(sec.file, sec.start, 36)
		if err != nil {
			return err
		}
		s.addHash("MD5", b[:16])
	case "digest":
		b, err := readSealed(sec.file, sec.start, 80)
		if err != nil {
			return err
		}
		s.addHash("MD5", b[:16])
		s.addHash("SHA-1", b[16:36])
	case "xhash":
		return s.readXMLHashes(sec)
	case "error2":
		if err := s.readUnread(sec); err != nil {
			return fmt.Errorf("%w; sectors that the acquisition could not read will pass for data", err)
		}
	}
	return nil
}

// addHash keeps the last hash of each algorithm: a resumed acquisition leaves earlier ones.
func (s *set) addHash(algorithm string, sum []byte) {
	if len(bytes.Trim(sum, "\x00")) == 0 {
		return
	}
	s.Hashes = slices.DeleteFunc(s.Hashes, func(h media.Hash) bool { return h.Algorithm == algorithm })
	s.Hashes = append(s.Hashes, media.Hash{Algorithm: algorithm, Sum: hex.EncodeToString(sum)})
	slices.SortFunc(s.Hashes, func(a, b media.Hash) int { return strings.Compare(a.Algorithm, b.Algorithm) })
}

func (s *set) readXMLHashes(sec section) error {
	text, err := readText(sec)
	if err != nil {
		return err
	}
	var doc struct {
		Hashes []struct {
			XMLName xml.Name
			Sum     string `xml:",chardata"`
		} `xml:",any"`
	}
	if err := xml.Unmarshal([]byte(text), &doc); err != nil {
		return err
	}
	algorithms := map[string]string{"md5": "MD5", "sha1": "SHA-1", "sha256": "SHA-256"}
	for _, h := range doc.Hashes {
		if algorithm, ok := algorithms[strings.ToLower(h.XMLName.Local)]; ok {
			sum, err := hex.DecodeString(strings.TrimSpace(h.Sum))
			if err != nil {
				return err
			}
			s.addHash(algorithm, sum)
		}
	}
	return nil
}

// readText inflates a section: UTF-16 behind a byte order mark, or else a code
// page that the image does not name, taken as UTF-8 or Latin-1.
func readText(sec section) (text string, err error) {
	const maxRatio = 1032 // of deflate
	err = sec.file.WithBytes(sec.start, min(sec.end-sec.start, maxText), func(src []byte) error {
		b := make([]byte, min(maxText, maxRatio*len(src)))
		n, err := inflate.Zlib(b, src, 0)
		switch b = b[:n]; {
		case bytes.HasPrefix(b, []byte{0xff, 0xfe}):
			text = media.UTF16(b[2:], le)
		case bytes.HasPrefix(b, []byte{0xfe, 0xff}):
			text = media.UTF16(b[2:], binary.BigEndian)
		case utf8.Valid(b):
			text = strings.TrimPrefix(string(b), "\ufeff")
		default:
			runes := make([]rune, n)
			for i, c := range b {
				runes[i] = rune(c)
			}
			text = string(runes)
		}
		return err
	})
	return text, err
}

// parseHeader pairs the keys on the third line with the values on the fourth.
func parseHeader(text string) map[string]string {
	fields := make(map[string]string)
	if lines := strings.SplitN(text, "\n", 5); len(lines) >= 4 {
		keys, values := strings.Split(lines[2], "\t"), strings.Split(lines[3], "\t")
		for i := range min(len(keys), len(values)) {
			fields[strings.TrimSpace(keys[i])] = strings.TrimSpace(values[i])
		}
	}
	return fields
}

// formatDate takes Unix time, or six numbers in a zone that is not recorded.
func formatDate(value string) string {
	if seconds, err := strconv.ParseInt(value, 10, 64); err == nil {
		return time.Unix(seconds, 0).UTC().Format(time.RFC3339)
	}
	if t, err := time.Parse("2006 1 2 15 4 5", value); err == nil {
		return t.Format(time.DateTime) + " (the examiner's local time)"
	}
	return value
}

func (s *set) describe() {
	s.Detailf("Segments", "%d", s.segments)
	s.Detailf("Sector size", "%d", s.sectorSize)
	s.Detailf("Chunk size", "%d", s.chunkSize)
	for _, field := range caseFields {
		value := s.header[field.key]
		if field.key == "m" {
			value = formatDate(value)
		}
		s.Detailf(field.name, "%s", value)
	}
	for _, h := range s.Hashes {
		s.Detailf("Stored "+h.Algorithm, "%s", h.Sum)
	}
	var ranges []string
	for _, u := range s.unread[:min(len(s.unread), maxListedRanges)] {
		ranges = append(ranges, fmt.Sprintf("%d-%d", u.start, u.end-1))
	}
	if more := len(s.unread) - len(ranges); more > 0 {
		ranges = append(ranges, fmt.Sprintf("and %d more ranges", more))
	}
	s.Detailf("Sectors not acquired", "%s", strings.Join(ranges, ", "))
}
