package forensics

import (
	"encoding/hex"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/ntfs"
)

type rowType string

const (
	rowFile   rowType = "file"
	rowStream rowType = "stream"
	rowLink   rowType = "link"
	rowFolder rowType = "folder" // only if it is damaged
	rowSlack  rowType = "slack"
)

// A row is one line of an extraction's manifest; docs/forensics.md defines the
// fields. The tagged ones are those that resuming reads back.
type row struct {
	Type     rowType `json:"type"`
	Path     string  `json:"path"`
	Output   string  `json:"output"`
	Record   uint64  `json:"record"`
	Sequence uint16  `json:"sequence"`
	Size     int64   `json:"size"`
	written

	stored     int64
	algorithm  ntfs.Algorithm
	hardLinkOf string
	slack      []slackRange
}

// written is what came of extracting a stream. Hard links share it.
type written struct {
	Initialised int64  `json:"initialised"`
	OutputSize  int64  `json:"output_size"`
	Form        string `json:"form,omitempty"`
	Result
	digests
	HashSkipped string `json:"hash_skipped,omitempty"`
	WriteError  string `json:"write_error,omitempty"`
}

func newRow(t *target) row {
	return row{Type: t.rowType(), Path: t.Path, Record: t.Record, Sequence: t.Sequence, Size: t.Size, stored: t.Stored, algorithm: t.Algorithm}
}

// appendLine appends the row of a target, whose file f may be nil. It does not
// use encoding/json, which loses unpaired surrogates and took a tenth of an
// extraction's time.
func (r *row) appendLine(b []byte, t *target, f *ntfs.File) []byte {
	o := object(append(b, '{'))
	o.number("format_version", formatVersion)
	o.text("type", string(r.Type))
	o.text("path", r.Path)
	o.text("output", r.Output)
	o.text("name", t.ExactName)
	// Many JSON readers lose an unpaired surrogate too, so such a name is also given in hex.
	if !utf8.ValidString(t.ExactName) {
		o.text("name_utf16", hex.EncodeToString(names.ToUTF16(t.ExactName)))
	}
	if t.stream != nil {
		o.text("stream", t.stream.ExactName())
	}
	if strings.IndexByte(t.Path, '#') >= 0 && t.originalPath() != t.Path {
		o.text("original_path", t.originalPath())
	}
	o.number("record", int64(r.Record))
	o.number("sequence", int64(r.Sequence))
	o = strconv.AppendBool(o.key("deleted"), t.Deleted)
	o.text("algorithm", r.algorithm.String())
	o.number("size", r.Size)
	o.number("stored", r.stored)
	r.appendTo(&o)
	o.optional("hard_link_of", r.hardLinkOf)
	appendList(&o, "slack", r.slack)
	if f != nil {
		if r.Type == rowLink {
			target, _ := f.Target() // examineRecord reports the error
			o.text("target", target)
		}
		o.times("standard_information", f.Times)
		if name, found := f.NameOf(t.Entry); found {
			o.times("file_name", name.Times)
		}
	}
	return append(o, '}', '\n')
}

func (w *written) appendTo(o *object) {
	o.number("initialised", w.Initialised)
	o.number("output_size", w.OutputSize)
	o.optional("form", w.Form)
	o.text("status", string(w.Status))
	appendList(o, "damage", w.Damage)
	appendList(o, "oddities", w.Oddities)
	appendList(o, "contested_by", w.ContestedBy)
	o.optional("sha256", w.SHA256)
	o.optional("sha1", w.SHA1)
	o.optional("md5", w.MD5)
	o.optional("hash_skipped", w.HashSkipped)
	o.optional("write_error", w.WriteError)
}

func (t *target) rowType() rowType {
	switch {
	case t.stream != nil:
		return rowStream
	case t.Type == ntfs.TypeLink:
		return rowLink
	case t.Type == ntfs.TypeFolder:
		return rowFolder
	}
	return rowFile
}

func (t *target) originalPath() string {
	path := "/"
	if t.in != nil {
		path += t.ExactName
	}
	for l := t.in; l != nil && l.parent != nil; l = l.parent {
		path = "/" + l.item.ExactName + path
	}
	if t.stream != nil {
		path += ":" + t.stream.ExactName()
	}
	return path
}
