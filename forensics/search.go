package forensics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/forensics/internal/carve"
	"github.com/ntfsz/ntfsz/forensics/internal/search"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/internal/parallel"
	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	searchOverlap = search.MaxReach
	// hitsHeld is the most hits that a piece keeps while it waits for its turn.
	// One with more is searched again then, so that memory stays bounded.
	hitsHeld = 64
)

// SearchOptions say what Search looks for, and where.
type SearchOptions struct {
	Selection
	Run
	// Keywords are sought composed and decomposed. Any one makes a hit.
	Keywords []string
	// Encodings are some of [SearchEncodings]. With none, a keyword is sought in
	// UTF-8, in UTF-16 and in each Windows code page that can spell it.
	Encodings  []string
	IgnoreCase bool
	// Regexp takes keywords as RE2 expressions, in which ^ and $ match at lines.
	// With no Encodings, they are sought in UTF-8 and UTF-16LE. A match longer
	// than 4 KiB may be cut short or missed.
	Regexp bool
	// Hex takes keywords as bytes, in pairs of hex digits.
	Hex bool
	// FirstOnly stops at a stream's first hit.
	FirstOnly bool
	// Unallocated also searches what Carve would find in free clusters.
	Unallocated bool
	// PastInitialised searches what lies beyond the initialised size, not zeros.
	PastInitialised bool
	// ImageOffset is where the volume starts in its image.
	ImageOffset int64
	// Summary, if set, is filled in with how much was searched.
	Summary *SearchSummary
}

// A SearchSummary says what a search covered.
type SearchSummary struct {
	Totals
	// Encodings are those in which a keyword was sought.
	Encodings []string
}

// A KeywordError says why the keyword at Index cannot be sought. Search wraps it with [ErrBadPattern].
type KeywordError = search.KeywordError

// SearchEncodings lists the names of the encodings. A code page also goes by its number.
func SearchEncodings() []string { return search.EncodingNames() }

// A Hit is one match.
type Hit struct {
	// Path is under /$Carved for carved data, which has no Record.
	Path            string
	Record          uint64
	Deleted, Carved bool
	Offset, Length  int64 // in the decoded stream
	Keyword         string
	Encoding        string // one of SearchEncodings, or "hex"
	Algorithm       string
	// ImageOffset is where the block that holds the match starts, or for a plain
	// file the match itself. It is -1 for data in a record.
	ImageOffset int64
	// Context is the match and the text around it, with what is not printable escaped.
	Context string
}

// A haystack is a stream or a carved find.
type haystack struct {
	hit      Hit // what all its hits have in common
	size     int64
	read     func(p []byte, off int64) ntfs.Findings
	place    func(off int64) int64 // on the volume, or -1
	result   Result
	progress share
	finished atomic.Bool
}

type searchJob struct {
	in *haystack
	piece
	last     bool // of its haystack
	hits     []Hit
	overflow bool
}

type searcher struct {
	vol     *ntfs.Volume
	opts    SearchOptions
	matcher *search.Matcher
	meter   *meter
}

// Search calls each for every hit in the decoded content of what opts select,
// in order. Holes are not searched. The hit is valid only during the call.
func Search(ctx context.Context, v *ntfs.Volume, opts SearchOptions, each func(*Hit) error) error {
	matcher, err := search.Compile(search.Query{Keywords: opts.Keywords, Encodings: opts.Encodings, IgnoreCase: opts.IgnoreCase, Regexp: opts.Regexp, Hex: opts.Hex})
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadPattern, err)
	}
	selected, err := newSelector(v, opts.Selection)
	if err != nil {
		return err
	}
	work, err := selected.plan()
	if err != nil {
		return err
	}
	if opts.Unallocated {
		work += UnallocatedClusters(v).size()
	}
	opts.Summary = cmp.Or(opts.Summary, new(SearchSummary))
	*opts.Summary = SearchSummary{}
	for _, e := range matcher.Encodings {
		opts.Summary.Encodings = append(opts.Summary.Encodings, e.String())
	}
	s := &searcher{v, opts, matcher, opts.startMeter(work)}
	defer s.meter.stop()
	jobs := func(yield func(searchJob) bool) {
		for t := range selected.targets() {
			if !s.streamJobs(&t, yield) {
				return
			}
		}
		if opts.Unallocated {
			s.carvedJobs(ctx, yield)
		}
	}
	weight := func(j *searchJob) int64 { return j.size + fileWeight }
	return parallel.Batched(ctx, opts.jobs(), opts.batchesAhead(), jobs, weight, batchWeight, s.work, func(j *searchJob) error { return s.commit(j, each) })
}

func (s *searcher) streamJobs(t *target, yield func(searchJob) bool) bool {
	if t.Type != ntfs.TypeFile && t.Err == nil {
		return true
	}
	stream, result := t.examine(s.vol)
	h := &haystack{result: result, progress: share{s.meter, t.work()}}
	if stream == nil {
		return yield(searchJob{in: h, last: true})
	}
	if s.opts.PastInitialised {
		stream = stream.PastInitialised()
	}
	h.hit = Hit{Path: t.Path, Record: t.Record, Deleted: t.Deleted, Algorithm: t.Algorithm.String()}
	h.size, h.place = stream.Size(), func(off int64) int64 { return placeOf(stream, off) }
	h.read = func(p []byte, off int64) ntfs.Findings {
		_, found := stream.Salvage(p, off)
		return found
	}
	var pending searchJob
	for p := range pieces(stream) {
		if h.finished.Load() {
			break
		}
		if pending.in != nil && !yield(pending) {
			return false
		}
		pending = searchJob{in: h, piece: p}
	}
	pending.in, pending.last = h, true
	return yield(pending)
}

func placeOf(s *ntfs.Stream, off int64) int64 {
	for b := range s.Blocks(off, off+1) {
		extents := s.Extents(b)
		if s.Algorithm() == ntfs.None {
			extents = skipBytes(extents, off-b.Offset)
		}
		if len(extents) > 0 {
			return extents[0].Offset
		}
	}
	return -1
}

func (s *searcher) carvedJobs(ctx context.Context, yield func(searchJob) bool) {
	stopped := errors.New("no more jobs are wanted")
	free := &haystack{result: okResult(unallocatedName), progress: share{meter: s.meter}}
	err := UnallocatedClusters(s.vol).scan(ctx, s.meter, &free.result, func(f *carve.Find) error {
		name, _ := findName(f, s.opts.ImageOffset) // read meets the same error
		h := &haystack{size: f.Size, place: f.SourceOf, progress: share{meter: s.meter}}
		h.hit = Hit{Path: unallocatedName + "/" + name, Carved: true, Algorithm: f.Algorithm}
		h.result = okResult(h.hit.Path)
		h.read = func(p []byte, off int64) (found ntfs.Findings) {
			if n, err := f.ReadAt(p, off); n < len(p) {
				clear(p[n:])
				found.Damage = []*ntfs.ContentError{{Offset: off + int64(n), Length: int64(len(p) - n), Err: err}}
			}
			return found
		}
		for off := int64(0); off < f.Size; off += pieceSize {
			if !yield(searchJob{in: h, piece: piece{offset: off, size: min(pieceSize, f.Size-off)}, last: off+pieceSize >= f.Size}) {
				return stopped
			}
		}
		return nil
	})
	if err == nil { // Batched knows of either error
		yield(searchJob{in: free, last: true})
	}
}

func (s *searcher) work(_ context.Context, _ int, j *searchJob) {
	if j.zeros || j.size == 0 || j.in.finished.Load() {
		return
	}
	s.searchPiece(j, func(hit *Hit) bool {
		if j.overflow = len(j.hits) == hitsHeld; j.overflow {
			j.hits = nil
			return false
		}
		j.hits = append(j.hits, *hit)
		return !s.opts.FirstOnly
	})
}

// searchPiece reads a little past both ends of the piece, so that it finds
// matches across them, and keeps those that start inside it.
func (s *searcher) searchPiece(j *searchJob, yield func(*Hit) bool) {
	buffer := pieceBuffers.Get().(*pieceBuffer)
	defer pieceBuffers.Put(buffer)
	reach, end := int64(s.matcher.Reach), j.offset+j.size
	base := max(j.offset-reach, 0)
	data := buffer[:min(end+reach, j.in.size)-base]
	damage := j.in.read(data, base).Damage
	j.found.Damage = nil
	for _, d := range damage {
		if from, to := max(d.Offset, j.offset), min(d.Offset+d.Length, end); from < to {
			j.found.Damage = append(j.found.Damage, &ntfs.ContentError{Offset: from, Length: to - from, Err: d.Err})
		}
	}
next:
	for _, m := range s.matcher.Find(search.Text{Data: data, Offset: base, Last: end+reach >= j.in.size, From: int(j.offset - base), To: int(end - base)}) {
		hit := j.in.hit
		hit.Offset, hit.Length = base+int64(m.Start), int64(m.End-m.Start)
		for _, d := range damage {
			if hit.Offset < d.Offset+d.Length && d.Offset < hit.Offset+hit.Length {
				continue next // those zeros are not the file's
			}
		}
		hit.Keyword, hit.Encoding, hit.Context = s.opts.Keywords[m.Keyword], m.Encoding.String(), display.Printable(m.Context(data))
		if hit.ImageOffset = j.in.place(hit.Offset); hit.ImageOffset >= 0 {
			hit.ImageOffset += s.opts.ImageOffset
		}
		if !yield(&hit) {
			return
		}
	}
}

func (s *searcher) commit(j *searchJob, each func(*Hit) error) (err error) {
	h := j.in
	deliver := func(hit *Hit) bool {
		err = each(hit)
		h.finished.Store(s.opts.FirstOnly)
		return err == nil
	}
	if !h.finished.Load() {
		if j.overflow {
			s.searchPiece(j, deliver)
		}
		for i := 0; i < len(j.hits) && deliver(&j.hits[i]); {
			i++
		}
		h.result.addPiece(&j.piece)
	}
	if !j.zeros {
		h.progress.advance(j.size)
		s.opts.Summary.Bytes += j.size
	}
	if j.last {
		h.progress.finish()
		s.opts.Summary.add(h.result.Status, 0)
		s.opts.report(h.result)
	}
	return err
}
