package forensics

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// write copies a stream to its output, and completes its row.
func (x *extractor) write(ctx context.Context, worker int, j *extractJob, s *ntfs.Stream, r *row, progress *share) error {
	if err := s.Err(); err != nil {
		r.Damage = nil // the record's own fault is this one's cause
		r.addError(err)
		return nil
	}
	if !x.opts.Resume {
		if err := x.out.checkFree(j.output); err != nil {
			return err
		}
	}
	hashes := x.opts.Hashes
	if holes := longHoles(s); holes > holeHashLimit && len(hashes) > 0 {
		hashes = nil
		r.HashSkipped = fmt.Sprintf("%s of holes, over the limit of %s", display.Bytes(holes), display.Bytes(holeHashLimit))
	}
	f, err := x.out.stage(worker)
	if err != nil {
		return err
	}
	w := sparseWriter{file: f, hasher: newHasher(hashes)}
	err = readPieces(ctx, s, x.opts.jobs(), &r.Result, func(p *piece) error {
		progress.advance(int64(len(p.data)))
		return w.write(ctx, p)
	})
	if err == nil && w.filled < w.size {
		err = f.Truncate(w.size)
	}
	if err != nil {
		f.discard()
		return err
	}
	if err := f.publish(j.output, &j.Times); err != nil {
		return err
	}
	r.dropStaleTails()
	r.Output, r.OutputSize, r.digests = j.output, w.size, w.hasher.digests()
	return nil
}

// longHoles returns the bytes of a stream that are zeros without being read, if
// they could exceed the limit on hashing.
func longHoles(s *ntfs.Stream) (holes int64) {
	if s.Size() <= holeHashLimit {
		return 0
	}
	for p := range pieces(s) {
		if p.zeros && !p.omitted {
			holes += p.size
		}
	}
	return holes
}

// A sparseWriter writes data and skips zeros, but hashes both.
type sparseWriter struct {
	file         stagedFile
	hasher       hasher
	size, filled int64
	hasHoles     bool
}

func (w *sparseWriter) write(ctx context.Context, p *piece) error {
	if p.omitted {
		return nil
	}
	w.size = p.offset + p.size
	if !p.zeros {
		if _, err := w.file.WriteAt(p.data, p.offset); err != nil {
			return err
		}
		w.filled = w.size
	} else if !w.hasHoles {
		allowHoles(w.file.File)
		w.hasHoles = true
	}
	if len(w.hasher) == 0 {
		return nil
	}
	return p.writeTo(ctx, w.hasher)
}

// isFileRefused reports whether the host objects to one file, its size or its
// name, and may well take the next.
func isFileRefused(err error) bool {
	for _, refusal := range []error{syscall.EFBIG, syscall.EINVAL, syscall.EILSEQ, syscall.ENAMETOOLONG, fs.ErrExist} {
		if errors.Is(err, refusal) {
			return true
		}
	}
	return false
}
