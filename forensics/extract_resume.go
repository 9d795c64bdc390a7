package forensics

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
)

// continueFrom checks that the folder holds the same extraction, and takes over
// its record. held is the names in the folder.
func (e *extraction) continueFrom(out *output, held []string) error {
	text, err := out.root.ReadFile(extractionName)
	if errors.Is(err, fs.ErrNotExist) {
		if slices.Equal(held, []string{stagingName}) {
			return nil // cut short before it had written anything
		}
		return fmt.Errorf("%w, and it has no %s to resume from", ErrNotEmpty, extractionName)
	}
	var earlier extraction
	if err == nil {
		err = json.Unmarshal(text, &earlier)
	}
	sameJSON := func(a, b optionsRecord) bool {
		x, _ := json.Marshal(a)
		y, _ := json.Marshal(b)
		return bytes.Equal(x, y)
	}
	switch was, is := earlier.Volume, e.Volume; {
	case err != nil:
		return fmt.Errorf("cannot resume: %s: %w", extractionName, err)
	case earlier.FormatVersion != formatVersion:
		return fmt.Errorf("cannot resume: the folder has format version %d, expected %d", earlier.FormatVersion, formatVersion)
	case was.Serial != is.Serial || was.Size != is.Size || was.Records != is.Records:
		return fmt.Errorf("cannot resume: the folder holds an extraction of another volume, from %s", earlier.Image.Path)
	case !sameJSON(earlier.Options, e.Options):
		return fmt.Errorf("cannot resume: the patterns or options differ from those in %s", extractionName)
	}
	e.Resumed = append(earlier.Resumed, resumption{e.Started, e.Provenance}) //nolint:gocritic // earlier is dropped.
	e.Provenance, e.Started = earlier.Provenance, earlier.Started
	return nil
}

// A replay reads an earlier manifest alongside the walk. Rows come in the same
// order on every run, so the finished work is the manifest's true beginning.
type replay struct {
	out      *output
	manifest *manifest
	lines    *bufio.Reader
	next     *row // nil at the end, or at a torn line
	nextSize int64
	ended    bool
}

func newReplay(out *output, m *manifest) *replay {
	r := &replay{out: out, manifest: m, lines: bufio.NewReader(io.NewSectionReader(m.file, 0, math.MaxInt64))}
	r.advance()
	return r
}

func (r *replay) advance() {
	line, err := r.lines.ReadBytes('\n')
	r.next, r.nextSize = new(row), int64(len(line))
	if err != nil || json.Unmarshal(line, r.next) != nil {
		r.next = nil
	}
}

// finished returns the rows that an earlier run wrote for j, if they still hold.
// From the first job for which they do not, all is done again.
func (r *replay) finished(j *extractJob, withSlack bool) (rows []row, done bool, err error) {
	if r.ended {
		return nil, false, nil
	}
	var size int64
	done = r.next != nil
	for _, kind := range []rowType{j.rowType(), rowSlack} {
		if n := r.next; n != nil && n.Type == kind && n.Path == j.Path && n.Record == j.Record {
			done = done && r.holds(n, j)
			rows, size = append(rows, *n), size+r.nextSize
			r.advance()
		}
	}
	// A sound folder has no row. A file's slack row may have been cut off.
	if done && (len(rows) > 0 || j.rowType() == rowFolder) && (r.next != nil || !withSlack) {
		r.manifest.size += size
		return rows, true, nil
	}
	return nil, false, r.end()
}

func (r *replay) holds(earlier *row, j *extractJob) bool {
	if earlier.Sequence != j.Sequence || earlier.Type != rowSlack && earlier.Size != j.Size || earlier.WriteError != "" {
		return false
	}
	if earlier.Output == "" {
		return true
	}
	info, err := r.out.root.Lstat(earlier.Output)
	return err == nil && info.Mode().IsRegular() && info.Size() == earlier.OutputSize
}

// end cuts off the rows that were not confirmed.
func (r *replay) end() error {
	if r.ended {
		return nil
	}
	r.ended = true
	return r.manifest.file.Truncate(r.manifest.size)
}
