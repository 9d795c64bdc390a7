// Package containertest builds small containers and partition tables from their
// specifications, so that tests need no other program. It shares no code with
// the readers.
package containertest

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"
)

var le, be = binary.LittleEndian, binary.BigEndian

// A File is the bytes of a built file, and what a test needs to damage it.
type File struct {
	Data []byte
	// Marks gives the offsets of structures, by names such as "chunk 3".
	Marks map[string]int
	// Structures lists the ranges that are neither data nor padding.
	Structures [][2]int

	seals []func()
}

// Seal recomputes the checksums of the file's structures.
func (f *File) Seal() *File {
	for _, seal := range f.seals {
		seal()
	}
	return f
}

// put writes a structure at off, growing the file, and returns off.
func (f *File) put(off int, b []byte) int {
	f.write(off, b)
	f.Structures = append(f.Structures, [2]int{off, off + len(b)})
	return off
}

func (f *File) write(off int, b []byte) {
	if grow := off + len(b) - len(f.Data); grow > 0 {
		f.Data = append(f.Data, make([]byte, grow)...)
	}
	copy(f.Data[off:], b)
}

// end pads the file to a multiple of unit, and returns its length.
func (f *File) end(unit int) int {
	f.write(ceil(len(f.Data), unit)*unit, nil)
	return len(f.Data)
}

func (f *File) mark(off int, format string, args ...any) {
	if f.Marks == nil {
		f.Marks = make(map[string]int)
	}
	f.Marks[fmt.Sprintf(format, args...)] = off
}

// A Layer is what a virtual disk is to hold.
type Layer struct {
	Data []byte // the whole disk
	// Held says which 512-byte sectors the file keeps; nil means all. A format
	// that keeps larger units asks about the first sector of each.
	Held     func(sector int) bool
	ID       byte   // every byte of its identifier
	Parent   string // the path that it records, if it has a parent
	ParentID byte
}

func (l Layer) holds(off int) bool { return off < len(l.Data) && (l.Held == nil || l.Held(off/512)) }

// unit returns size bytes from off, padded with zeros.
func (l Layer) unit(off, size int) []byte {
	b := make([]byte, size)
	copy(b, l.Data[off:])
	return b
}

// block returns a block in which the sectors that are not held are stale, and which are held.
func (l Layer) block(off, size int) (data []byte, held []int) {
	data = l.unit(off, size)
	for sector := range size / 512 {
		if l.holds(off + 512*sector) {
			held = append(held, sector)
		} else if l.Parent != "" {
			copy(data[512*sector:], "stale")
		}
	}
	return data, held
}

// pack lays out numbers of fixed size, strings and byte slices, one after another.
func pack(order binary.ByteOrder, fields ...any) (b []byte) {
	for _, field := range fields {
		if s, ok := field.(string); ok {
			field = []byte(s)
		}
		var err error
		if b, err = binary.Append(b, order, field); err != nil {
			panic(err)
		}
	}
	return b
}

func pad(b []byte, size int) []byte { return append(slices.Clip(b), make([]byte, size-len(b))...) }
func id(b byte) []byte              { return bytes.Repeat([]byte{b}, 16) }
func ceil(n, unit int) int          { return (n + unit - 1) / unit }

func wide(order binary.ByteOrder, s string) []byte { return pack(order, utf16.Encode([]rune(s))) }

func guid(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, "-", ""))
	if err != nil {
		panic(err)
	}
	slices.Reverse(b[:4])
	slices.Reverse(b[4:6])
	slices.Reverse(b[6:8])
	return b
}

type compressor struct{ w *zlib.Writer }

func (c *compressor) zlib(data []byte) []byte {
	var buf bytes.Buffer
	if c.w == nil {
		c.w, _ = zlib.NewWriterLevel(&buf, zlib.BestSpeed)
	}
	c.w.Reset(&buf)
	_, _ = c.w.Write(data) // a bytes.Buffer cannot fail
	_ = c.w.Close()
	return buf.Bytes()
}
