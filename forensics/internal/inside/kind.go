// Package inside searches what files hold compressed.
//
// A kind of file is a [Kind], in a source file of its own and listed in kinds.
// It only tells its files and lists their members. Nesting, limits and the
// naming of faults are the same for all.
package inside

import (
	"io"
	"iter"
	"slices"
)

var kinds = []*Kind{
	memoryPages,
	prefetch,
	superfetch,
	trace,
	zipArchive,
	gzipFile,
}

// headSize is how much of a file's start a kind is sure to see.
const headSize = 512

// A Kind is a format that holds compressed data.
type Kind struct {
	// Reach, if not 0, means that any range of a file can be searched by itself,
	// and is how far past it that reads.
	Reach int64

	name    string
	is      func(name string, head []byte) bool
	members func(File) iter.Seq[*member]
}

// MaxReach is the most that Kind.Reach can be.
const MaxReach = 4096

// KindOf tells a file by its first bytes, and by its name where it has no mark. It returns nil for most.
func KindOf(name string, head []byte) *Kind {
	if i := slices.IndexFunc(kinds, func(k *Kind) bool { return k.is(name, head) }); i >= 0 {
		return kinds[i]
	}
	return nil
}

// A File is what is to be opened. A read that fails still fills its buffer, with zeros for what is lost.
type File struct {
	io.ReaderAt
	Size int64
	// From and To are the range in which members start: all, unless the kind has a Reach.
	From, To int64
}

func (f File) section(offset, length int64) *io.SectionReader {
	return io.NewSectionReader(f, offset, length)
}

// A member is one compressed stream in a file. It is read before the next is asked for.
type member struct {
	name           string // if the file can have several
	offset, length int64  // of its stored bytes
	content        io.Reader
	err            error // in place of content
	// legible means that text can show unchanged in the stored bytes. Their
	// range must then be exact by the time that content ends.
	legible bool
	// scrap means that it is no file, even if it starts like one.
	scrap bool
}

func only(m *member) iter.Seq[*member] { return slices.Values([]*member{m}) }
