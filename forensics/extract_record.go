package forensics

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"time"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
	"github.com/ntfsz/ntfsz/ntfs"
)

const extractionName = "extraction.json"

// Provenance is what extraction.json says of where an extraction came from.
type Provenance struct {
	Version string      `json:"version"` // of the tool
	Command []string    `json:"command"`
	Image   ImageSource `json:"image"`
}

// ImageSource says which image holds a volume, and where.
type ImageSource struct {
	Path      string            `json:"path"`
	Format    string            `json:"format"`
	Size      int64             `json:"size"`
	Partition int               `json:"partition,omitempty"`
	Offset    int64             `json:"offset"`            // of the volume
	Details   map[string]string `json:"details,omitempty"` // what the container records, such as its hashes
}

// extraction is extraction.json. It is written first with Complete unset, so
// that a run that is cut short never looks finished.
type extraction struct {
	FormatVersion int    `json:"format_version"`
	Tool          string `json:"tool"`
	Provenance
	Volume        volumeRecord     `json:"volume"`
	Snapshots     []snapshotRecord `json:"snapshots,omitempty"`
	Options       optionsRecord    `json:"options"`
	HoleHashLimit int64            `json:"hole_hash_limit"`
	Started       time.Time        `json:"started"`
	Resumed       []resumption     `json:"resumed,omitempty"`
	Finished      time.Time        `json:"finished,omitzero"`
	Complete      bool             `json:"complete"`
	Totals        Totals           `json:"totals"`
	Unmatched     []string         `json:"unmatched,omitempty"` // patterns, once it is complete
}

type resumption struct {
	Started time.Time `json:"started"`
	Provenance
}

type volumeRecord struct {
	Label       string   `json:"label"`
	Serial      string   `json:"serial"`
	Size        int64    `json:"size"`
	ClusterSize int64    `json:"cluster_size"`
	RecordSize  int64    `json:"record_size"`
	Records     uint64   `json:"records"`
	BareMFT     bool     `json:"bare_mft"`
	Warnings    []string `json:"warnings,omitempty"`
	// State tells moments of one volume apart. The first release did not write it.
	State *volumeState `json:"state"`
}

// optionsRecord is all that decides what is written.
type optionsRecord struct {
	Selection
	Hashes          []Hash `json:"hashes,omitempty"`
	Raw             bool   `json:"raw"`
	PastInitialised bool   `json:"past_initialised"`
	Slack           bool   `json:"slack"`
	SkipLeadingHole bool   `json:"skip_leading_hole,omitempty"`
}

func newExtraction(w *sweeper, opts *ExtractOptions) *extraction {
	info := w.vol.Info()
	return &extraction{
		FormatVersion: manifest.FormatVersion, Tool: "ntfsz", Provenance: opts.Provenance,
		Volume: volumeRecord{info.Label, fmt.Sprintf("%016X", info.Serial), info.Size, info.ClusterSize,
			info.RecordSize, info.Records, info.BareMFT, info.Warnings, stateOf(w)},
		Options:       optionsRecord{opts.Selection, opts.Hashes, opts.Raw, opts.PastInitialised, opts.Slack, opts.SkipLeadingHole},
		Snapshots:     snapshotRecords(opts.Snapshots),
		HoleHashLimit: holeHashLimit, Started: time.Now().UTC(),
	}
}

// A volumeState has digests of what changes with a volume. Each is left out
// where a second reading of the same moment might give more, or less.
type volumeState struct {
	// Log is of $LogFile's restart pages, which Windows rewrites whenever it changes anything.
	Log string `json:"log,omitempty"`
	// Files is of what the records say of all that is selected.
	Files string `json:"files,omitempty"`
}

func stateOf(w *sweeper) *volumeState { return &volumeState{logState(w.vol), filesState(w)} }

// agrees also takes over what only the earlier state knows.
func (s *volumeState) agrees(earlier *volumeState) bool {
	s.Log, s.Files = cmp.Or(s.Log, earlier.Log), cmp.Or(s.Files, earlier.Files)
	return cmp.Or(earlier.Log, s.Log) == s.Log && cmp.Or(earlier.Files, s.Files) == s.Files
}

func logState(v *ntfs.Volume) string {
	const recordLogFile, restartPages = 2, 8 << 10
	pages := make([]byte, restartPages)
	log, err := v.File(recordLogFile)
	if err == nil {
		_, err = log.Content().ReadAt(pages, 0)
	}
	if err != nil {
		return ""
	}
	return fmt.Sprintf("%x", sha256.Sum256(pages))
}

func filesState(w *sweeper) string {
	var b []byte
	sum := sha256.New()
	for i := range w.len() {
		e := w.entry(i)
		if e.Err != nil && !e.Deleted {
			return ""
		}
		b = append(append(b[:0], e.ExactName...), 0)
		for _, n := range [...]uint64{e.Record, e.Parent, uint64(e.Sequence), uint64(e.Size), uint64(e.Stored),
			uint64(e.Times.Created), uint64(e.Times.Modified), uint64(e.Times.Changed), uint64(e.Times.Accessed)} {
			b = binary.LittleEndian.AppendUint64(b, n)
		}
		sum.Write(b)
	}
	return hex.EncodeToString(sum.Sum(nil))
}

// end notes how the run ended.
func (e *extraction) end(ps *passes, totals Totals, err error) {
	if err == nil {
		e.Unmatched = textsOf(unused(ps.live.include))
	}
	e.Totals, e.Complete, e.Finished = totals, err == nil, time.Now().UTC()
}

func (e *extraction) save(out output.Output) error {
	text, err := json.MarshalIndent(e, "", "  ")
	if err != nil {
		return err
	}
	text = append(text, '\n')
	return output.WriteFile(out, output.Spec{Name: extractionName, Size: int64(len(text))}, bytes.NewReader(text))
}
