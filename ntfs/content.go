package ntfs

import (
	"fmt"
	"slices"
)

// A reparse point hands a file to a Windows driver, and the unnamed stream may
// then not be the content. This file decides what is.

var (
	errCloud = fmt.Errorf("%w: the file is a cloud placeholder whose data is not local", ErrUnavailable)
	// Windows fetches less at a time than it allocates, so clusters alone prove nothing.
	errCloudUnplaced = fmt.Errorf("%w: the file is a cloud placeholder that is marked as not all local, "+
		"and no hole shows which part; its raw form is what is stored", ErrUnavailable)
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
	case f.reparse.tag == tagDeduplication:
		s.openDedup()
	case s.size > 0 && !s.unmapped:
		s.openPlaceholder()
	}
}

// openPlaceholder keeps the holes of a placeholder from passing for zeros.
func (s *Stream) openPlaceholder() {
	f := s.file
	hollow := !s.resident && s.runs.stored == 0
	cause := f.whyElsewhere(hollow)
	switch {
	case cause == nil:
		s.oddHoles = f.reparse.tag != 0 && !f.reparse.isLink()
	case hollow:
		s.lose(cause)
	case !s.resident && (s.initialised < s.size || s.hasHoleBlock()):
		s.absent = cause
	case f.isCloud() && s.unreadable == nil:
		s.unreadable = errCloudUnplaced
	}
}

func (s *Stream) hasHoleBlock() bool {
	for b := range s.Blocks(0, s.size) {
		if b.Kind == BlockHole {
			return true
		}
	}
	return false
}

func (f *File) isCloud() bool { return f.reparse.tag&^tagCloudVariants == tagCloud }

// whyElsewhere returns why the unnamed stream's holes are not zeros, or nil if
// they are. A hollow stream is one hole.
func (f *File) whyElsewhere(hollow bool) error {
	flagged := f.Attributes&(fileOffline|fileRecallOnAccess) != 0 ||
		f.Attributes&fileRecallOnOpen != 0 && f.reparse.tag != 0 && f.firstExtent(typeExtendedAttributes, "") == nil
	switch tag := f.reparse.tag; {
	case f.reparse.err != nil:
		return f.reparse.err
	case tag == 0 && hollow && f.firstExtent(typeData, wofStreamName) != nil:
		return corruptf("WOF file: it has compressed data, but no reparse point that names the algorithm")
	case tag == 0 && f.Attributes&fileReparsePoint != 0:
		return corruptf("placeholder: its reparse point is missing")
	case !hollow && !flagged:
		return nil
	case f.isCloud():
		return errCloud
	case f.firstExtent(typeData, wofStreamName) != nil:
		return corruptf("WOF file: it has compressed data, but a reparse point with tag %#08x", tag)
	case tag != 0:
		return fmt.Errorf("%w: the file is a placeholder with reparse tag %#08x", ErrUnavailable, tag)
	case flagged:
		return fmt.Errorf("%w: the file is marked as offline", ErrUnavailable)
	}
	return f.incomplete
}
