package forensics

import (
	"fmt"
	"io"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A writing is the sink that extracts one target.
type writing struct {
	*sweepJob
	in      *volumeExtraction
	written manifest.Written
	spec    output.Spec
	out     output.File // nil until there is something to write
	refusal error       // the host's, of this one file

	hasher   hasher
	hashed   int64 // what came in order; the rest is read back from the output
	readable bool  // some of its data could be read
	slack    *gatheredSlack
}

func (e *volumeExtraction) begin(j *sweepJob) (sink, error) {
	w := &writing{sweepJob: j, in: e}
	if j.opened != nil {
		w.written.Initialised = j.opened.Initialised()
		e.opts.inForm(j.opened, &w.written)
	}
	s := j.content
	if s == nil {
		return w, nil
	}
	w.spec = output.Spec{Name: e.outputs[j.number], Size: writtenSize(s), Times: j.Times, Data: func() []ntfs.Extent { return dataRanges(s) }}
	if holes := longHoles(s); holes > holeHashLimit && len(e.opts.Hashes) > 0 {
		w.written.HashSkipped = fmt.Sprintf("%s of holes, over the limit of %s", display.Bytes(holes), display.Bytes(holeHashLimit))
	} else {
		w.hasher = newHasher(e.opts.Hashes)
	}
	if e.opts.Slack && !j.Deleted {
		w.slack = &gatheredSlack{vol: e.vol, stream: j.opened, byPiece: s == j.opened}
	}
	return w, nil
}

func (w *writing) prepare(p *piece) {
	if p.load(w.content); w.slack != nil {
		w.slack.gatherPiece(p)
	}
}

func (w *writing) add(p *piece) error {
	if w.refusal != nil || p.omitted {
		return nil
	}
	if !p.zeros && !p.isLost() {
		w.readable = true
		err := w.create()
		if err == nil {
			_, err = w.out.WriteAt(p.data, p.offset)
		}
		if err != nil {
			return w.failed(err)
		}
	}
	if len(w.hasher) == 0 || p.offset != w.hashed {
		return nil
	}
	w.hashed += p.size
	return p.writeTo(w.in.ctx, w.hasher)
}

func (w *writing) create() (err error) {
	if w.out == nil {
		w.out, err = w.in.out.Create(w.spec)
	}
	return err
}

// failed drops the file, and returns an error unless the run can go on.
func (w *writing) failed(err error) error {
	if w.out != nil {
		w.out.Discard()
		w.out = nil
	}
	if output.IsRefusal(err) {
		w.refusal = err
		return nil
	}
	return fmt.Errorf("writing %s: %w", w.spec.Name, err)
}

func (w *writing) commit() error {
	if err := w.create(); err != nil {
		return err
	}
	if back, can := w.out.(io.ReaderAt); can && len(w.hasher) > 0 && w.hashed < w.spec.Size {
		buffer := pieceBuffers.Get().(*pieceBuffer)
		defer pieceBuffers.Put(buffer)
		for ; w.hashed < w.spec.Size; w.hashed += pieceSize {
			data := buffer[:min(pieceSize, w.spec.Size-w.hashed)]
			if _, err := back.ReadAt(data, w.hashed); err != nil {
				return err
			}
			if _, _ = w.hasher.Write(data); w.in.ctx.Err() != nil {
				return w.in.ctx.Err()
			}
		}
	}
	out := w.out
	w.out = nil
	return out.Commit()
}

func (w *writing) finish() error {
	if w.Type == ntfs.TypeFolder && !w.result.isNotable() {
		return nil
	}
	isAbsent := w.result.Status == StatusUnavailable && !w.readable
	if isAbsent {
		w.in.earlier.remove(w.in.outputs[w.number])
	}
	if w.content != nil && w.refusal == nil && !isAbsent {
		if err := w.commit(); err != nil {
			if err = w.failed(err); err != nil {
				return err
			}
		}
	}
	r := w.in.newRow(&w.target, w.file)
	w.result.dropStaleTails()
	r.Written = w.written
	switch setResult(&r.Written, w.result); {
	case w.refusal != nil:
		r.Written = refusedWrite(w.refusal)
	case w.content != nil && !isAbsent:
		r.Output, r.OutputSize, r.Digests = w.spec.Name, w.spec.Size, w.hasher.digests()
	default:
		r.HashSkipped = ""
	}
	if err := w.in.pointToCopy(w.number, r); err != nil {
		return err
	}
	rows := []*manifest.Row{r}
	if w.slack != nil && r.Output != "" {
		slack, err := w.writeSlack()
		if err != nil {
			return err
		}
		if slack != nil {
			rows = append(rows, slack)
		}
	}
	if err := w.in.note(w.number, rows...); err != nil {
		return err
	}
	return w.addLinks(r)
}

// addLinks gives the file its other names, and them their rows.
func (w *writing) addLinks(first *manifest.Row) error {
	for _, i := range w.in.links[w.number] {
		t := w.in.target(i)
		r := w.in.newRow(&t, w.file)
		if r.Written = first.Written; w.repeatsByLink(i) {
			if err := w.in.pointToCopy(i, r); err != nil {
				return err
			}
		} else if first.Output != "" {
			switch err := w.in.out.Link(first.Output, output.Spec{Name: w.in.outputs[i], Times: t.Times}); {
			case err == nil:
				r.Output, r.HardLinkOf = w.in.outputs[i], first.Path
			case output.IsRefusal(err):
				r.Written = refusedWrite(err)
			default:
				return fmt.Errorf("writing %s: %w", w.in.outputs[i], err)
			}
		}
		if err := w.in.note(i, r); err != nil {
			return err
		}
	}
	return nil
}

func refusedWrite(err error) manifest.Written {
	return manifest.Written{Status: string(StatusUnavailable), Damage: []manifest.Damage{{Cause: "not written: " + err.Error()}}, WriteError: err.Error()}
}
