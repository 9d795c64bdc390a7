package evidence

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"slices"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence/internal/foreign"
	"github.com/ntfsz/ntfsz/evidence/internal/rescue"
	"github.com/ntfsz/ntfsz/internal/parallel"
	"github.com/ntfsz/ntfsz/internal/sectors"
	"github.com/ntfsz/ntfsz/internal/sparse"
)

// A Gap is a range of the chosen partition that cannot be read.
type Gap struct {
	Offset, Length int64
	Cause          error
}

// ExportOptions adjust [Evidence.Export].
type ExportOptions struct {
	// Gap, if set, is told each range that cannot be read, in order.
	Gap func(Gap)
	// Progress, if set, is told how many bytes are written.
	Progress func(done, total int64)
}

// Exported counts the bytes of an export.
type Exported struct {
	Size       int64 // written
	Unreadable int64 // written as zeros or, past the end of a truncated image, left out
}

const (
	// A piece is decrypted and written while it is still in the processor's cache.
	exportPiece = 512 << 10
	exportJobs  = 8
)

var errImageEnds = errors.New("the image ends before the partition does")

type exportedPiece struct {
	offset int64
	data   []byte
	gaps   []Gap
}

// Export opens the layers if they are not open yet, and writes [Evidence.Bytes]
// to w, with zeros for what cannot be read. If w is a regular file at its end,
// zeros become holes.
func (e *Evidence) Export(ctx context.Context, w io.Writer, opts ExportOptions) (total Exported, err error) {
	if err := e.OpenLayers(); err != nil {
		return total, err
	}
	size, r, out := e.bytes.Size(), sectors.NewReader(e.Bytes()), sparse.NewWriter(w)
	var open []Gap // the last one may go on in the next piece
	tell := func(gaps []Gap) {
		for _, g := range gaps {
			if total.Unreadable += g.Length; opts.Gap != nil {
				opts.Gap(g)
			}
		}
	}
	jobs := min(runtime.GOMAXPROCS(0), exportJobs)
	window := 2 * jobs
	buffers := make([]byte, (window+1)*exportPiece) // one more is taken before the oldest is written
	pieces := func(yield func(exportedPiece) bool) {
		for i := int64(0); i*exportPiece < size; i++ {
			data := buffers[i%int64(window+1)*exportPiece:][:min(exportPiece, size-i*exportPiece)]
			if !yield(exportedPiece{offset: i * exportPiece, data: data}) {
				return
			}
		}
	}
	load := func(_ context.Context, _ int, p *exportedPiece) { p.load(r) }
	err = parallel.Ordered(ctx, jobs, window, pieces, load, func(p *exportedPiece) error {
		if _, err := out.Write(p.data); err != nil {
			return err
		}
		total.Size += int64(len(p.data))
		for _, g := range p.gaps {
			open = addGap(open, g)
		}
		ended := len(open)
		if ended > 0 && open[ended-1].Offset+open[ended-1].Length == total.Size {
			ended--
		}
		tell(open[:ended])
		if open = open[ended:]; opts.Progress != nil {
			opts.Progress(total.Size, size)
		}
		return nil
	})
	if err == nil && e.opts.Snapshot == 0 {
		open = append(open, e.missingEnd()...)
	}
	tell(open)
	return total, cmp.Or(err, out.Flush())
}

// missingEnd returns what the table, or the volume itself, says lies past e.bytes.
func (e *Evidence) missingEnd() []Gap {
	size := e.bytes.Size()
	if e.partition.Size > size {
		return []Gap{{size, e.partition.Size - size, errImageEnds}}
	}
	whole := foreign.Size(e.bytes, size)
	// Many tools copy a volume's clusters, and leave out the backup boot sector after them.
	if boot, ok := rescue.ReadBoot(e.bytes, 0); ok && boot.Size/boot.ClusterSize*boot.ClusterSize > size {
		whole = boot.Length()
	} else if !ok && e.rescue.chosen != nil {
		whole = max(whole, e.rescue.chosen.Known)
	}
	switch {
	case whole <= size:
		return nil
	case e.partition.Offset+size < e.image.Size():
		return []Gap{{size, whole - size, errors.New("the partition ends before the volume does")}}
	}
	return []Gap{{size, whole - size, errors.New("the image ends before the volume does")}}
}

// Uses reports whether a file is part of the evidence or is named in its [Options],
// and so must not be written to. Opening the layers may add to those.
func (e *Evidence) Uses(file fs.FileInfo) bool {
	isFile := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && info.Mode()&fs.ModeCharDevice == 0 && os.SameFile(info, file) // a key may be typed at the terminal
	}
	named := slices.Concat(e.opts.KeyFiles, e.opts.Parents, e.opts.Storage, []string{e.opts.Map, e.opts.ScanFile})
	return slices.ContainsFunc(named, isFile) || slices.ContainsFunc(e.closers, func(c io.Closer) bool {
		image, ok := c.(*disk.Image)
		return ok && image.Uses(file)
	})
}

func (p *exportedPiece) load(r *sectors.Reader) {
	for at := 0; at < len(p.data); {
		n, err := r.ReadAt(p.data[at:], p.offset+int64(at))
		if at += n; at == len(p.data) {
			return
		}
		lost := p.data[at:]
		if length := sectors.Unreadable(err); length > 0 {
			lost = lost[:min(length, int64(len(lost)))]
		}
		clear(lost)
		p.gaps = addGap(p.gaps, Gap{p.offset + int64(at), int64(len(lost)), err})
		at += len(lost)
	}
}

// addGap joins g to the last gap if it goes on from there for the same cause.
func addGap(gaps []Gap, g Gap) []Gap {
	if n := len(gaps); n > 0 && gaps[n-1].Offset+gaps[n-1].Length == g.Offset && gaps[n-1].Cause.Error() == g.Cause.Error() {
		gaps[n-1].Length += g.Length
		return gaps
	}
	return append(gaps, g)
}
