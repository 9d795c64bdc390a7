package forensics

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics/internal/inside"
	"github.com/ntfsz/ntfsz/forensics/internal/search"
	"github.com/ntfsz/ntfsz/ntfs"
)

// searchOverlap is the most that a search reads on either side of a piece.
const searchOverlap = search.MaxReach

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
	// Inside also searches what files hold compressed: prefetch, Superfetch, ETL
	// buffers, pages in the page and swap files, zip and gzip. Report hears of
	// each member that cannot be searched.
	Inside bool
	// PastInitialised searches what lies beyond the initialised size, not zeros.
	PastInitialised bool
	// Snapshots are gone through after the live volume, less the versions that
	// repeat an earlier one of their path. A pattern needs to match in only one.
	Snapshots []*evidence.Snapshot
	// ImageOffset is where the volume starts in its image.
	ImageOffset int64
	// Summary, if set, is filled in with how much was searched.
	Summary *SearchSummary
}

// A SearchSummary says what a search covered.
type SearchSummary struct {
	Totals
	// Unopened counts the files that Inside would have opened.
	Unopened int64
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
	// Inside says where in the file's compressed data the match is, as in
	// "zip:word/document.xml", or is empty. Offset then counts in that member,
	// and ImageOffset is for the start of the outermost one.
	Inside string
	// Snapshot is the one of the options' Snapshots that it is in, or 0.
	Snapshot int
}

// A searcher is one call of Search.
type searcher struct {
	ctx     context.Context
	opts    SearchOptions
	matcher *search.Matcher
	each    func(*Hit) error
	meter   *meter
	// versions say whether each had anything to deliver.
	versions versions[bool]
	// room is how many more bytes of hits may wait for their turn.
	room              atomic.Int64
	decoded, unopened atomic.Int64
}

// Search calls each for every hit in the decoded content of what opts select, in
// the order of paths. Holes are not searched. The hit is valid only during the call.
func Search(ctx context.Context, v *ntfs.Volume, opts SearchOptions, each func(*Hit) error) error {
	s, err := newSearcher(ctx, opts, each)
	if err != nil {
		return err
	}
	defer s.summarise()
	ps, err := newPasses(ctx, v, opts.Snapshots, opts.Selection, opts.Run)
	if err != nil {
		return err
	}
	err = ps.each(ctx, s.searchFiles, func(lost Result) error {
		s.opts.Summary.add(lost.Status, 0)
		opts.report(lost)
		return nil
	})
	if err != nil || !opts.Unallocated {
		return err
	}
	s.opts.Run, s.meter = opts.Run, ps.startMeter(UnallocatedClusters(v).size())
	defer s.meter.stop()
	return s.searchCarved(v)
}

func newSearcher(ctx context.Context, opts SearchOptions, each func(*Hit) error) (*searcher, error) {
	matcher, err := search.Compile(search.Query{
		Keywords: opts.Keywords, Encodings: opts.Encodings, IgnoreCase: opts.IgnoreCase, Regexp: opts.Regexp, Hex: opts.Hex,
	})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBadPattern, err)
	}
	opts.Summary = cmp.Or(opts.Summary, new(SearchSummary))
	*opts.Summary = SearchSummary{}
	s := &searcher{ctx: ctx, opts: opts, matcher: matcher, each: each}
	s.room.Store(hitRoom)
	return s, nil
}

func (s *searcher) summarise() {
	summary := s.opts.Summary
	summary.Bytes, summary.Unopened = s.decoded.Load(), s.unopened.Load()
	for _, e := range s.matcher.Encodings {
		summary.Encodings = append(summary.Encodings, e.String())
	}
}

func (s *searcher) searchFiles(p *pass) error {
	w, compared := p.sweeper, s.compareWithEarlier(p)
	s.opts.Run = p.run
	s.room.Store(hitRoom + hitRoomPerFile*int64(w.len()))
	catches := make([]*catch, w.len())
	isSearched := func(e *ntfs.Entry) bool { return e.Type == ntfs.TypeFile || e.Err != nil }
	op := operation{
		reach: int64(s.matcher.Reach),
		skip:  func(_ int, t *target) bool { return !isSearched(&t.Entry) },
		known: compared.known,
		begin: func(j *sweepJob) (sink, error) {
			return s.newSearch(streamHaystack(j), &j.result, &catches[j.number]), nil
		},
	}
	if s.opts.Inside {
		op.reach = max(op.reach, inside.MaxReach)
	}
	if s.opts.PastInitialised {
		op.form = func(j *sweepJob) *ntfs.Stream { return j.opened.PastInitialised() }
	}
	op.deliver = func(i int) error {
		if !isSearched(w.entry(i)) {
			return nil
		}
		c := catches[i]
		catches[i] = nil
		if same := compared.repeats(i); same != nil {
			compared.remember(i, same.outcome)
			s.opts.Summary.Repeats++
			return nil
		}
		compared.remember(i, c != nil)
		common := func() Hit {
			t := w.target(i)
			return Hit{Path: t.Path, Record: t.Record, Deleted: t.Deleted, Algorithm: t.Algorithm.String(), Snapshot: p.number()}
		}
		return s.deliver(c, common, func() (*haystack, error) {
			j := w.open(i, &op)
			if j.content == nil {
				return nil, errChanged(j)
			}
			return streamHaystack(j), nil
		})
	}
	return p.sweep(s.ctx, op)
}

func streamHaystack(j *sweepJob) *haystack {
	h, stream := &haystack{path: j.Path}, j.content
	if stream != nil {
		h.size, h.place = stream.Size(), func(off int64) int64 { return placeOf(stream, off) }
		h.read = func(p []byte, off int64) []*ntfs.ContentError {
			_, found := stream.Salvage(p, off)
			return found.Damage
		}
	}
	return h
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
