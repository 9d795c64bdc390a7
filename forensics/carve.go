package forensics

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"iter"

	"github.com/ntfsz/ntfsz/forensics/internal/carve"
	"github.com/ntfsz/ntfsz/ntfs"
)

const carvedTree = "carved"

// A CarveSource is the bytes to carve.
type CarveSource struct {
	r           io.ReaderAt
	clusterSize int64
	ranges      iter.Seq2[ntfs.Extent, error]
}

// UnallocatedClusters is the clusters that $Bitmap marks as free, and those of
// which it cannot say.
func UnallocatedClusters(v *ntfs.Volume) CarveSource {
	return CarveSource{v, v.Info().ClusterSize, v.Unallocated()}
}

// AllClusters is the whole of a volume.
func AllClusters(v *ntfs.Volume) CarveSource {
	info := v.Info()
	source := AnyBytes(v, info.Size/info.ClusterSize*info.ClusterSize)
	source.clusterSize = info.ClusterSize
	return source
}

// AnyBytes is size bytes with no file system, in which every sector is tried.
func AnyBytes(r io.ReaderAt, size int64) CarveSource {
	return CarveSource{r: r, ranges: func(yield func(ntfs.Extent, error) bool) { yield(ntfs.Extent{Length: size}, nil) }}
}

// unallocatedName stands for a source in results, and leads the paths of hits in it.
const unallocatedName = "/$Carved"

func (c CarveSource) size() (size int64) {
	for extent := range c.ranges { //nolint:errcheck // scan reports the errors.
		size += extent.Length
	}
	return size
}

// scan adds what it cannot read to result, with offsets in the source.
func (c CarveSource) scan(ctx context.Context, m *meter, result *Result, found func(*carve.Find) error) error {
	scanner := &carve.Scanner{
		R: c.r, ClusterSize: c.clusterSize, Found: found, Unreadable: result.addDamage,
		Advanced: func(n int64) { m.done.Add(n) },
	}
	for extent, err := range c.ranges {
		if err != nil {
			result.addDamage(extent.Offset, extent.Length, fmt.Errorf("searched, though it may be in use: %w", err))
		}
		if err := scanner.Scan(ctx, extent.Offset, extent.Offset+extent.Length); err != nil {
			return err
		}
	}
	return nil
}

// CarveOptions adjust Carve, which runs one job.
type CarveOptions struct {
	Run
	// ImageOffset is where the source starts in its image. Names and the
	// manifest have offsets in the image.
	ImageOffset int64
}

// carvedRow is one line of a carve's manifest. docs/carving.md defines the fields.
type carvedRow struct {
	FormatVersion int    `json:"format_version"`
	Output        string `json:"output"`
	Offset        int64  `json:"offset"`
	Algorithm     string `json:"algorithm"`
	Size          int64  `json:"size"`
	digests
	Confidence carve.Confidence `json:"confidence"`
	Note       string           `json:"note,omitempty"`
	Sources    []carve.Range    `json:"sources"`
}

// Carve finds LZNT1 units, WOF Xpress streams and prefetch files in source. It
// writes them, decoded, under carved/ in dir, which must be empty or absent,
// with a row for each in manifest.jsonl. Totals count the files as OK, and a
// source that cannot be read whole as Damaged.
func Carve(ctx context.Context, source CarveSource, dir string, opts CarveOptions) (totals Totals, err error) {
	out, held, err := openOutput(dir)
	if err != nil {
		return totals, err
	}
	defer out.root.Close()
	if len(held) > 0 {
		return totals, fmt.Errorf("%s: %w", dir, ErrNotEmpty)
	}
	defer func() { err = cmp.Or(err, out.clearStaging()) }()
	if err := cmp.Or(out.prepare(1), out.root.Mkdir(carvedTree, 0o777)); err != nil {
		return totals, err
	}
	manifest, err := out.openManifest()
	if err != nil {
		return totals, err
	}
	meter := opts.startMeter(source.size())
	defer meter.stop()
	result, buffer := okResult(unallocatedName), make([]byte, pieceSize)
	err = source.scan(ctx, meter, &result, func(f *carve.Find) error {
		r, err := writeFind(out, f, opts.ImageOffset, buffer)
		if err != nil {
			return err
		}
		totals.add(StatusOK, f.Size)
		line, err := json.Marshal(r)
		return cmp.Or(err, manifest.add(append(line, '\n')))
	})
	if result.Status != StatusOK {
		totals.add(result.Status, 0)
		opts.report(result)
	}
	return totals, cmp.Or(err, manifest.close())
}

func findName(f *carve.Find, imageOffset int64) (string, error) {
	head := make([]byte, min(f.Size, carve.HeadSize))
	_, err := f.ReadAt(head, 0)
	return fmt.Sprintf("%012d.%s", imageOffset+f.Offset, carve.Extension(head)), err
}

func writeFind(out *output, f *carve.Find, imageOffset int64, buffer []byte) (*carvedRow, error) {
	name, err := findName(f, imageOffset)
	if err != nil {
		return nil, err
	}
	file, err := out.stage(0)
	if err != nil {
		return nil, err
	}
	hasher := newHasher([]Hash{SHA256})
	if _, err := io.CopyBuffer(io.MultiWriter(file, hasher), io.NewSectionReader(f, 0, f.Size), buffer); err != nil {
		file.discard()
		return nil, fmt.Errorf("writing %s: %w", name, err)
	}
	r := &carvedRow{formatVersion, carvedTree + "/" + name, imageOffset + f.Offset, f.Algorithm, f.Size,
		hasher.digests(), f.Confidence, f.Note, f.Sources()}
	for i := range r.Sources {
		r.Sources[i].Offset += imageOffset
	}
	return r, file.publish(r.Output, nil)
}
