package ntfs

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
)

// A Stream is a file's content or one of its named streams.
type Stream struct {
	file            *File
	name, exactName string

	size, initialised int64
	algorithm         Algorithm
	blockSize         int64 // of a compression unit

	resident bool
	value    []byte  // if resident
	runs     runList // if not
	chunks   *Stream // WofCompressedData
	source   source  // if the content is not in its own runs or value

	unreadable error // why none of it can be read
	unmapped   bool  // and its runs say nothing about the content
	absent     error // why its holes, and what is not initialised, are not zeros
	oddHoles   bool  // they may be absent data, though no flag says so
}

var errBareMFT = fmt.Errorf("%w: a bare $MFT holds only resident data", ErrUnavailable)

// open makes s the attribute of that type and name, and reports whether there is one.
func (s *Stream) open(f *File, kind attributeType, name string) bool {
	*s = Stream{file: f, name: name, exactName: name}
	first := f.firstExtent(kind, name)
	if first != nil && first.resident {
		// Resident data is never compressed, whatever its flag.
		s.resident, s.value, s.size, s.initialised = true, first.value, first.size, first.size
	} else if !s.openExtents(kind, first) {
		return false
	}
	if first != nil && first.flags&attributeEncrypted != 0 && s.size > 0 {
		s.unreadable = ErrEncrypted
	}
	return true
}

func (s *Stream) openExtents(kind attributeType, first *attribute) bool {
	f, boot := s.file, s.file.geometry()
	extents := append(make([]*attribute, 0, 4), first)
	for i := range f.attributes {
		if a := &f.attributes[i]; a.kind == kind && a.firstVCN != 0 && a.isNamed(s.exactName) {
			extents = append(extents, a)
		}
	}
	if first == nil {
		if len(extents) > 1 {
			s.lose(f.incomplete, corruptf("attribute %#x: its first extent, which holds the size, is missing", kind))
		}
		return len(extents) > 1
	}
	s.size, s.initialised = first.size, first.initialised
	s.runs = joinRuns(extents, boot.clusterSize, boot.size, f.incomplete)
	if f.vol.bare && s.size > 0 {
		s.unreadable = errBareMFT
	}
	// Sparse files have a unit size too: only the flag means compressed. On
	// an index, it means that new files in the folder will be.
	if first.flags&attributeCompressed != 0 && kind == typeData {
		s.algorithm = LZNT1
		s.blockSize = boot.clusterSize << min(cmp.Or(first.unitShift, 4), 32)
		if s.blockSize < lznt1ChunkSize || s.blockSize > maxUnitSize || first.flags&attributeCompressed != 1 {
			s.lose(corruptf("attribute: compression method %d with units of %d bytes, expected method 1 and 4096 to %d",
				first.flags&attributeCompressed, s.blockSize, maxUnitSize))
		}
	} else if first.flags&attributeSparse == 0 && first.unitShift != 0 && f.Attributes&fileCompressed != 0 &&
		s.runs.stored > 0 && s.runs.stored < s.runs.end() && s.runs.lost == nil {
		s.lose(corruptf("attribute: a compressed file's stream has units and holes, but is marked neither compressed nor sparse"))
	}
	return true
}

// lose gives up on the whole stream, for the first cause that is not nil.
func (s *Stream) lose(causes ...error) {
	s.unreadable, s.unmapped, s.source = cmp.Or(causes...), true, nil
}

// File returns the file that the stream belongs to.
func (s *Stream) File() *File { return s.file }

// Name returns the stream's safe name, which is empty for a file's content.
func (s *Stream) Name() string { return s.name }

// ExactName returns the name as the volume holds it.
func (s *Stream) ExactName() string { return s.exactName }

// Size returns the length of the content.
func (s *Stream) Size() int64 { return s.size }

// Initialised returns the offset from which the content reads as zeros,
// whatever the clusters hold.
func (s *Stream) Initialised() int64 { return s.initialised }

// Algorithm returns how the stream is compressed.
func (s *Stream) Algorithm() Algorithm { return s.algorithm }

// carrier returns the stream whose clusters hold s's data.
func (s *Stream) carrier() *Stream { return cmp.Or(s.chunks, s) }

// Resident reports whether the data lies in the file's record.
func (s *Stream) Resident() bool { return s.carrier().resident }

// Stored returns the bytes of clusters that hold the data: 0 if it is resident.
// Like Fragments, it leaves out what a [Dedup] or [WIM] stream has in other files.
func (s *Stream) Stored() int64 { return s.carrier().runs.stored }

// Elsewhere reports whether some of the content is not in the file's own
// clusters or record, and is no hole either. A Stored of 0 then does not mean
// zeros. It reads nothing.
func (s *Stream) Elsewhere() bool {
	runs := &s.carrier().runs
	return s.source != nil && s.chunks == nil || s.unreadable != nil || s.absent != nil || runs.lost != nil || !s.Resident() && runs.end() < s.carrier().size
}

// Fragments returns where the stream's clusters lie, in the stream's order.
// Runs that touch on the volume are one fragment, even with a hole between them.
func (s *Stream) Fragments() []Extent {
	runs := &s.carrier().runs
	return slices.Collect(runs.extents(0, runs.end()))
}

// Err returns a [*ContentError] if no part of the stream can be read: it is
// elsewhere, is encrypted, or its description is lost. For a [Dedup] or [WIM]
// stream, it looks for the chunk store or the WIM.
func (s *Stream) Err() error {
	if cause := s.cause(); cause != nil {
		return s.contentError(0, s.size, cause)
	}
	return nil
}

func (s *Stream) contentError(off, length int64, cause error) *ContentError {
	path := s.file.vol.cachedPath(s.file)
	if s.name != "" {
		path += ":" + s.name
	}
	return &ContentError{path, s.file.Record, off, length, cause}
}

// scratch holds buffers for stored bytes, so that reads do not allocate.
var scratch = sync.Pool{New: func() any { return new([]byte) }}

func borrow(size int) *[]byte {
	b := scratch.Get().(*[]byte)
	*b = slices.Grow((*b)[:0], size)[:size]
	return b
}
