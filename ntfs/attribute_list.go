package ntfs

import (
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

// loadExtensions adds the attributes of f's other records, calling added after
// each. What it cannot load is left in f.incomplete.
func (f *File) loadExtensions(added func()) {
	list := f.attributeStream(typeAttributeList, "")
	if list == nil {
		return
	}
	b, err := list.readWhole(maxAttributeList)
	var records []uint64
	if err == nil {
		records, err = parseAttributeList(b, f.Record)
	}
	// The $MFT cannot be searched for its own extents. A deleted file's list
	// may be stale, or have lost entries as the file was taken apart.
	if (err != nil || f.Deleted) && f.Record != recordMFT {
		records = f.vol.extensionRecords()[f.Record]
	}
	if err != nil && !f.Deleted && !errors.Is(err, ErrUnavailable) {
		f.incomplete = fmt.Errorf("attribute list: %w", err)
	}
	for _, number := range records {
		if err := f.loadExtension(number); err != nil && f.incomplete == nil && !f.Deleted {
			f.incomplete = fmt.Errorf("extension %w", err)
		}
		if added != nil {
			added()
		}
	}
}

func (f *File) loadExtension(number uint64) error {
	header, err := f.vol.readRecord(number)
	if err != nil {
		return err
	}
	if header.base == 0 || header.base.record() != f.Record || header.deleted() != f.Deleted ||
		!header.base.refersTo(f.Sequence, f.Deleted) {
		if f.vol.bare {
			return nil // found by search, and left from an earlier file
		}
		return fmt.Errorf("record %d: it no longer belongs to this file: %w", number, ErrCorrupt)
	}
	attributes, err := appendAttributes(f.attributes, header.attributes)
	if err != nil {
		return f.vol.recordError(number, err)
	}
	f.attributes = attributes
	return nil
}
