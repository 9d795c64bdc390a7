package ntfs

import (
	"fmt"
	"slices"
)

func (f *File) openContent() {
	s := &f.content
	if !s.open(f, typeData, "") {
		// System files such as $ObjId and $UsnJrnl have indexes or named streams in its place.
		standsIn := func(a attribute) bool {
			return (a.kind == typeIndexRoot || a.kind == typeData) && (f.Attributes&fileSystem != 0 || f.Record < firstUserRecord)
		}
		if f.Type == TypeFile && !slices.ContainsFunc(f.attributes, standsIn) {
			s.lose(f.incomplete, corruptf("record: it has no unnamed $DATA attribute"))
		}
		return
	}
	switch {
	case f.reparse.tag == tagWOF && f.firstExtent(typeData, "") != nil:
		s.openWOF()
	case f.Attributes&fileEncrypted != 0 && s.size > 0:
		s.unreadable = ErrEncrypted
	default:
		if cause := f.whyElsewhere(s); cause != nil {
			s.lose(cause)
		}
	}
}

// whyElsewhere returns why the unnamed stream s is not the file's content, or nil.
func (f *File) whyElsewhere(s *Stream) error {
	placeholder := s.size > 0 && !s.resident && s.runs.stored == 0
	switch tag := f.reparse.tag; {
	case tag == tagDeduplication:
		return fmt.Errorf("%w: the file is deduplicated, and its data lies in the chunk store", ErrUnavailable)
	case tag&^tagCloudVariants == tagCloud:
		if placeholder || f.Attributes&(fileOffline|fileRecallOnAccess) != 0 {
			return fmt.Errorf("%w: the file is a cloud placeholder whose data is not local", ErrUnavailable)
		}
	case !placeholder:
	// From here on the stream is one hole, which must not pass for zeros.
	case f.reparse.err != nil:
		return f.reparse.err
	case f.firstExtent(typeData, wofStreamName) != nil:
		return corruptf("WOF file: it has compressed data, but no reparse point that names the algorithm")
	case tag != 0:
		return fmt.Errorf("%w: the file is a placeholder with reparse tag %#08x", ErrUnavailable, tag)
	case f.Attributes&fileReparsePoint != 0:
		return corruptf("placeholder: its reparse point is missing")
	case f.incomplete != nil:
		return f.incomplete
	}
	return nil
}
