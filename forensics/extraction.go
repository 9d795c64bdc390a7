package forensics

import (
	"encoding/json"
	"fmt"
	"time"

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
	Volume        volumeRecord  `json:"volume"`
	Options       optionsRecord `json:"options"`
	HoleHashLimit int64         `json:"hole_hash_limit"`
	Started       time.Time     `json:"started"`
	Resumed       []resumption  `json:"resumed,omitempty"`
	Finished      time.Time     `json:"finished,omitzero"`
	Complete      bool          `json:"complete"`
	Totals        Totals        `json:"totals"`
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
}

// optionsRecord is all that decides what is written.
type optionsRecord struct {
	Selection
	Hashes          []Hash `json:"hashes,omitempty"`
	Raw             bool   `json:"raw"`
	PastInitialised bool   `json:"past_initialised"`
	Slack           bool   `json:"slack"`
}

func newExtraction(v *ntfs.Volume, opts *ExtractOptions) *extraction {
	info := v.Info()
	return &extraction{
		FormatVersion: formatVersion, Tool: "ntfsz", Provenance: opts.Provenance,
		Volume: volumeRecord{info.Label, fmt.Sprintf("%016X", info.Serial), info.Size, info.ClusterSize,
			info.RecordSize, info.Records, info.BareMFT, info.Warnings},
		Options:       optionsRecord{opts.Selection, opts.Hashes, opts.Raw, opts.PastInitialised, opts.Slack},
		HoleHashLimit: holeHashLimit, Started: time.Now().UTC(),
	}
}

func (e *extraction) save(out *output) error {
	text, err := json.MarshalIndent(e, "", "  ")
	if err != nil {
		return err
	}
	return out.writeFile(extractionName, append(text, '\n'))
}
