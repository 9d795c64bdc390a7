package inside

import (
	"bytes"
	"iter"
	"strconv"
	"strings"

	"github.com/ntfsz/ntfsz/forensics/internal/mempage"
)

var memoryPages = &Kind{
	name:  "memory-page",
	Reach: mempage.Size,
	is: func(name string, _ []byte) bool {
		return strings.EqualFold(name, "pagefile.sys") || strings.EqualFold(name, "swapfile.sys")
	},
	members: pagesOf,
}

func pagesOf(f File) iter.Seq[*member] {
	return func(yield func(*member) bool) {
		buffer := buffers.Get().(*buffer)
		defer buffers.Put(buffer)
		var page [mempage.Size]byte
		for from := f.From + -f.From&(mempage.Step-1); from < f.To; from += stride {
			length := min(stride, f.To-from)
			data := buffer[:min(length+mempage.Size, f.Size-from)]
			_, _ = f.ReadAt(data, from) // the search of the file itself names what is lost
			for at, stored := range mempage.Find(data, int(length)) {
				offset := from + int64(at)
				m := &member{name: strconv.FormatInt(offset, 10), offset: offset, length: int64(len(stored)), legible: true, scrap: true}
				if m.content, m.err = bytes.NewReader(page[:]), mempage.Decode(&page, stored); !yield(m) {
					return
				}
			}
		}
	}
}
