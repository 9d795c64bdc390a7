// Package table reads MBR and GPT partition tables.
package table

import (
	"encoding/binary"
	"fmt"
	"io"
)

var le = binary.LittleEndian

// A Table is a disk's list of partitions.
type Table struct {
	Scheme   string // "MBR" or "GPT"
	Entries  []Entry
	Warnings []string
}

// An Entry is one partition. Offset and Size are in bytes; their sum does not
// overflow, but may lie past the end of the disk.
type Entry struct {
	Number       int
	Offset, Size int64
	Type, Name   string
	Dynamic      bool // it belongs to Windows' Logical Disk Manager
}

func (t *Table) warnf(format string, args ...any) {
	t.Warnings = append(t.Warnings, fmt.Sprintf(format, args...))
}

func readFull(r io.ReaderAt, p []byte, off int64) error {
	n, err := r.ReadAt(p, off)
	switch {
	case n == len(p):
		return nil
	case err == io.EOF:
		return fmt.Errorf("offset %d is past the end of the image", off+int64(n))
	}
	return err
}
