package forensics

import (
	"context"
	"fmt"
	"slices"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics/internal/sweep"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// HashOptions adjust HashFiles.
type HashOptions struct {
	Selection
	Run
	// Hashes are the digests to compute. The default is SHA-256.
	Hashes []Hash
	// Snapshots are gone through after the live volume. A pattern then needs to
	// match in only one, and SHA-256 is always computed.
	Snapshots []*evidence.Snapshot
}

// A HashedFile is a stream and its digests, in hex. One that cannot be read
// whole has none.
type HashedFile struct {
	Item
	Result            Result
	SHA256, SHA1, MD5 string
	// Skipped says why a stream that can be read has no digests.
	Skipped string
	// Repeats means that its path had this content in SameAs, an earlier one of
	// the snapshots, or on the live volume if that is 0.
	Repeats bool
	SameAs  int
}

// HashFiles calls each for every selected stream, in the order of paths, and
// writes nothing. The file is valid only during the call. Damage is no error
// here: check [Totals.Err] too.
func HashFiles(ctx context.Context, v *ntfs.Volume, opts HashOptions, each func(*HashedFile) error) (Totals, error) {
	if err := checkHashes(opts.Hashes); err != nil {
		return Totals{}, err
	}
	if len(opts.Hashes) == 0 || len(opts.Snapshots) > 0 {
		opts.Hashes = withSHA256(opts.Hashes)
	}
	ps, err := newPasses(ctx, v, opts.Snapshots, opts.Selection, opts.Run)
	if err != nil {
		return Totals{}, err
	}
	h := &hashing{hashes: opts.Hashes, each: each}
	err = ps.each(ctx, func(p *pass) error { return h.sweep(ctx, p) }, func(lost Result) error {
		h.totals.add(lost.Status, 0)
		opts.report(lost)
		return nil
	})
	return h.totals, err
}

// withSHA256 adds the digest that tells versions apart, as the others can be made to collide.
func withSHA256(hashes []Hash) []Hash {
	if slices.Contains(hashes, SHA256) {
		return hashes
	}
	return append(slices.Clone(hashes), SHA256)
}

type hashing struct {
	hashes   []Hash
	each     func(*HashedFile) error
	versions versions[*hashed]
	totals   Totals
}

// hashed is what came of reading one target.
type hashed struct {
	Result
	digests
	skipped string
	since   int // the first pass's snapshot that had this content
}

func (h *hashed) hasDigestOf(v *version[*hashed]) bool {
	return h.SHA256 != "" && v.outcome.SHA256 == h.SHA256
}

func (h *hashing) sweep(ctx context.Context, p *pass) error {
	found, earlier := make([]*hashed, p.sweeper.len()), h.versions.beginPass(p)
	return p.sweep(ctx, operation{
		order: sweep.StreamOrder,
		skip:  func(_ int, t *target) bool { return t.Type != ntfs.TypeFile && t.Err == nil },
		known: earlier.known,
		begin: func(j *sweepJob) (sink, error) {
			s := &hashSink{ctx: ctx, sweepJob: j, out: new(hashed)}
			if found[j.number] = s.out; j.content != nil {
				if s.out.skipped = whyNotHashed(j.content); s.out.skipped == "" {
					s.hasher = newHasher(h.hashes)
				}
			}
			return s, nil
		},
		deliver: func(i int) error {
			own := found[i]
			if found[i] = nil; own == nil {
				return nil
			}
			return h.deliver(p, earlier, i, own)
		},
	})
}

func (h *hashing) deliver(p *pass, earlier *comparison[*hashed], i int, own *hashed) error {
	item := p.sweeper.target(i).Item
	own.since = p.number()
	if unread := earlier.repeats(i); unread != nil {
		*own = *unread.outcome
	} else if same := earlier.find(item.Path, own.hasDigestOf); same != nil {
		own.since = same.outcome.since
	}
	own.Snapshot = p.number()
	earlier.remember(i, own)
	f := HashedFile{Item: item, Result: own.Result, SHA256: own.SHA256, SHA1: own.SHA1, MD5: own.MD5, Skipped: own.skipped}
	if own.since != own.Snapshot && own.Status == StatusOK {
		f.Repeats, f.SameAs = true, own.since
	}
	var size int64
	if own.digests != (digests{}) {
		size = item.Size
	}
	h.totals.add(own.Status, size)
	p.run.report(own.Result)
	return h.each(&f)
}

// whyNotHashed returns "" for a stream whose digests can be had in good time.
func whyNotHashed(s *ntfs.Stream) string {
	if holes := longHoles(s); holes > holeHashLimit {
		return fmt.Sprintf("%s of holes, over the limit of %s", display.Bytes(holes), display.Bytes(holeHashLimit))
	}
	return ""
}

type hashSink struct {
	ctx context.Context
	*sweepJob
	hasher hasher
	out    *hashed
}

func (s *hashSink) prepare(p *piece) { p.load(s.content) }

func (s *hashSink) add(p *piece) error {
	if s.hasher == nil {
		return nil
	}
	return p.writeTo(s.ctx, s.hasher)
}

func (s *hashSink) finish() error {
	if slices.ContainsFunc(s.result.Damage, func(d Damage) bool { return d.Length > 0 }) {
		s.hasher = nil // the digest would be of no file
	}
	s.result.dropStaleTails()
	s.out.Result, s.out.digests = s.result, s.hasher.digests()
	return nil
}
