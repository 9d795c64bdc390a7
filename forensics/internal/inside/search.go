package inside

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/ntfsz/ntfsz/forensics/internal/search"
)

// stride is how much of a member is searched at once.
const stride = 256 << 10

type buffer [stride + 2*search.MaxReach]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// A Place is a member, at any depth.
type Place struct {
	// Name is as in "zip:mail.zip > zip:word/document.xml".
	Name string
	// Offset and Length are those of the outermost member's stored bytes.
	Offset, Length int64
}

// A Searcher says what to find, and whom to tell.
type Searcher struct {
	Matcher *search.Matcher
	// Found is given each match, in a text that is part of a member. It returns false to end the search.
	Found func(Place, search.Text, search.Match) bool
	// Failed is told of each member that cannot be searched to its end.
	Failed func(Place, error)
}

type walk struct {
	Searcher
	ctx        context.Context
	room, held int64
	ended      bool
}

// Search searches the members of a file of that kind, and theirs in turn.
func (s Searcher) Search(ctx context.Context, k *Kind, f File) Covers {
	w := &walk{Searcher: s, ctx: ctx, room: roomFor(f.To-f.From, fileRoom)}
	if k.Reach == 0 {
		f.ReaderAt = &readAhead{file: f}
	}
	return w.file(k, f, nil, 1, map[int32]bool{})
}

// file adds the keywords that it finds to those that were found.
func (w *walk) file(k *Kind, f File, outer *Place, depth int, found map[int32]bool) (covers Covers) {
	for m := range k.members(f) {
		place := Place{strings.TrimSuffix(k.name+":"+m.name, ":"), m.offset, m.length}
		if outer != nil {
			place = Place{outer.Name + " > " + place.Name, outer.Offset, outer.Length}
		}
		keywords, err := map[int32]bool{}, m.err
		if w.room -= memberCost; w.room < 0 {
			err = errFileRoom
		} else if err == nil {
			err = w.member(m, place, depth, keywords)
		}
		for keyword := range keywords {
			if found[keyword] = true; m.legible && err == nil {
				covers = append(covers, cover{keyword, m.offset, m.offset + m.length})
			}
		}
		if w.ended = w.ended || w.ctx.Err() != nil; err != nil && !w.ended {
			w.Failed(place, err)
		}
		if w.ended || errors.Is(err, errFileRoom) {
			break
		}
	}
	covers.Sort()
	return covers
}

func (w *walk) member(m *member, place Place, depth int, keywords map[int32]bool) error {
	content := &meteredReader{ctx: w.ctx, source: m.content, room: roomFor(m.length, memberRoom), fileRoom: &w.room}
	head := make([]byte, headSize)
	n, _ := io.ReadFull(content, head) // content gives its error again
	held := bytes.NewBuffer(head[:n])
	var covers Covers
	var unopened error
	if k := KindOf(m.name[strings.LastIndexAny(m.name, `/\`)+1:], head[:n]); k != nil && !m.scrap {
		covers, unopened = w.nested(k, held, content, place, depth, keywords)
	}
	return cmp.Or(w.text(io.MultiReader(held, content), place, covers, keywords), unopened)
}

// nested reads the rest of a member into held, and searches it as a file.
func (w *walk) nested(k *Kind, held *bytes.Buffer, rest io.Reader, place Place, depth int, keywords map[int32]bool) (Covers, error) {
	if depth == maxDepth {
		return nil, pastLimit("%d files within one another", maxDepth)
	}
	_, _ = held.ReadFrom(io.LimitReader(rest, maxHeld-w.held)) // rest gives its error again
	size := int64(held.Len())
	w.held += size
	defer func() { w.held -= size }()
	if w.held > maxHeld {
		return nil, pastLimit("%d MiB for a file within another", maxHeld>>20)
	}
	return w.file(k, File{bytes.NewReader(held.Bytes()), size, 0, size}, &place, depth+1, keywords), nil
}

// text searches all that r gives, even if it then fails.
func (w *walk) text(r io.Reader, place Place, covers Covers, keywords map[int32]bool) error {
	buffer := buffers.Get().(*buffer)
	defer buffers.Put(buffer)
	reach := w.Matcher.Reach
	t := search.Text{Data: buffer[:0]}
	for !w.ended {
		var err error
		for err == nil && len(t.Data) < len(buffer) {
			var n int
			n, err = r.Read(buffer[len(t.Data):])
			t.Data = buffer[:len(t.Data)+n]
		}
		if t.To, t.Last = len(t.Data), err != nil; !t.Last {
			t.To -= reach
		}
		for _, m := range w.Matcher.Find(t) {
			if !w.ended && !covers.Has(m.Keyword, t.Offset+int64(m.Start), int64(m.End-m.Start)) {
				keywords[m.Keyword], w.ended = true, !w.Found(place, t, m)
			}
		}
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		kept := copy(buffer[:], t.Data[t.To-reach:])
		t = search.Text{Data: buffer[:kept], Offset: t.Offset + int64(t.To-reach), From: reach}
	}
	return nil
}

// Covers are the stored bytes of members in which keywords were found. A match
// in those bytes as they are is the same occurrence once more.
type Covers []cover

type cover struct {
	keyword  int32
	from, to int64
}

func compareCovers(a, b cover) int {
	return cmp.Or(cmp.Compare(a.keyword, b.keyword), cmp.Compare(a.from, b.from))
}

// Sort readies covers that were joined for Has.
func (c Covers) Sort() { slices.SortFunc(c, compareCovers) }

// Has reports whether a match of a keyword is covered.
func (c Covers) Has(keyword int32, offset, length int64) bool {
	i, _ := slices.BinarySearchFunc(c, cover{keyword: keyword, from: offset + 1}, compareCovers)
	return i > 0 && c[i-1].keyword == keyword && offset+length <= c[i-1].to
}
