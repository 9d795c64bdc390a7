package ntfs

import (
	"bytes"
	"fmt"
)

// $EA is a series of entries, each
//
//	0x00 u32 length, with padding    0x04 flags    0x05 u8 name length    0x06 u16 value length
//
// then the name, a zero byte and the value.

const extendedAttributeHeader = 8

// An ExtendedAttribute is a name and a value in $EA, where WSL keeps Linux's
// metadata and Windows its own, and where data can be hidden.
type ExtendedAttribute struct {
	Name  string
	Value []byte
}

// ExtendedAttributes returns the file's extended attributes, up to any damage.
func (f *File) ExtendedAttributes() ([]ExtendedAttribute, error) {
	s := f.attributeStream(typeExtendedAttributes, "")
	if s == nil {
		return nil, nil
	}
	b, err := s.readWhole(maxExtendedAttributes)
	if err != nil {
		return nil, fmt.Errorf("extended attributes: %w", err)
	}
	return parseExtendedAttributes(b)
}

func parseExtendedAttributes(b []byte) (all []ExtendedAttribute, err error) {
	for len(b) > 0 {
		if len(b) < extendedAttributeHeader {
			return all, corruptf("extended attribute: %d bytes, expected at least 8", len(b))
		}
		nameEnd := extendedAttributeHeader + int(b[5])
		end, length := nameEnd+1+int(u16(b, 6)), int64(u32(b, 0))
		if length == 0 { // the last, as Windows' API has it
			length = roundUp(int64(end), 4)
		}
		if end > len(b) || int64(end) > length {
			return all, corruptf("extended attribute: its value ends at offset %d, expected at most %d", end, min(int64(len(b)), length))
		}
		all = append(all, ExtendedAttribute{string(b[extendedAttributeHeader:nameEnd]), bytes.Clone(b[nameEnd+1 : end])})
		b = b[min(length, int64(len(b))):]
	}
	return all, nil
}
