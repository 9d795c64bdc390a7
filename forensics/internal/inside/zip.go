package inside

import (
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"
	"golang.org/x/text/encoding/charmap"
)

const (
	zipMagic      = "PK\x03\x04"
	zipSplitMagic = "PK00"       // an archive that was to be split, and was not
	zipPartMagic  = "PK\x07\x08" // the first part of one that was
	zipBzip2      = 12

	zipEncrypted  = 1
	zipSizesAfter = 8

	// largestDirectory bounds the memory of an archive's list, at some hundred thousand members.
	largestDirectory = 32 << 20
)

var zipArchive = &Kind{
	name: "zip",
	is: func(_ string, head []byte) bool {
		head = bytes.TrimPrefix(bytes.TrimPrefix(head, []byte(zipSplitMagic)), []byte(zipPartMagic))
		return bytes.HasPrefix(head, []byte(zipMagic))
	},
	members: zipMembers,
}

func zipMembers(f File) iter.Seq[*member] {
	return func(yield func(*member) bool) {
		source := &rationed{f, largestDirectory}
		archive, err := zip.NewReader(source, f.Size)
		if archive == nil {
			err = fmt.Errorf("its directory cannot be read, so members are taken from its start for as far as they follow one another: %w", err)
			if yield(&member{length: f.Size, err: err}) {
				localMembers(f, yield)
			}
			return
		}
		source.left = 1 << 62
		if !unlistedMembers(f, archive, yield) {
			return
		}
		inflater := flate.NewReader(bytes.NewReader(nil))
		archive.RegisterDecompressor(zip.Deflate, func(r io.Reader) io.ReadCloser {
			_ = inflater.(flate.Resetter).Reset(r, nil) // it cannot fail
			return inflater
		})
		archive.RegisterDecompressor(zipBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
		for _, entry := range archive.File {
			if entry.CompressedSize64 == 0 && entry.UncompressedSize64 == 0 {
				continue
			}
			m := &member{name: zipName(entry.Name), length: int64(min(entry.CompressedSize64, uint64(f.Size))), legible: true}
			if m.offset, m.err = entry.DataOffset(); m.err == nil {
				m.err = zipObstacle(entry.Flags, entry.Method)
			}
			if m.err == nil {
				m.content, m.err = entry.Open()
			}
			if !yield(m) {
				return
			}
		}
	}
}

// unlistedMembers gives those before the first that the directory lists, as of two archives joined.
func unlistedMembers(f File, archive *zip.Reader, yield func(*member) bool) (more bool) {
	start := f.Size
	localMembers(f, func(m *member) bool {
		start = m.offset
		return false
	})
	listed := f.Size
	for _, entry := range archive.File {
		// A member that cannot be placed is named in its turn, and may be the first.
		offset, err := entry.DataOffset()
		if listed = min(listed, offset); err != nil || listed <= start {
			return true
		}
	}
	err := errors.New("its directory leaves out its start, where members are taken for as far as they follow one another")
	if more = yield(&member{length: listed, err: err}); more {
		localMembers(f, func(m *member) bool {
			more = m.offset >= listed || yield(m)
			return more && m.offset < listed
		})
	}
	return more
}

func zipObstacle(flags, method uint16) error {
	switch {
	case flags&zipEncrypted != 0:
		return ErrEncrypted
	case method != zip.Store && method != zip.Deflate && method != zipBzip2:
		return fmt.Errorf("%w: compression method %d is not read", ErrNotOpened, method)
	}
	return nil
}

func zipName(name string) string {
	if !utf8.ValidString(name) {
		name, _ = charmap.CodePage437.NewDecoder().String(name) // it has every byte
	}
	return name
}

// localMembers walks the headers that stand before each member, for an archive that has lost its end.
func localMembers(f File, yield func(*member) bool) {
	const headerSize, longestTrailer = 30, 24
	le := binary.LittleEndian
	for at := int64(0); ; {
		c := newCursor(f, at)
		ahead, _ := c.buffered.Peek(longestTrailer + headerSize) // the directory's fault is named, and stands for these
		skip := bytes.Index(ahead, []byte(zipMagic))
		if skip < 0 || len(ahead) < skip+headerSize {
			return
		}
		h := ahead[skip:]
		flags, method, stored, nameSize, extraSize := le.Uint16(h[6:]), le.Uint16(h[8:]), le.Uint32(h[18:]), le.Uint16(h[26:]), le.Uint16(h[28:])
		header := make([]byte, skip+headerSize+int(nameSize)+int(extraSize))
		if _, err := io.ReadFull(c.buffered, header); err != nil {
			return
		}
		m := &member{name: zipName(string(header[skip+headerSize:][:nameSize])), offset: c.offset(), length: int64(stored), err: zipObstacle(flags, method)}
		switch method {
		case zip.Deflate:
			m.content = flate.NewReader(c.buffered)
		case zipBzip2:
			m.content = bzip2.NewReader(io.LimitReader(c.buffered, m.length))
		default:
			m.content, m.legible = io.LimitReader(c.buffered, m.length), true
		}
		if !yield(m) {
			return
		}
		if at = m.offset + m.length; flags&zipSizesAfter != 0 && stored == 0 {
			at = c.offset()
		}
	}
}

// A rationed file fails once so many bytes have been read of it.
type rationed struct {
	File
	left int64
}

func (r *rationed) ReadAt(p []byte, off int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 {
		return 0, pastLimit("%d MiB for a directory", largestDirectory>>20)
	}
	return r.File.ReadAt(p, off)
}
