package forensics

import (
	"cmp"
	"context"
	"errors"

	"github.com/ntfsz/ntfsz/internal/parallel"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Space accounts for the bytes of a stream, or of many:
// Size = Stored + InRecord + Saved + Holes.
type Space struct {
	Size     int64
	Stored   int64 // in clusters, or in a chunk store or a WIM
	InRecord int64 // in the file's record, if it is resident
	Holes    int64 // in holes, or kept elsewhere: no saving of compression's
	Saved    int64 // the rest; negative where clusters are not filled
}

// Ratio returns the bytes outside holes for each byte that they take, or 0 if
// they take none.
func (s Space) Ratio() float64 {
	if s.Stored+s.InRecord == 0 {
		return 0
	}
	return float64(s.Size-s.Holes) / float64(s.Stored+s.InRecord)
}

func (s *Space) add(other Space) {
	s.Size += other.Size
	s.Stored += other.Stored
	s.InRecord += other.InRecord
	s.Holes += other.Holes
	s.Saved += other.Saved
}

// A TableRow says how one stream is kept.
type TableRow struct {
	Path      string
	Record    uint64
	Algorithm ntfs.Algorithm
	Space
	// Shared is how much of Stored is chunks that an earlier row has too, or
	// that a deduplicated stream repeats.
	Shared    int64
	Fragments int
	// Blocks by kind. Those past the initialised size count as stored.
	CompressedBlocks, StoredBlocks, HoleBlocks int64
	// BlocksKnown is false if part of the map is damaged or not in the image.
	BlocksKnown bool
	Resident    bool
	Deleted     bool
	Links       int
	// Repeat marks a hard link to a stream that an earlier row has.
	Repeat bool
	// Skipped marks a row that TableOptions filter out. It is passed on so
	// that totals can count it.
	Skipped bool
	// Status and Cause say why the content cannot be read, as far as the
	// metadata shows. Unreadable means that the record itself cannot.
	Status     Status
	Cause      error
	Unreadable bool
}

// TableOptions adjust Table.
type TableOptions struct {
	Selection
	// All includes streams that are not compressed, as does naming a file or
	// listing [ntfs.None] among the algorithms.
	All     bool
	MinSize int64
}

// Table calls each with a row for every selected stream, in the order of paths.
// It reads metadata and chunk tables, and decodes nothing. The row is valid only
// during the call.
func Table(ctx context.Context, v *ntfs.Volume, opts TableOptions, each func(*TableRow) error) error {
	filter := selector{Selection: Selection{Algorithms: opts.Algorithms}}
	opts.Algorithms = nil
	s, err := newSelector(v, opts.Selection)
	if err != nil {
		return err
	}
	s.listsOnly = true
	all := opts.All || len(filter.Algorithms) > 0 || s.usesIndexes()
	type job struct {
		target
		row    TableRow
		shared *ntfs.Stream // if it has chunks in other files
	}
	chunks := chunkSet{}
	seen := map[streamID]bool{}
	jobs := func(yield func(job) bool) {
		for t := range s.targets() {
			if t.Type != ntfs.TypeFile && t.Err == nil {
				continue
			}
			r := TableRow{
				Path: t.Path, Record: t.Record, Algorithm: t.Algorithm, Space: Space{Size: t.Size, Stored: t.Stored},
				Resident: t.Resident, Deleted: t.Deleted, Links: int(t.Links), Status: StatusOK,
				Repeat:  t.Links > 1 && seen[t.streamID()],
				Skipped: t.Err == nil && (t.Size < opts.MinSize || !filter.wants(t.Algorithm) || !all && t.Algorithm == ntfs.None),
			}
			if t.Links > 1 {
				seen[t.streamID()] = true
			}
			if !yield(job{target: t, row: r}) {
				return
			}
		}
	}
	const rowsInBatch = 256
	cores := Run{}.jobs()
	err = parallel.Batched(ctx, cores, 4*cores, jobs, func(*job) int64 { return 1 }, rowsInBatch,
		func(_ context.Context, _ int, j *job) {
			if s := j.row.measure(v, &j.target); s != nil && sharesChunks(s.Algorithm()) {
				j.shared = s
			}
		},
		func(j *job) error {
			if j.shared != nil {
				j.row.measureShared(j.shared, chunks)
			}
			return each(&j.row)
		})
	return cmp.Or(err, s.unmatched())
}

// measure returns the stream, if it had to open it.
func (r *TableRow) measure(v *ntfs.Volume, t *target) *ntfs.Stream {
	// The entry says all there is to say of a plain resident file.
	const reparsePoint, encrypted = 0x400, 0x4000
	if t.Err == nil && t.Resident && t.Algorithm == ntfs.None && t.Attributes&(reparsePoint|encrypted) == 0 {
		r.InRecord, r.StoredBlocks, r.BlocksKnown = t.Size, min(t.Size, 1), true
		return nil
	}
	s, err := t.open(v)
	if err != nil {
		r.Status, r.Cause, r.Unreadable = StatusDamaged, err, true
		return nil
	}
	var content *ntfs.ContentError
	if errors.As(s.Err(), &content) {
		r.Cause = content.Err
	}
	r.Fragments, r.BlocksKnown = len(s.Fragments()), true
	for b := range s.Blocks(0, s.Size()) {
		switch b.Kind {
		case ntfs.BlockCompressed:
			r.CompressedBlocks++
		case ntfs.BlockHole:
			r.HoleBlocks++
			r.Holes += b.Size
		case ntfs.BlockMissing:
			// Damage outranks absence.
			if r.BlocksKnown = false; r.Cause == nil || statusOf(r.Cause) == StatusUnavailable && statusOf(b.Err) != StatusUnavailable {
				r.Cause = b.Err
			}
			if r.Algorithm <= ntfs.LZNT1 || sharesChunks(r.Algorithm) {
				r.Holes += max(b.Size-b.Stored, 0)
			}
		default:
			r.StoredBlocks++
			// Units past the initialised size need not have all their clusters.
			if b.Kind == ntfs.BlockUninitialised {
				r.Holes += max(b.Size-b.Stored, 0)
			}
		}
	}
	if r.Resident && !sharesChunks(r.Algorithm) {
		r.InRecord = s.Raw().Size()
	}
	r.Saved = r.Size - r.Stored - r.InRecord - r.Holes
	if r.Cause != nil {
		r.Status = statusOf(r.Cause)
	}
	return s
}
