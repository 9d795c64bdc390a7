package forensics

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/internal/names"
	"github.com/ntfsz/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/ntfs"
)

const (
	manifestName = "manifest.jsonl"
	// formatVersion is that of manifests and of extraction.json. Fields may be
	// added within a version; none is removed or changes its meaning.
	formatVersion = 1
)

type rowType string

const (
	rowFile   rowType = "file"
	rowStream rowType = "stream"
	rowLink   rowType = "link"
	rowFolder rowType = "folder" // only if it is damaged
	rowSlack  rowType = "slack"
)

// A row is one line of an extraction's manifest. docs/forensics.md defines the fields.
type row struct {
	FormatVersion int       `json:"format_version"`
	Type          rowType   `json:"type"`
	Path          string    `json:"path"`
	Output        string    `json:"output"`
	Name          exactText `json:"name"`
	NameUTF16     string    `json:"name_utf16,omitempty"`
	Stream        exactText `json:"stream,omitempty"`
	OriginalPath  exactText `json:"original_path,omitempty"`
	Record        uint64    `json:"record"`
	Sequence      uint16    `json:"sequence"`
	Deleted       bool      `json:"deleted"`
	Algorithm     string    `json:"algorithm"`
	Size          int64     `json:"size"`
	Stored        int64     `json:"stored"`
	written
	Target              exactText    `json:"target,omitempty"`
	HardLinkOf          string       `json:"hard_link_of,omitempty"`
	Slack               []slackRange `json:"slack,omitempty"`
	StandardInformation *rowTimes    `json:"standard_information,omitempty"`
	FileName            *rowTimes    `json:"file_name,omitempty"`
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

type rowTimes struct {
	Created  string `json:"created"`
	Modified string `json:"modified"`
	Changed  string `json:"changed"`
	Accessed string `json:"accessed"`
}

func newRowTimes(t ntfs.Times) *rowTimes {
	return &rowTimes{t.Created.String(), t.Modified.String(), t.Changed.String(), t.Accessed.String()}
}

// exactText keeps unpaired surrogates, which encoding/json would replace.
type exactText string

func (t exactText) MarshalJSON() ([]byte, error) { return render.AppendJSON(nil, string(t)), nil }

// newRow describes a target as its entry does. f may be nil.
func newRow(t *target, f *ntfs.File) row {
	r := row{
		FormatVersion: formatVersion, Type: t.rowType(), Path: t.Path, Name: exactText(t.ExactName),
		Record: t.Record, Sequence: t.Sequence, Deleted: t.Deleted,
		Algorithm: t.Algorithm.String(), Size: t.Size, Stored: t.Stored,
	}
	// Many JSON readers lose an unpaired surrogate, so such a name is also given in hex.
	if !utf8.ValidString(t.ExactName) {
		r.NameUTF16 = hex.EncodeToString(names.ToUTF16(t.ExactName))
	}
	if t.stream != nil {
		r.Stream = exactText(t.stream.ExactName())
	}
	if strings.IndexByte(t.Path, '#') >= 0 && t.originalPath() != t.Path {
		r.OriginalPath = exactText(t.originalPath())
	}
	if f == nil {
		return r
	}
	r.StandardInformation = newRowTimes(f.Times)
	if name, found := f.NameOf(t.Entry); found {
		r.FileName = newRowTimes(name.Times)
	}
	target, _ := f.Target() // examineRecord reports the error
	if t.stream == nil {
		r.Target = exactText(target)
	}
	return r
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

// appendLine appends a row as one line of JSON.
func appendLine[Row row | carvedRow](b []byte, r *Row) []byte {
	buffer := bytes.NewBuffer(b)
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(r) // rows hold nothing that can fail
	return buffer.Bytes()
}

// A manifest appends whole lines to a file, and takes back a torn one.
type manifest struct {
	file    *os.File
	size    int64
	pending []byte
	flushed time.Time
}

// add writes often enough that a kill costs little to resume.
func (m *manifest) add(lines []byte) error {
	m.pending = append(m.pending, lines...)
	if len(m.pending) < 64<<10 && time.Since(m.flushed) < 100*time.Millisecond {
		return nil
	}
	return m.flush()
}

func (m *manifest) flush() error {
	n, err := m.file.WriteAt(m.pending, m.size)
	whole := bytes.LastIndexByte(m.pending[:n], '\n') + 1
	m.size, m.flushed = m.size+int64(whole), time.Now()
	m.pending = m.pending[:copy(m.pending, m.pending[whole:])]
	if err != nil {
		return errors.Join(err, m.file.Truncate(m.size))
	}
	return nil
}

func (m *manifest) close() error {
	err := m.flush()
	return errors.Join(err, m.file.Close())
}
