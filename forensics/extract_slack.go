package forensics

import (
	"context"
	"fmt"
	"iter"
	"path"
	"strings"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A slackRange is a part of a stream's clusters that the stream does not need.
type slackRange struct {
	Kind         string `json:"kind"`        // "unit" after a compression unit's last chunk, else "file"
	FileOffset   int64  `json:"file_offset"` // of the unit, or the stream's size
	VolumeOffset int64  `json:"volume_offset"`
	Length       int64  `json:"length"`
	OutputOffset int64  `json:"output_offset"`
}

// slackRanges yields a stream's slack in pieces of at most pieceSize.
func slackRanges(s *ntfs.Stream) iter.Seq[slackRange] {
	return func(yield func(slackRange) bool) {
		for b := range s.Layout() {
			// Where a unit is damaged, so is the line between data and slack.
			used, err := s.Used(b)
			if err != nil || used >= b.Stored {
				continue
			}
			r := slackRange{Kind: "file", FileOffset: s.Size()}
			if b.Kind == ntfs.BlockCompressed {
				r = slackRange{Kind: "unit", FileOffset: b.Offset}
			}
			for _, extent := range skipBytes(s.Extents(b), used) {
				for at := int64(0); at < extent.Length; at += pieceSize {
					r.VolumeOffset, r.Length = extent.Offset+at, min(extent.Length-at, pieceSize)
					if !yield(r) {
						return
					}
				}
			}
		}
	}
}

// skipBytes returns the extents less their first n bytes.
func skipBytes(extents []ntfs.Extent, n int64) []ntfs.Extent {
	for i, extent := range extents {
		if n < extent.Length {
			return append([]ntfs.Extent{{Offset: extent.Offset + n, Length: extent.Length - n}}, extents[i+1:]...)
		}
		n -= extent.Length
	}
	return nil
}

// extractSlack joins a stream's slack, where it is not all zeros, into one file.
func (x *extractor) extractSlack(ctx context.Context, worker int, j *extractJob, s *ntfs.Stream) error {
	r := newRow(&j.target)
	r.Type, r.algorithm, r.Result = rowSlack, ntfs.None, okResult(j.Path)
	buffer := pieceBuffers.Get().(*pieceBuffer)
	defer pieceBuffers.Put(buffer)
	hasher := newHasher(x.opts.Hashes)
	var f stagedFile
	for slack := range slackRanges(s) {
		data := buffer[:slack.Length]
		if n, err := x.vol.ReadAt(data, slack.VolumeOffset); n < len(data) {
			r.addDamage(slack.FileOffset, 0, fmt.Errorf("%d bytes of slack at byte %d of the volume: %w", len(data)-n, slack.VolumeOffset+int64(n), err))
			data, slack.Length = data[:n], int64(n)
		}
		if lz.AllZero(data) {
			continue
		}
		err := ctx.Err()
		if f.File == nil && err == nil {
			f, err = x.out.stage(worker)
		}
		if err == nil {
			_, err = f.Write(data)
		}
		if err != nil {
			return fmt.Errorf("writing the slack of %s: %w", j.Path, err)
		}
		_, _ = hasher.Write(data)
		slack.OutputOffset = r.OutputSize
		r.slack, r.OutputSize = append(r.slack, slack), r.OutputSize+slack.Length
	}
	r.Size, r.stored, r.Initialised = r.OutputSize, r.OutputSize, r.OutputSize
	if f.File != nil {
		r.Output, r.digests = slackTree+strings.TrimPrefix(j.output, liveTree), hasher.digests()
		err := x.out.root.MkdirAll(path.Dir(r.Output), 0o777)
		if err == nil {
			err = f.publish(r.Output, nil)
		}
		if err != nil {
			f.discard()
			return fmt.Errorf("writing %s: %w", r.Output, err)
		}
	}
	if f.File != nil || r.Status != StatusOK {
		j.addRow(&r, s.File())
	}
	return nil
}
