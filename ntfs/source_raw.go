package ntfs

import (
	"cmp"
	"errors"
	"sort"
)

// pieces is the source of a raw form: ranges of holders, one after another.
type pieces struct {
	plainSource
	list []Block
}

// rawPieces returns the stored bytes of a stream that has holders in other files.
func (s *Stream) rawPieces() *Stream {
	raw := &Stream{file: s.file, name: s.name, exactName: s.exactName}
	own := new(*s)
	own.source, own.algorithm = nil, None
	joined := new(pieces)
	for b := range s.Layout() {
		if b.Kind == BlockMissing { // its stored size is unknown, so nothing after it has a place
			raw.size = s.size
			raw.lose(b.Err)
			return raw
		}
		holder, length := cmp.Or(b.holder, own), b.span
		if b.holder == nil {
			length = b.Size
		}
		if last := len(joined.list) - 1; last >= 0 && joined.list[last].holder == holder && joined.list[last].at+joined.list[last].span == b.at {
			joined.list[last] = raw.directBlock(joined.list[last].Offset, raw.size+length, holder, joined.list[last].at)
		} else if length > 0 {
			joined.list = append(joined.list, raw.directBlock(raw.size, raw.size+length, holder, b.at))
		}
		raw.size += length
	}
	raw.useSource(None, joined)
	return raw
}

func (p *pieces) blocks(_ *Stream, from, to int64, yield func(Block) bool) {
	for _, b := range p.list[sort.Search(len(p.list), func(i int) bool { return p.list[i].end() > from }):] {
		if b.Offset >= to || !yield(b) {
			return
		}
	}
}

func (*pieces) decode(window, Block, []byte) error { return errors.ErrUnsupported } // all its blocks are direct
