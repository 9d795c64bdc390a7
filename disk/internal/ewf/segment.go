package ewf

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const (
	fileHeaderSize = 13
	descriptorSize = 76
	maxSections    = 1 << 20 // in all segments
)

// A set gathers what the segments say.
type set struct {
	*media.Container
	geometry
	segments, sections int
	tables             []*table
	header             map[string]string
	wideHeader         bool // header came from a header2 section
	unread             []sectorRange
}

// A section's data lies between start and end.
type section struct {
	file       *media.File
	kind       string
	start, end int64
}

// segmentName returns the name of a segment, given that of the first: E01 to
// E99, then EAA to EZZ, FAA and on to ZZZ. It is "" if there is none.
func segmentName(first string, number int) string {
	ext := filepath.Ext(first)
	if len(ext) != 4 || ext[2:] != "01" {
		return ""
	}
	stem, letter := first[:len(first)-3], int(ext[1])
	if number < 100 {
		return fmt.Sprintf("%s%c%02d", stem, letter, number)
	}
	a := 'A' | letter&0x20 // in the case of the first
	n := number - 100
	if letter += n / (26 * 26); letter < a || letter >= a+26 {
		return ""
	}
	return fmt.Sprintf("%s%c%c%c", stem, letter, a+n/26%26, a+n%26)
}

func segmentNumber(f *media.File) (int, error) {
	b, err := f.Bytes(0, fileHeaderSize)
	if err != nil {
		return 0, err
	}
	if string(b[:len(Magic)]) != Magic {
		return 0, errors.New("it is not an E01 segment")
	}
	return int(le.Uint16(b[9:])), nil
}

func (s *set) readSegments(first *media.File) error {
	number, err := segmentNumber(first)
	if err != nil {
		return err
	}
	if number != 1 {
		stem := strings.TrimSuffix(first.Name(), filepath.Ext(first.Name()))
		return fmt.Errorf("this is segment %d of an E01 image: open the first, %q", number, stem+".E01")
	}
	done, err := s.readSegment(first, true)
	if s.chunkSize == 0 {
		if err == nil {
			err = errors.New("no sound volume section gives the size of the disk")
		}
		return fmt.Errorf("the E01 cannot be opened: %w", err)
	}
	last := 0 // the highest number that a file has, once that matters
	for ; ; number++ {
		if err != nil {
			s.Warnf("%v", err)
			s.tables = append(s.tables, &table{lost: err})
			if last == 0 {
				last = lastSegment(first)
			}
		}
		if done || err != nil && number >= last {
			break
		}
		done, err = s.openSegment(first, number+1)
	}
	if !done {
		s.Warnf("the end of the E01 is lost, and with it the stored hashes and the list of sectors that the acquisition could not read")
	}
	if s.size == 0 {
		return errors.New("the E01 does not give the size of its disk: the acquisition did not finish; try ewfrecover")
	}
	return nil
}

// lastSegment returns the highest number that a file beside first is named for.
func lastSegment(first *media.File) int {
	// Names far along the series, such as .LOG and .TXT, belong to other files.
	const longestGap = 100
	last := 1
	for number := 2; number <= last+longestGap; number++ {
		if name := segmentName(first.Name(), number); name != "" && first.HasSibling(name) {
			last = number
		}
	}
	return last
}

func (s *set) openSegment(first *media.File, number int) (done bool, err error) {
	name := segmentName(first.Name(), number)
	if name == "" {
		return false, fmt.Errorf("E01 segment %d is missing: segments must be named .E01, .E02 and so on", number)
	}
	f, err := first.Sibling(name)
	if errors.Is(err, media.ErrNotFound) {
		return false, fmt.Errorf("E01 segment %q is missing", name)
	}
	if err == nil {
		var found int
		if found, err = segmentNumber(f); err == nil && found != number {
			err = fmt.Errorf("it says that it is segment %d", found)
		}
	}
	if err != nil {
		return false, fmt.Errorf("E01 segment %q cannot be used: %w", name, err)
	}
	return s.readSegment(f, false)
}

// readSegment follows a segment's sections, and reports whether it is the last.
func (s *set) readSegment(f *media.File, first bool) (done bool, err error) {
	s.segments++
	var previous section
	var chunksEnd int64
	for off := int64(fileHeaderSize); ; off = previous.end {
		if s.sections++; s.sections > maxSections {
			return false, fmt.Errorf("the E01 has more than %d sections", maxSections)
		}
		sec, err := readSection(f, off)
		if err != nil {
			return false, err
		}
		switch sec.kind {
		case "next", "done":
			return sec.kind == "done", nil
		case "volume", "disk", "data":
			if err := s.readGeometry(sec, first); err != nil {
				return false, err
			}
		case "sectors":
			chunksEnd = sec.end
		case "table":
			s.tables = append(s.tables, readTable(sec, chunksEnd))
		case "table2":
			if previous.kind != "table" {
				s.tables = append(s.tables, readTable(sec, chunksEnd))
			} else {
				s.addMirror(readTable(sec, chunksEnd))
			}
		default:
			if err := s.readMetadata(sec); err != nil {
				s.Warnf("the %s section of %q is damaged: %v", sec.kind, f.Name(), err)
			}
		}
		if previous.kind == "table" {
			if lost := s.tables[len(s.tables)-1].lost; lost != nil {
				s.Warnf("%v", lost)
			}
		}
		previous = sec
	}
}

func (s *set) addMirror(mirror *table) {
	switch t := s.tables[len(s.tables)-1]; {
	case mirror.lost != nil:
	case t.lost != nil:
		s.Warnf("%v; using its copy", t.lost)
		*t = *mirror
	case t.count == mirror.count && t.base == mirror.base:
		t.copies = append(t.copies, mirror.copies...)
	}
}

func readSection(f *media.File, off int64) (section, error) {
	if off > f.Size()-descriptorSize {
		return section{}, fmt.Errorf("E01 segment %q is cut short: it has %d bytes, and its next section is at offset %d", f.Name(), f.Size(), off)
	}
	b, err := readSealed(f, off, descriptorSize)
	if err == nil {
		kind, _, _ := bytes.Cut(b[:16], []byte{0})
		sec := section{f, string(kind), off + descriptorSize, media.Offset(le.Uint64(b[16:]), 1)}
		// The last section points to itself. All others must lead onward, which rules out a loop.
		if sec.kind == "next" || sec.kind == "done" || sec.end >= sec.start {
			return sec, nil
		}
		err = fmt.Errorf("it leads back to offset %d", sec.end)
	}
	return section{}, fmt.Errorf("the E01 section at offset %d of %q is damaged: %w", off, f.Name(), err)
}
