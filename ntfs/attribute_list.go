package ntfs

import (
	"cmp"
	"errors"
	"fmt"

	"www.velocidex.com/golang/go-ntfs/parser"
)

// A file whose attributes outgrow its record keeps the rest in extension
// records, each of which points back to it. $ATTRIBUTE_LIST has an entry for
// every attribute, naming the record that holds it.

const listEntrySize = 26

// parseAttributeList returns the records other than base, in the list's order.
func parseAttributeList(b []byte, base uint64) ([]uint64, error) {
	var records []uint64
	seen := map[uint64]bool{base: true}
	entry := parser.ATTRIBUTE_LIST_ENTRY{Reader: buffer(b), Profile: profile}
	for left := int64(len(b)); left > 0; {
		length := int64(entry.Length())
		if length < listEntrySize || length > left {
			return records, corruptf("attribute list: an entry of %d bytes at offset %d, expected 26 to %d", length, entry.Offset, left)
		}
		if record := entry.MftReference(); !seen[record] {
			seen[record] = true
			records = append(records, record)
		}
		entry.Offset += length
		left -= length
	}
	return records, nil
}

// listedExtensions returns the records that f's attribute list names, as far as
// it can be read, and whether f has a list.
func (f *File) listedExtensions() (records []uint64, found bool, err error) {
	list := f.attributeStream(typeAttributeList, "")
	if list == nil {
		return nil, false, nil
	}
	b, err := list.readWhole(maxAttributeList)
	if err == nil {
		records, err = parseAttributeList(b, f.Record)
	}
	if err != nil {
		err = fmt.Errorf("attribute list: %w", err)
	}
	return records, true, err
}

// loadExtensions adds the attributes of f's other records. What it cannot load
// is left in f.incomplete.
func (f *File) loadExtensions() {
	records, found, err := f.listedExtensions()
	switch {
	case f.Record == recordMFT && !f.vol.bare:
		records = f.vol.mftExtensions
	// A deleted file's list may be stale, or have lost entries as the file was taken apart.
	case found && (err != nil || f.Deleted):
		records = f.vol.extensionRecords()[f.Record]
	}
	if !f.Deleted && (!f.vol.bare || !errors.Is(err, ErrUnavailable)) {
		f.incomplete = cmp.Or(f.incomplete, err)
	}
	for _, number := range records {
		if err := f.loadExtension(number); err != nil && f.incomplete == nil {
			f.incomplete = fmt.Errorf("extension %w", err)
		}
	}
}

func (f *File) loadExtension(number uint64) error {
	header, err := f.readRecord(number)
	ours := header.base != 0 && header.base.record() == f.Record && header.deleted() == f.Deleted &&
		header.base.refersTo(f.Sequence, f.Deleted)
	switch {
	case !ours && (f.Deleted || f.vol.bare && err == nil):
		return nil // found by search, and left from an earlier file
	case err != nil:
		return err
	case !ours:
		return fmt.Errorf("record %d: it no longer belongs to this file: %w", number, ErrCorrupt)
	}
	if f.attributes, _, err = header.appendAttributes(f.attributes); err != nil {
		return f.vol.recordError(number, err)
	}
	return nil
}

func (f *File) readRecord(number uint64) (recordHeader, error) {
	if header, found := f.held[number]; found {
		return header, nil
	}
	return f.vol.readRecord(number)
}
