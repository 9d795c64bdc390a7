// Package manifest writes and reads manifest.jsonl, which has a line of JSON
// for each stream of an extraction. docs/forensics.md defines the fields.
package manifest

import (
	"encoding/hex"
	"encoding/json"
	"strconv"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	// Name is the file's.
	Name = "manifest.jsonl"
	// FormatVersion is that of manifests and of extraction.json. Fields may be
	// added within a version; none is removed or changes its meaning.
	FormatVersion = 1
)

// A Type is what a row describes.
type Type string

// The types.
const (
	File   Type = "file"
	Stream Type = "stream"
	Link   Type = "link"
	Folder Type = "folder" // only if it is damaged
	Slack  Type = "slack"
)

// A Row is one line. The tags are for reading it.
type Row struct {
	Type         Type   `json:"type"`
	Path         string `json:"path"`
	Output       string `json:"output"`
	Name         string `json:"name"`
	Stream       string `json:"stream"`
	OriginalPath string `json:"original_path"`
	Record       uint64 `json:"record"`
	Sequence     uint16 `json:"sequence"`
	Deleted      bool   `json:"deleted"`
	Algorithm    string `json:"algorithm"`
	Size         int64  `json:"size"`
	Stored       int64  `json:"stored"`
	Written
	HardLinkOf string       `json:"hard_link_of"`
	Slack      []SlackRange `json:"slack"`
	Target     *string      `json:"target"`

	StandardInformation, FileName *ntfs.Times `json:"-"`
	// TimesText is StandardInformation as it was read; see [AppendTimes].
	TimesText json.RawMessage `json:"standard_information"`

	Owner        string    `json:"owner"`
	RecycledFrom string    `json:"recycled_from"`
	RecycledAt   ntfs.Time `json:"-"`

	// Snapshot is 0 for the volume itself. SameAs, if set, is the one whose copy Output is.
	Snapshot int  `json:"snapshot"`
	SameAs   *int `json:"same_as"`
}

// Written is what came of extracting a stream. Hard links share it.
type Written struct {
	Initialised int64    `json:"initialised"`
	OutputSize  int64    `json:"output_size"`
	Form        string   `json:"form"`
	LeadingHole int64    `json:"leading_hole"`
	Status      string   `json:"status"`
	Damage      []Damage `json:"damage"`
	Oddities    []Oddity `json:"oddities"`
	ContestedBy []uint64 `json:"contested_by"`
	Digests
	HashSkipped string `json:"hash_skipped"`
	WriteError  string `json:"write_error"`
}

// Damage is a range that cannot be read.
type Damage struct {
	Offset int64  `json:"offset"`
	Length int64  `json:"length"`
	Cause  string `json:"cause"`
}

// An Oddity is a range that is not as Windows usually writes it.
type Oddity struct {
	Offset int64           `json:"offset"`
	Length int64           `json:"length"`
	Kind   ntfs.OddityKind `json:"kind"`
}

// Digests are in hex.
type Digests struct {
	SHA256 string `json:"sha256,omitempty"`
	SHA1   string `json:"sha1,omitempty"`
	MD5    string `json:"md5,omitempty"`
}

// A SlackRange is a part of a stream's clusters that the stream does not need.
type SlackRange struct {
	Kind         string `json:"kind"`        // "unit" after a compression unit's last chunk, else "file"
	FileOffset   int64  `json:"file_offset"` // of the unit, or the stream's size
	VolumeOffset int64  `json:"volume_offset"`
	Length       int64  `json:"length"`
	OutputOffset int64  `json:"output_offset"`
}

// AppendLine does not use encoding/json, which loses unpaired surrogates and
// would take a tenth of an extraction's time.
func (r *Row) AppendLine(b []byte) []byte {
	o := object(append(b, '{'))
	o.number("format_version", FormatVersion)
	o.text("type", string(r.Type))
	o.text("path", r.Path)
	o.text("output", r.Output)
	o.text("name", r.Name)
	// Many JSON readers lose an unpaired surrogate too, so such a name is also given in hex.
	if !utf8.ValidString(r.Name) {
		o.text("name_utf16", hex.EncodeToString(names.ToUTF16(r.Name)))
	}
	o.optional("stream", r.Stream)
	o.optional("original_path", r.OriginalPath)
	o.number("record", int64(r.Record))
	o.number("sequence", int64(r.Sequence))
	o = strconv.AppendBool(o.key("deleted"), r.Deleted)
	o.text("algorithm", r.Algorithm)
	o.number("size", r.Size)
	o.number("stored", r.Stored)
	r.appendTo(&o)
	o.optional("hard_link_of", r.HardLinkOf)
	appendList(&o, "slack", r.Slack)
	if r.Target != nil {
		o.text("target", *r.Target)
	}
	o.times("standard_information", r.StandardInformation)
	o.times("file_name", r.FileName)
	o.optional("owner", r.Owner)
	if r.RecycledFrom != "" {
		o.text("recycled_from", r.RecycledFrom)
		o.time("recycled_at", r.RecycledAt)
	}
	if r.Snapshot != 0 {
		o.number("snapshot", int64(r.Snapshot))
	}
	if r.SameAs != nil {
		o.number("same_as", int64(*r.SameAs))
	}
	return append(o, '}', '\n')
}

func (w *Written) appendTo(o *object) {
	o.number("initialised", w.Initialised)
	o.number("output_size", w.OutputSize)
	o.optional("form", w.Form)
	if w.LeadingHole > 0 {
		o.number("leading_hole", w.LeadingHole)
	}
	o.text("status", w.Status)
	appendList(o, "damage", w.Damage)
	appendList(o, "oddities", w.Oddities)
	appendList(o, "contested_by", w.ContestedBy)
	o.optional("sha256", w.SHA256)
	o.optional("sha1", w.SHA1)
	o.optional("md5", w.MD5)
	o.optional("hash_skipped", w.HashSkipped)
	o.optional("write_error", w.WriteError)
}
