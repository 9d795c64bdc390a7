package forensics

import (
	"context"
	"errors"

	"github.com/ntfsz/ntfsz/forensics/internal/carve"
	"github.com/ntfsz/ntfsz/internal/parallel"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A carvedSearch is the search of one find.
type carvedSearch struct {
	*streamSearch
	hit    Hit
	found  Result
	caught *catch
}

type carvedPiece struct {
	piece
	of *carvedSearch
}

// searchCarved searches finds as the carver makes them, which is in the order of the disk.
func (s *searcher) searchCarved(v *ntfs.Volume) error {
	free, stopped := okResult(unallocatedName), errors.New("no more pieces are wanted")
	pieces := func(yield func(carvedPiece) bool) {
		// The scan ends early only as Batched does, which returns the reason.
		_ = UnallocatedClusters(v).scan(s.ctx, s.meter, &free, func(f *carve.Find) error {
			h := carvedHaystack(f, s.opts.ImageOffset)
			c := &carvedSearch{hit: Hit{Path: h.path, Carved: true, Algorithm: f.Algorithm}, found: okResult(h.path)}
			c.streamSearch = s.newSearch(h, &c.found, &c.caught)
			for off := int64(0); off < f.Size; off += pieceSize {
				if !yield(carvedPiece{piece{offset: off, size: min(pieceSize, f.Size-off)}, c}) {
					return stopped
				}
			}
			return nil
		})
	}
	weight := func(p *carvedPiece) int64 { return p.size + fileWeight }
	work := func(_ context.Context, _ int, p *carvedPiece) { p.of.prepare(&p.piece) }
	err := parallel.Batched(s.ctx, s.opts.jobs(), s.opts.batchesAhead(), pieces, weight, batchWeight, work, func(p *carvedPiece) error {
		c := p.of
		if c.found.addPiece(&p.piece); p.offset+p.size < c.size {
			return nil
		}
		if err := c.finish(); err != nil {
			return err
		}
		return s.deliver(c.caught, func() Hit { return c.hit }, func() (*haystack, error) { return c.haystack, nil })
	})
	if err == nil {
		s.opts.report(free)
	}
	return err
}

func carvedHaystack(f *carve.Find, imageOffset int64) *haystack {
	name, _ := findName(f, imageOffset) // read meets the same error
	return &haystack{
		path: unallocatedName + "/" + name,
		size: f.Size, place: f.SourceOf,
		read: func(p []byte, off int64) []*ntfs.ContentError {
			n, err := f.ReadAt(p, off)
			if n == len(p) {
				return nil
			}
			clear(p[n:])
			return []*ntfs.ContentError{{Offset: off + int64(n), Length: int64(len(p) - n), Err: err}}
		},
	}
}
