package forensics

import (
	"context"
	"io"

	"github.com/ntfsz/ntfsz/internal/parallel"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Copy writes a stream to w, decoding on all cores, with zeros for each range
// that the result lists as damage. If no part of the stream can be read, as
// when it is elsewhere or encrypted, nothing is written. The result has no Path.
// Damage is no error here: check [Result.Err] too.
func Copy(ctx context.Context, w io.Writer, s *ntfs.Stream) (Result, error) {
	result := lostResult("", s.Err())
	if result.Status != StatusOK {
		return result, nil
	}
	err := readPieces(ctx, s, Run{}.jobs(), &result, func(p *piece) error { return p.writeTo(ctx, w) })
	result.dropStaleTails()
	result.noteLeftOut(s)
	return result, err
}

// readPieces calls use for each piece in order, and adds what it finds to
// result. A large stream is decoded on several cores.
func readPieces(ctx context.Context, s *ntfs.Stream, jobs int, result *Result, use func(*piece) error) error {
	commit := func(p *piece) error {
		defer p.release()
		result.addPiece(p)
		return use(p)
	}
	if jobs > 1 && s.Size() > 2*pieceSize {
		load := func(_ context.Context, _ int, p *piece) { p.load(s) }
		return parallel.Ordered(ctx, min(jobs, piecesAhead), min(2*jobs, piecesAhead), pieces(s), load, commit)
	}
	for p := range pieces(s) {
		if err := ctx.Err(); err != nil {
			return err
		}
		p.load(s)
		if err := commit(&p); err != nil {
			return err
		}
	}
	return nil
}
