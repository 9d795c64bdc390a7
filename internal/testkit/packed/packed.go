// Package packed builds small files that hold compressed data.
package packed

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"slices"

	"github.com/ntfsz/ntfsz/xpress"
)

var le = binary.LittleEndian

// Prefetch returns a MAM file.
func Prefetch(plain []byte) []byte {
	return xpress.CompressHuffman(le.AppendUint32([]byte("MAM\x04"), uint32(len(plain))), plain)
}

// Superfetch returns a MEM0 file.
func Superfetch(plain []byte) []byte {
	file := le.AppendUint32([]byte("MEM0"), uint32(len(plain)))
	for block := range slices.Chunk(plain, 64<<10) {
		stored := xpress.CompressHuffman(nil, block)
		file = append(le.AppendUint32(file, uint32(len(stored))), stored...)
	}
	return file
}

// Trace returns an ETL file: a plain first buffer of 512 bytes, and a compressed one for each of events.
func Trace(events ...[]byte) []byte {
	buffer := func(stored []byte, plainSize int, flags, kind uint16) []byte {
		header := make([]byte, 72)
		le.PutUint32(header, uint32(72+len(stored)))
		le.PutUint32(header[4:], uint32(72+plainSize))
		le.PutUint32(header[48:], uint32(72+plainSize))
		le.PutUint16(header[52:], flags)
		le.PutUint16(header[54:], kind)
		return append(header, stored...)
	}
	file := buffer(make([]byte, 440), 368, 1, 4)
	le.PutUint32(file[104:], 64<<10)
	le.PutUint32(file[136:], 0x04000000)
	for _, plain := range events {
		file = append(file, buffer(xpress.Compress(nil, plain), len(plain), 0x40, 0)...)
	}
	return file
}

// MemoryPage returns a compressed page that starts with plain, padded to 16 bytes.
func MemoryPage(plain []byte) []byte {
	stored := xpress.Compress(nil, slices.Concat(plain, make([]byte, 4096-len(plain))))
	return append(stored, make([]byte, -len(stored)&15)...)
}

// Gzip returns a gzip file. The name may be empty.
func Gzip(name string, plain []byte) []byte {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	w.Name = name
	must(w.Write(plain))
	must(0, w.Close())
	return file.Bytes()
}

// An Entry is a file in a zip archive.
type Entry struct {
	Name    string
	Content []byte
	Stored  bool
	Flags   uint16
}

// Zip returns a zip archive.
func Zip(entries ...Entry) []byte {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for _, e := range entries {
		header := &zip.FileHeader{Name: e.Name, Method: zip.Deflate, Flags: e.Flags}
		if e.Stored {
			header.Method = zip.Store
		}
		must(must(w.CreateHeader(header)).Write(e.Content))
	}
	must(0, w.Close())
	return file.Bytes()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
