package forensics

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/ntfs"
)

// slackHeld is how much of a stream's slack waits in memory. The rest is read again.
const slackHeld = 256 << 10

// gatheredSlack is a stream's slack, where it is not all zeros or cannot be read.
type gatheredSlack struct {
	vol    *ntfs.Volume
	stream *ntfs.Stream
	// byPiece means that the slack of units is taken while they are in memory.
	byPiece bool

	mu    sync.Mutex
	found []foundSlack
	held  int
}

type foundSlack struct {
	manifest.SlackRange
	data []byte // nil if it is not held
	lost error  // why what follows it cannot be read
}

func (g *gatheredSlack) isGatheredByPiece(b ntfs.Block) bool {
	return g.byPiece && b.Kind == ntfs.BlockCompressed && g.stream.Algorithm() == ntfs.LZNT1
}

func (g *gatheredSlack) gatherPiece(p *piece) {
	if g.byPiece && g.stream.Algorithm() == ntfs.LZNT1 {
		for b := range g.stream.Blocks(p.offset, p.offset+p.size) {
			if b.Offset >= p.offset && g.isGatheredByPiece(b) {
				g.gather(b)
			}
		}
	}
}

func (g *gatheredSlack) gatherRest() {
	for b := range g.stream.Layout() {
		if !g.isGatheredByPiece(b) {
			g.gather(b)
		}
	}
	slices.SortStableFunc(g.found, func(a, b foundSlack) int { return cmp.Compare(a.FileOffset, b.FileOffset) })
}

func (g *gatheredSlack) gather(b ntfs.Block) {
	// Where a unit is damaged, so is the line between data and slack.
	used, err := g.stream.Used(b)
	if err != nil || used >= b.Stored {
		return
	}
	r := manifest.SlackRange{Kind: "file", FileOffset: g.stream.Size()}
	if b.Kind == ntfs.BlockCompressed {
		r = manifest.SlackRange{Kind: "unit", FileOffset: b.Offset}
	}
	buffer := pieceBuffers.Get().(*pieceBuffer)
	defer pieceBuffers.Put(buffer)
	for _, extent := range skipBytes(g.stream.Extents(b), used) {
		for at := int64(0); at < extent.Length; at += pieceSize {
			r.VolumeOffset, r.Length = extent.Offset+at, min(extent.Length-at, pieceSize)
			data, lost := g.read(buffer, r)
			if lz.AllZero(data) {
				data = nil
			}
			if r.Length = int64(len(data)); r.Length > 0 || lost != nil {
				g.add(foundSlack{r, data, lost})
			}
		}
	}
}

func (g *gatheredSlack) read(buffer *pieceBuffer, r manifest.SlackRange) ([]byte, error) {
	n, err := g.vol.ReadAt(buffer[:r.Length], r.VolumeOffset)
	if int64(n) == r.Length {
		return buffer[:n], nil
	}
	return buffer[:n], fmt.Errorf("%d bytes of slack at byte %d of the volume: %w", r.Length-int64(n), r.VolumeOffset+int64(n), err)
}

func (g *gatheredSlack) add(s foundSlack) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.held += len(s.data); g.held > slackHeld {
		s.data = nil
	}
	s.data = slices.Clone(s.data)
	g.found = append(g.found, s)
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

// writeSlack joins a stream's slack into one file, and returns its row, if there is any.
func (w *writing) writeSlack() (*manifest.Row, error) {
	if w.slack.gatherRest(); w.slack.found == nil {
		return nil, nil
	}
	r, result := w.in.newRow(&w.target, w.file), okResult(w.Path)
	r.Type, r.Algorithm = manifest.Slack, ntfs.None.String()
	for i := range w.slack.found {
		s := &w.slack.found[i]
		if s.OutputOffset = r.OutputSize; s.Length > 0 {
			r.Slack, r.OutputSize = append(r.Slack, s.SlackRange), r.OutputSize+s.Length
		}
		if s.lost != nil {
			result.addDamage(s.FileOffset, 0, s.lost)
		}
	}
	r.Size, r.Stored, r.Initialised = r.OutputSize, r.OutputSize, r.OutputSize
	if r.Size > 0 {
		r.Output = w.in.prefix + slackTree + strings.TrimPrefix(w.spec.Name, w.in.prefix+liveTree)
		if err := w.copySlack(r, &result); err != nil {
			return nil, fmt.Errorf("writing %s: %w", r.Output, err)
		}
	}
	setResult(&r.Written, result)
	return r, nil
}

func (w *writing) copySlack(r *manifest.Row, result *Result) error {
	out, err := w.in.out.Create(output.Spec{Name: r.Output, Size: r.Size})
	if err != nil {
		return err
	}
	buffer := pieceBuffers.Get().(*pieceBuffer)
	defer pieceBuffers.Put(buffer)
	hasher := newHasher(w.in.opts.Hashes)
	for _, s := range w.slack.found {
		if s.data == nil && s.Length > 0 {
			data, lost := w.slack.read(buffer, s.SlackRange)
			if s.data = buffer[:s.Length]; lost != nil {
				clear(s.data[len(data):])
				result.addDamage(s.FileOffset, 0, lost)
			}
		}
		_, _ = hasher.Write(s.data)
		if _, err := out.WriteAt(s.data, s.OutputOffset); cmp.Or(err, w.in.ctx.Err()) != nil {
			out.Discard()
			return cmp.Or(err, w.in.ctx.Err())
		}
	}
	r.Digests = hasher.digests()
	return out.Commit()
}
