// Package webreport writes a compression table as one self-contained HTML page.
//
// Rows stream into the page as JSON, which report.js reads. Text from an image
// is only ever data: "<" is escaped on the way in, the script sets it as text,
// and the page's security policy allows no other script and no network.
package webreport

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
)

var (
	//go:embed report.html
	layout string
	//go:embed report.css
	style string
	//go:embed report.js
	script string
)

// A Heading says what the page is about.
type Heading struct{ Image, Label, Version string }

// A Page is a report being written. Nothing is written until the first row, or Finish.
type Page struct {
	w       *bufio.Writer
	started bool
	folder  string // of the last row
}

// New starts a page.
func New(w io.Writer) *Page { return &Page{w: bufio.NewWriterSize(w, 64<<10)} }

func (p *Page) start() {
	if p.started {
		return
	}
	p.started = true
	// A browser hashes the script after it has normalised line ends.
	sum := sha256.Sum256([]byte(strings.ReplaceAll(script, "\r\n", "\n")))
	fill := strings.NewReplacer("{{script-hash}}", base64.StdEncoding.EncodeToString(sum[:]), "/*{{style}}*/", style)
	fmt.Fprint(p.w, fill.Replace(layout), `<script type="application/json" id="data">{"rows":[`)
}

func quote(s string) []byte {
	return bytes.ReplaceAll(display.AppendJSON(nil, display.Printable(s)), []byte("<"), []byte(`\u003c`))
}

// Add writes a row as an array, after its folder's path if that has changed.
func (p *Page) Add(r *forensics.TableRow, note string) error {
	p.start()
	folder, name := path.Split(r.Path)
	if folder != p.folder {
		p.folder = folder
		fmt.Fprintf(p.w, "%s,\n", quote(folder))
	}
	_, err := fmt.Fprintf(p.w, "[%s,%d,%d,%d,%d,%d,%d,%d,%t,%s,%d],\n", quote(name), r.Record, r.Algorithm,
		r.Size, r.Stored, r.InRecord, r.Holes, r.Fragments, r.Repeat, quote(note), r.Shared)
	return err
}

// Finish writes the totals and ends the page.
func (p *Page) Finish(h Heading, totals []forensics.SummaryRow) error {
	p.start()
	fmt.Fprintf(p.w, `"/"],"image":%s,"label":%s,"version":%s,"totals":[`, quote(h.Image), quote(h.Label), quote(h.Version))
	for i, t := range totals {
		fmt.Fprintf(p.w, "%s[%s,%d,%d,%d,%d,%d]", ","[:min(i, 1)], quote(t.Group), t.Files, t.Size, t.Stored, t.InRecord, t.Holes)
	}
	fmt.Fprintf(p.w, "]}</script>\n<script>%s</script>\n</body>\n</html>\n", script)
	return p.w.Flush()
}
